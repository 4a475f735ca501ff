namespace MiniPacs.Pki;

/// <summary>What a new certificate says.</summary>
/// <param name="Subject">A common name, or a whole name like <c>CN=pacs, O=Clinic</c> or <c>/O=Clinic/CN=pacs</c>.</param>
public sealed record CertificateSpec(string Subject)
{
    /// <summary>DNS names and IP addresses.</summary>
    public IReadOnlyList<string> Names { get; init; } = [];

    /// <summary>An existing key to certify. Without one, a key of <see cref="KeyType"/> and <see cref="KeyBits"/> is made.</summary>
    public PrivateKey? Key { get; init; }

    public KeyType KeyType { get; init; } = KeyType.Rsa;

    /// <summary>By default 2048 for RSA and 256 for ECDSA.</summary>
    public int? KeyBits { get; init; }

    /// <summary>By default a day ago, since a device's clock may be slow or in the wrong zone.</summary>
    public DateTimeOffset? NotBefore { get; init; }

    /// <summary>By default in two years, or ten for a CA.</summary>
    public DateTimeOffset? NotAfter { get; init; }

    /// <summary>The extended key usage: both roles by default, and no such extension if empty. A CA has none.</summary>
    public IReadOnlyList<CertificateRole> Roles { get; init; } = [CertificateRole.Client, CertificateRole.Server];

    public bool IsCa { get; init; }

    /// <summary>Signs with SHA-1, which current profiles refuse.</summary>
    public bool SignWithSha1 { get; init; }

    internal bool OmitKeyUsage { get; init; }

    /// <summary>A spec whose subject is this common name alone, whatever commas, slashes or equals signs it holds.</summary>
    public static CertificateSpec ForCommonName(string name) => new($"CN={DistinguishedName.EscapeCommas(name)}");

    /// <summary>Whether the text can be one of <see cref="Names"/>.</summary>
    public static bool IsHostName(string text) => HostNames.IsValid(text);

    internal PrivateKey MakeKey() => Key ?? PrivateKey.Generate(KeyType, KeyBits);
}
