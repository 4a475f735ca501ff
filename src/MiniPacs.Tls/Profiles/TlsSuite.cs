using MiniPacs.Pki;
using Org.BouncyCastle.Tls;

namespace MiniPacs.Tls;

/// <summary>A cipher suite and what it needs.</summary>
public sealed record TlsSuite
{
    /// <summary>The first byte of the suites that RFC 8446 defines.</summary>
    private const int Rfc8446Prefix = 0x13;

    // The two TLS 1.3 suites of RFC 9150, which protect integrity only.
    private const int Sha256Sha256 = 0xC0B4;
    private const int Sha384Sha384 = 0xC0B5;

    internal TlsSuite(int code) => Code = code;

    /// <summary>
    /// Every suite with a known name. A probe can offer any of them, and sees the server's choice even if it cannot finish.
    /// </summary>
    public static IReadOnlyList<TlsSuite> All =>
        field ??= [.. TlsNames.Suites.Keys.Where(CanBeChosen).Order().Select(code => new TlsSuite(code))];

    public int Code { get; }

    /// <summary>The IANA name.</summary>
    public string Name => TlsNames.Suite(Code);

    public bool IsTls13 =>
        IsOfRfc8446 || Code is CipherSuite.TLS_SM4_GCM_SM3 or CipherSuite.TLS_SM4_CCM_SM3 or Sha256Sha256 or Sha384Sha384;

    /// <summary>The key that the server's certificate must have; null if either kind will do, or no certificate is used.</summary>
    public KeyType? ServerKey => KeyExchange switch
    {
        KeyExchangeAlgorithm.RSA or KeyExchangeAlgorithm.DHE_RSA or KeyExchangeAlgorithm.ECDHE_RSA => KeyType.Rsa,
        KeyExchangeAlgorithm.ECDHE_ECDSA => KeyType.Ecdsa,
        _ => null,
    };

    /// <summary>The suite authenticates nobody. Only probes use such suites.</summary>
    public bool IsAnonymous => KeyExchange is KeyExchangeAlgorithm.DH_anon or KeyExchangeAlgorithm.ECDH_anon;

    /// <summary>Whether MiniPacs can finish a handshake and exchange data with it, in both roles.</summary>
    public bool IsImplemented => HasImplementedHandshake && TlsUtilities.IsSupportedCipherSuite(new PlatformCrypto(), Code);

    internal int KeyExchange => TlsUtilities.GetKeyExchangeAlgorithm(Code);

    internal bool IsRsaKeyTransport => KeyExchange == KeyExchangeAlgorithm.RSA;

    internal KeyUse ServerKeyUse => IsRsaKeyTransport ? KeyUse.KeyEncipherment : KeyUse.Signature;

    internal bool IsDhe => KeyExchange is KeyExchangeAlgorithm.DHE_RSA or KeyExchangeAlgorithm.DH_anon;

    internal bool IsEcdhe =>
        KeyExchange is KeyExchangeAlgorithm.ECDHE_RSA or KeyExchangeAlgorithm.ECDHE_ECDSA or KeyExchangeAlgorithm.ECDH_anon;

    internal bool NeedsGroup => IsTls13 || IsDhe || IsEcdhe;

    private bool IsOfRfc8446 => TlsNames.HighByte(Code) == Rfc8446Prefix;

    private bool HasImplementedHandshake => IsTls13 ? IsOfRfc8446 : (ServerKey is not null || IsAnonymous);

    /// <summary>The suite with this IANA name, or null.</summary>
    public static TlsSuite? Find(string name) => TlsNames.FindSuite(name) is { } code ? new TlsSuite(code) : null;

    /// <summary>Whether the suite exists in a version such as "1.2".</summary>
    public bool WorksWith(string version) => WorksWith(TlsNames.ParseProbeVersion(version));

    public override string ToString() => Name;

    internal bool WorksWith(int version) => IsTls13
        ? version == TlsNames.Tls13
        : version < TlsNames.Tls13 && TlsUtilities.GetMinimumVersion(Code).FullVersion <= version;

    /// <summary>The suite of a connection that has no keys yet, and the signalling values, have names but are never chosen.</summary>
    private static bool CanBeChosen(int code) => code != CipherSuite.TLS_NULL_WITH_NULL_NULL && !CipherSuite.IsScsv(code);
}
