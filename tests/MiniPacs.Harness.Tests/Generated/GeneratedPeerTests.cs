using System.Collections.Concurrent;
using MiniPacs.Harness.Checks;
using MiniPacs.Harness.Tests.Checks;
using MiniPacs.Pki;

namespace MiniPacs.Harness.Tests.Generated;

/// <summary>
/// Tests the tester, on peers whose truth is known by construction. MINIPACS_SOAK_PEERS says how many, and MINIPACS_SOAK_SEED the
/// seed of the first; with a count of 1, a seed from a failure gives that peer again.
/// </summary>
[Parallelizable]
public class GeneratedPeerTests
{
    private static readonly Identity[] OwnControl =
    [
        .. new[] { Site.EcdsaNode.Key, Site.Node.Key }.Select(key =>
            Site.Ca.Issue(new CertificateSpec($"CN={GeneratedTls.ListedName}, O=Clinic") { Names = [GeneratedTls.HostName], Key = key })),
    ];

    [Test]
    [Slow]
    public async Task No_defect_passes_no_right_behaviour_fails_and_a_willing_peer_gets_firm_verdicts()
    {
        int count = SoakSetting.Read("MINIPACS_SOAK_PEERS", 36);
        int firstSeed = SoakSetting.Read("MINIPACS_SOAK_SEED", 1);
        var scores = new ConcurrentBag<Score>();
        await Parallel.ForEachAsync(
            Enumerable.Range(0, count).Select(index => new PeerDesign(unchecked(firstSeed + index))),
            new ParallelOptions { MaxDegreeOfParallelism = 2 * Environment.ProcessorCount },
            async (design, _) => scores.Add(new Score(design, await CheckAsync(design))));

        ILookup<string, Score> kinds = scores.ToLookup(score => $"{score.Design.Role}, {score.Design.Temperament}");
        foreach (IGrouping<string, Score> kind in kinds.OrderBy(kind => kind.Key))
        {
            await TestContext.Out.WriteLineAsync($"  {kind.Key}: {Totals([.. kind])}");
        }

        await TestContext.Out.WriteLineAsync($"Generated peers from seed {firstSeed}: {Totals([.. scores])}");
        string[] complaints = [.. scores.OrderBy(score => score.Design.Seed).Select(score => score.Complaint).OfType<string>()];
        Assert.That(complaints, Has.Length.Zero, string.Join('\n', complaints.Take(20)));
    }

    [Test]
    public void The_designs_have_every_defect_and_every_temperament_and_flawless_peers_too()
    {
        PeerDesign[] designs = [.. Enumerable.Range(1, 36).Select(seed => new PeerDesign(seed))];
        Assert.That(designs.SelectMany(design => design.Defects).Distinct(), Is.EquivalentTo(Enum.GetValues<Defect>()));
        Assert.That(designs.Select(design => design.Temperament).Distinct(), Is.EquivalentTo(Enum.GetValues<Temperament>()));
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
            return await RunAsync(new ServerCheckOptions(Loopback.Host, server.Port), OwnControl[..1]);
        }

        var client = new GeneratedClient(design, clock);
        var options = new ClientCheckOptions { Names = [GeneratedTls.HostName], CaseTimeout = SimulatedClock.RealTimeout };
        return await RunAsync(
            design.IsPressedByHand
                ? options with { CaseStarted = now => _ = client.EchoAsync(now.Port) }
                : options with { Connect = (now, _) => client.EchoAsync(now.Port) },
            OwnControl);

        Task<CheckReport> RunAsync(CheckOptions options, Identity[] own) => CheckRun.RunAsync(
            options with
            {
                Ca = Site.Ca,
                Trust = Site.Trust,
                Crl = PeerCrl.Installed,
                Identities = design.UsesOwnControl ? own : [],
                Subject = design.UsesOwnControl ? null : GeneratedTls.ListedName,
                Keys = Site.Keys,
                Time = clock,
                Timeout = SimulatedClock.RealTimeout,
            },
            null,
            CancellationToken.None);
    }

    private sealed record Score(PeerDesign Design, CheckReport Report)
    {
        public CheckResult[] Inconclusive { get; } = [.. Report.Checks.Where(check => check.Verdict == Verdict.Inconclusive)];

        /// <summary>A defect that was passed or skipped, or right behaviour that was failed or warned of.</summary>
        public CheckResult[] Wrong { get; } =
        [
            .. Report.Checks.Where(check =>
                check.Verdict != Verdict.Inconclusive && Design.Breaks(check.Id) != (check.Verdict is Verdict.Fail or Verdict.Warn)),
        ];

        public string? Complaint => (Design.IsAlwaysWilling ? [.. Wrong, .. Inconclusive] : Wrong) is [_, ..] checks
            ? $"{Design}{string.Concat(checks.Take(5).Select(check => $"\n    {check.Id}: {check.Verdict}. {check.Evidence}"))}"
            : null;
    }
}
