using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>The selected checks as one profile judges them.</summary>
/// <param name="Profile">The profile.</param>
/// <param name="Verdict">Pass, fail or inconclusive. Only a whole run can pass.</param>
/// <param name="Checks">In the catalogue's order.</param>
public sealed record ProfileResult(TlsProfile Profile, Verdict Verdict, IReadOnlyList<CheckResult> Checks)
{
    /// <summary>The checks that ran would pass, and the verdict is inconclusive only because others were left out.</summary>
    public bool IsPartialPass { get; init; }

    public IEnumerable<CheckResult> Failures => Checks.Where(check => check is { IsOpen: true, Verdict: Verdict.Fail });
}

/// <summary>How much of the catalogue a run covered.</summary>
/// <param name="Total">How many checks there are for a peer of this side.</param>
/// <param name="NotSelected">The ids of those that were left out.</param>
/// <param name="EndedEarly">Whether the user ended the run before everything was tried.</param>
/// <param name="SkippedCases">How many cases the user passed over.</param>
public sealed record Coverage(int Total, IReadOnlyList<string> NotSelected, bool EndedEarly, int SkippedCases)
{
    /// <summary>The ids of the checks that did not run for want of the CA's key.</summary>
    public IReadOnlyList<string> WithoutCa { get; init; } = [];

    /// <summary>The peer's versions under which the user had no certificate tried.</summary>
    public IReadOnlyList<string> VersionsLeftOut { get; init; } = [];

    public bool IsPartial => NotSelected.Count > 0 || EndedEarly || SkippedCases > 0 || WithoutCa.Count > 0 || VersionsLeftOut.Count > 0;
}

/// <summary>The titles of an association, and the software that the peer named in it. The peer's text is as it came.</summary>
public sealed record PeerIdentification(string CallingAe, string CalledAe, string? ImplementationClassUid, string? ImplementationVersion)
{
    internal static PeerIdentification Of(AssociateRequest request, UserInformation peer) =>
        new(request.CallingAe, request.CalledAe, peer.ImplementationClassUid, peer.ImplementationVersion);
}

/// <summary>The outcome of a run.</summary>
/// <param name="Role">The peer's side.</param>
/// <param name="Target">The peer's address, or the command that stood for it.</param>
/// <param name="Profile">The profile that decides the verdict.</param>
/// <param name="Survey">The peer's TLS parameters.</param>
/// <param name="Profiles">The verdict of each profile.</param>
public sealed record CheckReport(
    CertificateRole Role, string Target, TlsProfile Profile, Survey Survey, IReadOnlyList<ProfileResult> Profiles)
{
    private const int VersionDigits = 3;

    internal static readonly string CurrentVersion = typeof(CheckReport).Assembly.GetName().Version!.ToString(VersionDigits);

    /// <summary>The version of MiniPacs that made the report.</summary>
    public string ToolVersion { get; } = CurrentVersion;

    public DateTimeOffset Started { get; init; }

    public TimeSpan Duration { get; init; }

    /// <summary>How many connections came about.</summary>
    public int Connections => ConnectionLog.Count(connection => connection.Peer is not null);

    public IReadOnlyList<LoggedConnection> ConnectionLog { get; init; } = [];

    public Coverage Coverage { get; init; } = new(0, [], EndedEarly: false, SkippedCases: 0);

    public IReadOnlyList<RunSetting> Settings { get; init; } = [];

    /// <summary>Null if a client never asked for an association.</summary>
    public PeerIdentification? Identification { get; init; }

    /// <summary>What has changed since an earlier report, if one was given.</summary>
    public BaselineComparison? Comparison { get; init; }

    /// <summary>Remarks on the run itself, such as a waiver that is no longer needed.</summary>
    public IReadOnlyList<string> Notes { get; init; } = [];

    /// <summary>Pass, fail or inconclusive, for the checks that were selected.</summary>
    public Verdict Verdict => Deciding.IsPartialPass ? Verdict.Pass : Deciding.Verdict;

    public IReadOnlyList<CheckResult> Checks => Deciding.Checks;

    /// <summary>The suites that a server accepts or a client offers, by version. "1.2" and "1.3" are always there.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>> Suites => Survey.Versions
        .Where(facts => facts.Suites.Count > 0 || facts.Version is TlsVersions.Tls12 or TlsVersions.Tls13)
        .ToDictionary(facts => facts.Version, facts => facts.Suites);

    /// <summary>The counts, such as "2 failed, 30 passed, 1 skipped".</summary>
    public string Summary
    {
        get
        {
            int Count(Verdict verdict) => Checks.Count(check => check.Verdict == verdict && check.Waiver is null);
            (int Count, string Label)[] counts =
            [
                (Count(Verdict.Fail), "failed"),
                (Count(Verdict.Inconclusive), "inconclusive"),
                (Count(Verdict.Warn), "warned"),
                (Checks.Count(check => check.Waiver is not null), "waived"),
                (Count(Verdict.Pass), "passed"),
                (Count(Verdict.Skip), "skipped"),
            ];
            return string.Join(", ", counts.Where(one => one.Count > 0).Select(one => $"{one.Count} {one.Label}"));
        }
    }

    private ProfileResult Deciding => Profiles.First(result => result.Profile == Profile);

    /// <exception cref="KeyNotFoundException">No such check was selected.</exception>
    public CheckResult this[string id] =>
        Checks.FirstOrDefault(check => check.Id == id) ?? throw new KeyNotFoundException($"The report has no check '{id}'.");
}
