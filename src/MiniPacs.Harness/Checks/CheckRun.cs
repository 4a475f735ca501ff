using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>Surveys a peer, runs the selected checks, and has each profile judge what they saw.</summary>
internal static class CheckRun
{
    /// <summary>A peer that cannot be reached, or never connects, gives an inconclusive report and no exception.</summary>
    /// <exception cref="TlsSettingsException">The options cannot work, or the port cannot be opened.</exception>
    public static async Task<CheckReport> RunAsync(
        CheckOptions options, IProgress<CheckProgress>? progress = null, CancellationToken cancellationToken = default)
    {
        var run = new RunState(options, progress, cancellationToken);
        if (options is ServerCheckOptions server)
        {
            return await RunAsync(new ServerPeer(server, run));
        }

        var client = (ClientCheckOptions)options;
        using var listener = new ClientCheckListener(client, run);
        return await RunAsync(new ClientPeer(client, run, listener));
    }

    private static async Task<CheckReport> RunAsync(TestedPeer peer)
    {
        CheckOptions options = peer.Options;
        RunState run = peer.Run;
        IReadOnlyList<Check> checks = options.Selection.Apply(peer.Role);
        DateTimeOffset started = options.Time.GetUtcNow();
        run.Begin(new CheckProgress(1, checks.Count, checks[0].Id));
        await peer.StartAsync();

        var observations = new List<Observation>();
        foreach ((int index, Check check) in checks.Index())
        {
            run.Begin(new CheckProgress(index + 1, checks.Count, check.Id));
            observations.Add(await ObserveAsync(check, peer));
        }

        peer.CompleteSurvey();
        Coverage coverage = CoverageOf(observations, peer);
        ProfileResult[] profiles = [.. ProfileRules.All.Select(rules => Judge(rules, observations, peer, coverage))];
        var report = new CheckReport(peer.Role, peer.Target, options.Profile, peer.Survey, profiles)
        {
            Started = started,
            Duration = options.Time.GetUtcNow() - started,
            Coverage = coverage,
            Settings = [.. options.Describe()],
            Identification = run.Identification ?? options.Titles,
            ConnectionLog = run.Log.Entries,
        };
        IEnumerable<string> needless =
            options.Waivers.Needless(report.Checks).Select(id => $"The waiver of {id} is not needed: it passes.");
        return report with { Notes = [.. peer.Notes(), .. needless] };
    }

    private static Coverage CoverageOf(List<Observation> observations, TestedPeer peer)
    {
        IReadOnlyList<Check> all = CheckCatalog.For(peer.Role);
        IEnumerable<Check> notSelected = all.Except(observations.Select(observation => observation.Check));
        return new Coverage(all.Count, [.. notSelected.Select(check => check.Id)], peer.Run.EndedEarly, peer.Run.SkippedCases)
        {
            WithoutCa = [.. observations.Where(one => one.Judge(ProfileRules.Default).NeedsCa).Select(one => one.Check.Id)],
            VersionsLeftOut = [.. peer.VersionsLeftOut],
        };
    }

    private static async Task<Observation> ObserveAsync(Check check, TestedPeer peer)
    {
        if (peer.Survey.Problem is { } problem && check.NeedsTls)
        {
            return new Observation(check, _ => Finding.Inconclusive(problem), peer.Survey.Connections);
        }

        (Judgement judge, int[] connections) = await peer.Run.Log.TrackAsync(() => check.RunAsync(peer));
        return new Observation(check, judge, connections);
    }

    private static ProfileResult Judge(ProfileRules rules, List<Observation> observations, TestedPeer peer, Coverage coverage)
    {
        CheckResult[] results = [.. observations.Select(one => peer.Options.Waivers.Apply(one.Under(rules, peer.Survey)))];
        Verdict verdict = peer.Survey.Problem is null ? Overall(results) : Verdict.Inconclusive;
        if (verdict == Verdict.Pass && (coverage.EndedEarly || coverage.SkippedCases > 0))
        {
            verdict = Verdict.Inconclusive;
        }

        // A failure stands however little was checked. A pass of some checks is no pass of the profile.
        bool isPartialPass = verdict == Verdict.Pass && coverage.IsPartial;
        return new ProfileResult(rules.Profile, isPartialPass ? Verdict.Inconclusive : verdict, results) { IsPartialPass = isPartialPass };
    }

    private static Verdict Overall(CheckResult[] results)
    {
        // A refused control more often means that we were given the wrong CA than that the peer is at fault, so it alone fails no run.
        if (results.Any(result => result is { IsOpen: true, Verdict: Verdict.Fail, Id: not ControlCheck.Name }))
        {
            return Verdict.Fail;
        }

        bool leftOpen = results.Any(result => result is { IsOpen: true, Verdict: >= Verdict.Inconclusive });
        bool testedNothing = results.All(result => result.Verdict == Verdict.Skip);
        return leftOpen || testedNothing ? Verdict.Inconclusive : Verdict.Pass;
    }

    /// <summary>What one check saw, ready to be judged under each profile.</summary>
    private sealed record Observation(Check Check, Judgement Judge, IReadOnlyList<int> Connections)
    {
        public CheckResult Under(ProfileRules rules, Survey survey)
        {
            Finding finding = Judge(rules);
            return new(Check.Id, Check.Title, Check.ClauseUnder(rules), finding.Verdict, finding.Evidence, finding.Remedy)
            {
                Connections = Check.RestsOnSurvey ? [.. survey.Connections.Union(Connections)] : Connections,
            };
        }
    }
}
