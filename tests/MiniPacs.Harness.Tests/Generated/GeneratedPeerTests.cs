using System.Collections.Concurrent;
using MiniPacs.Harness.Checks;
using MiniPacs.Harness.Tests.Checks;
using MiniPacs.Pki;

namespace MiniPacs.Harness.Tests.Generated;

/// <summary>
/// Runs the checks on generated peers, whose defects are known. MINIPACS_SOAK_PEERS says how many, and MINIPACS_SOAK_SEED the
/// seed of the first; with a count of 1, a seed from a failure gives that peer again.
/// </summary>
[Parallelizable]
public class GeneratedPeerTests
{
    /// <summary>Two peers of each role and behaviour.</summary>
    private const int DefaultPeerCount = 36;

    private static readonly Identity EcdsaControl = IssueControl(Site.EcdsaNode.Key);
    private static readonly Identity RsaControl = IssueControl(Site.Node.Key);

    [Test]
    [Slow]
    public async Task No_defect_passes_no_right_behaviour_fails_and_an_available_peer_gets_firm_verdicts()
    {
        int count = SoakSetting.Read("MINIPACS_SOAK_PEERS", DefaultPeerCount);
        int firstSeed = SoakSetting.Read("MINIPACS_SOAK_SEED", 1);
        var scores = new ConcurrentBag<Score>();
        await Parallel.ForEachAsync(
            Enumerable.Range(0, count).Select(index => new PeerDesign(unchecked(firstSeed + index))),
            new ParallelOptions { MaxDegreeOfParallelism = 2 * Environment.ProcessorCount },
            async (design, _) => scores.Add(new Score(design, await CheckAsync(design))));

        ILookup<string, Score> kinds = scores.ToLookup(score => $"{score.Design.Role}, {score.Design.Behaviour}");
        foreach (IGrouping<string, Score> kind in kinds.OrderBy(kind => kind.Key))
        {
            await TestContext.Out.WriteLineAsync($"  {kind.Key}: {Totals([.. kind])}");
        }

        await TestContext.Out.WriteLineAsync($"Generated peers from seed {firstSeed}: {Totals([.. scores])}");
        string[] complaints = [.. scores.OrderBy(score => score.Design.Seed).Select(score => score.Complaint()).OfType<string>()];
        Assert.That(complaints, Has.Length.Zero, string.Join('\n', complaints.Take(20)));
    }

    [Test]
    public void The_designs_have_every_defect_and_every_behaviour_and_flawless_peers_too()
    {
        PeerDesign[] designs = [.. Enumerable.Range(1, DefaultPeerCount).Select(seed => new PeerDesign(seed))];
        Assert.That(designs.SelectMany(design => design.Defects).Distinct(), Is.EquivalentTo(Enum.GetValues<Defect>()));
        Assert.That(designs.Select(design => design.Behaviour).Distinct(), Is.EquivalentTo(Enum.GetValues<Behaviour>()));
        Assert.That(designs.Where(design => design.Defects.Count == 0).Select(design => design.Role).Distinct().Count(), Is.EqualTo(2));
    }

    private static string Totals(Score[] scores) =>
        $"{scores.Length} peers, {scores.Sum(score => score.Report.Checks.Count)} verdicts, " +
        $"{scores.Sum(score => score.Wrong.Length)} wrong, {scores.Sum(score => score.Inconclusive.Length)} inconclusive " +
        $"(of {scores.Count(score => score.Inconclusive.Length > 0)} peers), {scores.Sum(score => score.Report.Connections)} connections";

    private static async Task<CheckReport> CheckAsync(PeerDesign design)
    {
        var clock = new SimulatedClock();
        if (design.IsServer)
        {
            await using var server = new GeneratedServer(design, clock);
            return await RunAsync(new ServerCheckOptions(Loopback.Host, server.Port), design, clock);
        }

        var client = new GeneratedClient(design, clock);
        var options = new ClientCheckOptions { Names = [GeneratedTls.HostName], CaseTimeout = SimulatedClock.RealTimeout };
        if (design.IsPressedByHand)
        {
            // As with a person at the device, the run does not wait for the echo to end.
            options = options with { CaseStarted = clientCase => _ = client.EchoAsync(clientCase.Port) };
        }
        else
        {
            options = options with { Connect = (clientCase, _) => client.EchoAsync(clientCase.Port) };
        }

        return await RunAsync(options, design, clock);
    }

    private static Task<CheckReport> RunAsync(CheckOptions options, PeerDesign design, SimulatedClock clock)
    {
        options = options with
        {
            Ca = Site.Ca,
            Trust = Site.Trust,
            Crl = PeerCrl.Installed,
            Keys = Site.Keys,
            Time = clock,
            Timeout = SimulatedClock.RealTimeout,
        };
        if (design.UsesOwnControl)
        {
            options = options with { Identities = design.IsServer ? [EcdsaControl] : [EcdsaControl, RsaControl] };
        }
        else
        {
            options = options with { Subject = GeneratedTls.ListedName };
        }

        return CheckRun.RunAsync(options, null, CancellationToken.None);
    }

    private static Identity IssueControl(PrivateKey key) =>
        Site.Ca.Issue(new CertificateSpec($"CN={GeneratedTls.ListedName}, O=Clinic") { Names = [GeneratedTls.HostName], Key = key });

    /// <summary>A report, held against what is true of its peer.</summary>
    private sealed record Score(PeerDesign Design, CheckReport Report)
    {
        private const int MostChecksShown = 5;

        public CheckResult[] Inconclusive => [.. Report.Checks.Where(check => check.Verdict == Verdict.Inconclusive)];

        /// <summary>A defect that was passed or skipped, or right behaviour that was failed or warned of.</summary>
        public CheckResult[] Wrong => [.. Report.Checks.Where(IsWrong)];

        /// <summary>Null if the report is right. Only a peer that is sometimes unavailable may get inconclusive verdicts.</summary>
        public string? Complaint()
        {
            CheckResult[] unacceptable = Design.IsAlwaysAvailable ? [.. Wrong, .. Inconclusive] : Wrong;
            if (unacceptable.Length == 0)
            {
                return null;
            }

            var lines = unacceptable.Take(MostChecksShown).Select(check => $"    {check.Id}: {check.Verdict}. {check.Evidence}");
            return $"{Design}\n{string.Join('\n', lines)}";
        }

        private bool IsWrong(CheckResult check)
        {
            bool reportsDefect = check.Verdict is Verdict.Fail or Verdict.Warn;
            return check.Verdict != Verdict.Inconclusive && reportsDefect != Design.Breaks(check.Id);
        }
    }
}
