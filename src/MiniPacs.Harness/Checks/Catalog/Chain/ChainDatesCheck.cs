using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>Judges the dates of the whole chain, by the certificate that expires first.</summary>
internal sealed class ChainDatesCheck() : ChainCheck("chain.dates", "Has a chain that is valid for 30 more days")
{
    private static readonly TimeSpan Notice = TimeSpan.FromDays(30);

    internal override string ClauseUnder(ProfileRules rules) => "RFC 5280 4.1.2.5";

    protected override Finding JudgeOne(ChainFacts chain, ProfileRules rules, TestedPeer peer)
    {
        DateTimeOffset now = peer.Options.Time.GetUtcNow();
        Certificate first = chain.Path.MinBy(certificate => certificate.NotAfter)!;
        TimeSpan left = first.NotAfter - now;
        if (left < TimeSpan.Zero)
        {
            return Finding.Fail($"{first} expired on {first.NotAfter.Day()}.", $"Renew {first}.");
        }

        if (chain.Path.FirstOrDefault(certificate => certificate.NotBefore > now) is { } early)
        {
            return Finding.Fail($"{early} is not valid before {early.NotBefore.Day()}.", $"Correct the clocks, and issue {early} again.");
        }

        int days = (int)Math.Round(left.TotalDays);
        return left < Notice
            ? Finding.Warn($"{first} expires in {days.Counted("day")}, on {first.NotAfter.Day()}.", $"Renew {first} soon.")
            : Finding.Pass($"{chain.Leaf} can be used until {first.NotAfter.Day()}.");
    }
}
