using static Org.BouncyCastle.Tls.NamedGroup;

namespace MiniPacs.Tls;

/// <summary>Which key exchange groups go with which versions and suites.</summary>
internal static class TlsGroups
{
    /// <summary>What a node may be set to use. Smaller groups are for probes alone.</summary>
    public static int[] Configurable =>
    [
        X25519MLKEM768, secp256r1, secp384r1, secp521r1, x25519, x448, brainpoolP256r1, brainpoolP384r1, brainpoolP512r1,
        brainpoolP256r1tls13, brainpoolP384r1tls13, brainpoolP512r1tls13, ffdhe2048, ffdhe3072, ffdhe4096,
    ];

    public static bool ExistsIn(int group, int version) => CanBeNegotiated(group, TlsNames.ToProtocolVersion(version));

    public static bool Fits(int group, TlsSuite suite) => suite switch
    {
        { IsTls13: true } => ExistsIn(group, TlsNames.Tls13),
        { IsDhe: true } => RefersToASpecificFiniteField(group),
        { IsEcdhe: true } => RefersToASpecificCurve(group) && ExistsIn(group, TlsNames.Tls12),
        _ => false,
    };
}
