namespace MiniPacs.Tls;

/// <summary>What one side is willing to use, by IANA name and in its order of preference.</summary>
public sealed class TlsOffer
{
    internal TlsOffer(int[] versions, int[] suites, int[] groups, int[] schemes)
    {
        VersionCodes = versions;
        SuiteCodes = suites;
        GroupCodes = groups;
        SchemeCodes = schemes;
    }

    /// <summary>"1.3", "1.2" and so on. A hello from before TLS 1.3 states only its highest version.</summary>
    public IReadOnlyList<string> Versions => field ??= Array.ConvertAll(VersionCodes, TlsNames.Version);

    public IReadOnlyList<string> CipherSuites => field ??= Array.ConvertAll(SuiteCodes, TlsNames.Suite);

    public IReadOnlyList<string> Groups => field ??= Array.ConvertAll(GroupCodes, TlsNames.Group);

    public IReadOnlyList<string> SignatureSchemes => field ??= Array.ConvertAll(SchemeCodes, TlsNames.Scheme);

    /// <summary>The application protocols in a client's hello.</summary>
    public IReadOnlyList<string> Alpn { get; internal init; } = [];

    /// <summary>The extensions in a client's hello, such as "extended_master_secret".</summary>
    public IReadOnlyList<string> Extensions => field ??= Array.ConvertAll(ExtensionCodes, TlsNames.Extension);

    /// <summary>True if the hello has no list of versions: the client may then also take any lower than the one it states.</summary>
    public bool StatesOnlyHighestVersion { get; internal init; }

    /// <summary>Whether a client's hello lists a compression method besides "none".</summary>
    public bool OffersCompression { get; internal init; }

    internal int[] VersionCodes { get; }

    internal int[] SuiteCodes { get; }

    internal int[] GroupCodes { get; }

    internal int[] SchemeCodes { get; }

    internal int[] ExtensionCodes { get; init; } = [];
}
