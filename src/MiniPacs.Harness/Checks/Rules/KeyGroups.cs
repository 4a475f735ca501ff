namespace MiniPacs.Harness.Checks;

/// <summary>The key exchange groups that a server is offered, by IANA name. The first is the one that gets a key share.</summary>
internal static class KeyGroups
{
    private const int Curve25519Bits = 255;

    /// <summary>A smaller number in a group's name is no size, like the 2 of "curveSM2".</summary>
    private const int LeastBits = 100;

    private static readonly string[] CurvesOfEveryVersion = ["secp256r1", "x25519", "secp384r1", "secp521r1", "x448"];

    public static readonly string[] Curves =
    [
        .. CurvesOfEveryVersion, "secp256k1", "brainpoolP256r1", "brainpoolP384r1", "brainpoolP512r1",
        "sect571r1", "sect571k1", "sect409r1", "sect409k1", "sect283r1", "sect283k1", "sect239k1", "sect233r1", "sect233k1",
        "secp224r1", "secp224k1", "sect193r1", "sect193r2", "secp192r1", "secp192k1",
        "sect163r1", "sect163r2", "sect163k1", "secp160r1", "secp160r2", "secp160k1",
    ];

    private static readonly string[] FiniteFields = ["ffdhe2048", "ffdhe3072", "ffdhe4096"];
    public static readonly string[] Hybrids = ["X25519MLKEM768", "SecP256r1MLKEM768", "SecP384r1MLKEM1024"];
    private static readonly string[] BeforeTls13 = [.. Curves, .. FiniteFields];

    public static readonly string[] Tls13 =
        [.. CurvesOfEveryVersion, .. Hybrids, "brainpoolP256r1tls13", "brainpoolP384r1tls13", "brainpoolP512r1tls13", .. FiniteFields];

    public static readonly string[] ForAnyVersion = [.. Tls13.Union(Curves)];

    public static string[] For(string version) => version == TlsVersions.Tls13 ? Tls13 : BeforeTls13;

    /// <summary>Each group's name has its size in it, but for Curve25519's and the hybrids'.</summary>
    public static int? BitsOf(string group)
    {
        if (group == "x25519")
        {
            return Curve25519Bits;
        }

        if (group.StartsWith("0x", StringComparison.Ordinal) || group.Contains("MLKEM", StringComparison.OrdinalIgnoreCase))
        {
            return null;
        }

        string digits = string.Concat(group.SkipWhile(c => !char.IsDigit(c)).TakeWhile(char.IsDigit));
        return int.TryParse(digits, out int bits) && bits >= LeastBits ? bits : null;
    }
}
