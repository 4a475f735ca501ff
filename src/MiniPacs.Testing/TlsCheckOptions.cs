namespace MiniPacs.Testing;

/// <summary>What the checks are told about the peer.</summary>
public sealed class TlsCheckOptions
{
    /// <summary>The profile that decides the verdict: a name from <c>minipacs profiles</c>.</summary>
    public string Profile { get; init; } = "8996";

    /// <summary>
    /// The folder of the CA that the peer trusts, such as <see cref="TestAuthority.Folder"/>. It signs the test certificates.
    /// </summary>
    public string? CaFolder { get; init; }

    /// <summary>The password of that CA's key, if it has one.</summary>
    public string? CaPassword { get; init; }

    /// <summary>A certificate that the peer accepts. By default the CA issues one.</summary>
    public CertificateFiles? Certificate { get; init; }

    /// <summary>The subject of the certificates that the CA issues for the run, for a peer that admits only listed names.</summary>
    public string? Subject { get; init; }

    /// <summary>Files or folders to verify the peer's own certificate with. By default, the CA and its revocation list.</summary>
    public IReadOnlyList<string> Trust { get; init; } = [];

    /// <summary>Whether the peer holds the CA's revocation list, and so must refuse a revoked certificate.</summary>
    public bool PeerHasCrl { get; init; }

    /// <summary>Whether clients are meant to present certificates.</summary>
    public ClientCertificates ClientCertificates { get; init; }

    /// <summary>The title under which a server is called.</summary>
    public string CalledAeTitle { get; init; } = "MINIPACS";

    /// <summary>The title with which a server is called.</summary>
    public string CallingAeTitle { get; init; } = "MINIPACS";

    /// <summary>The ids of the checks to run, such as "cert.expired" or "version.*". Empty runs all.</summary>
    public IReadOnlyList<string> Only { get; init; } = [];

    /// <summary>The ids of checks to leave out.</summary>
    public IReadOnlyList<string> Skip { get; init; } = [];

    /// <summary>A file of accepted findings, as <c>minipacs check</c> takes it.</summary>
    public string? WaiversFile { get; init; }

    /// <summary>How long the peer may take over each step.</summary>
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>A report in JSON from an earlier run. The new report shows what has changed since.</summary>
    public string? BaselineFile { get; init; }

    /// <summary>The least pause between two connections. A run slows down by itself if the peer needs it.</summary>
    public TimeSpan Pace { get; init; }

    /// <summary>
    /// How long to watch a client for a fallback after each refusal. By default 3 to 7 seconds, after the first refusals only, unless
    /// the client turns out to go on after its task has completed.
    /// </summary>
    public TimeSpan? FallbackWatch { get; init; }

    /// <summary>Gets a line such as "check 12 of 48: cert.expired" as the run goes on.</summary>
    public IProgress<string>? Progress { get; init; }
}
