namespace MiniPacs.Harness.Checks;

/// <summary>Judges the size of each curve and prime that the survey has found.</summary>
internal sealed class GroupSizeCheck() : SurveyCheck("group.size", "Has no small key exchange group")
{
    private const int PrimeBits = 2048;
    private const int CurveBitsOfRfc9325 = 224;
    private const int CurveBitsOfRfc7525 = 192;

    internal override string ClauseUnder(ProfileRules rules) => rules.CurveBits is null ? rules.Cite("4.5", "4.3") : rules.Profile.Clause;

    protected override Finding Judge(Survey survey, ProfileRules rules, TestedPeer peer)
    {
        int recommendedCurveBits = rules.IsCurrent ? CurveBitsOfRfc9325 : CurveBitsOfRfc7525;
        int curveBits = rules.CurveBits ?? recommendedCurveBits;
        bool IsSmall(KeyGroup group) => group.Bits < (group.IsFiniteField ? PrimeBits : curveBits);

        if (survey.Groups.Count == 0)
        {
            return SkipIfWhole(survey, "It uses no key exchange group.");
        }

        string[] small = [.. survey.Groups.Where(IsSmall).Select(group => group.Name)];
        if (small.Length == 0)
        {
            return PassIfWhole(survey, $"{peer.AcceptsOrOffers} {survey.Groups.Select(group => group.Name).Listed()}.");
        }

        string remedy = $"Leave the {peer.Name} only curves of {curveBits} bits or more, and Diffie-Hellman primes of {PrimeBits} or more.";
        if (small is ["x25519"])
        {
            return Finding.Warn(
                $"{peer.AcceptsOrOffers} x25519, which has 253 or 255 bits by the usual counts, where the profile says 256.", remedy);
        }

        Verdict verdict = rules.CurveBits is null ? rules.ByRfc9325 : Verdict.Fail;
        return new Finding(verdict, $"{peer.AcceptsOrOffers} {small.Listed()}.", remedy);
    }
}
