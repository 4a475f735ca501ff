using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>Judges the size of each key in the peer's chain, and the hash of each signature.</summary>
internal sealed class ChainStrengthCheck() : ChainCheck("chain.strength", "Has strong keys and signatures in its chain")
{
    private const int LeastCurveBits = 224;
    private const int LeastRsaBits = 2048;
    private const int LeastHashBits = 256;

    /// <summary>A key that is neither RSA nor ECDSA is taken for an Edwards curve if it has fewer bits than this.</summary>
    private const int EdwardsBitsLimit = 512;

    internal override string ClauseUnder(ProfileRules rules) => rules.Cite("4.5", "4.3");

    protected override Finding JudgeOne(ChainFacts chain, ProfileRules rules, TestedPeer peer)
    {
        string[] faults =
        [
            .. chain.Path.Where(one => HasWeakKey(one, rules)).Select(one => $"{one} has a weak key ({one.Key()})"),
            .. chain.Path.Where(HasWeakSignature).Select(one => $"{one} is signed with {one.SignatureHash}"),
            .. chain.Path.Where(one => rules.SignsOnlyWithRsaOrEcdsa && !HasRsaOrEcdsaKey(one))
                .Select(one => $"{one} has a key that the profile does not permit ({KeyKind.Of(one)})"),
        ];
        if (faults.Length == 0)
        {
            return Finding.Pass($"{chain.Leaf}: {chain.Leaf.Key()}, signed with {chain.Leaf.SignatureHash}.");
        }

        string remedy = $"Give the {peer.Name} a chain with RSA 2048 or ECDSA 256, and SHA-256.";
        return new Finding(rules.ByRfc9325, $"{faults.Listed()}.", remedy);
    }

    private static bool HasWeakKey(Certificate certificate, ProfileRules rules)
    {
        bool isEdwardsCurve = certificate is { KeyType: KeyType.Other, KeyBits: < EdwardsBitsLimit };
        if (certificate.KeyType == KeyType.Ecdsa || isEdwardsCurve)
        {
            return certificate.KeyBits < (rules.CurveBits ?? LeastCurveBits);
        }

        return certificate.KeyBits < LeastRsaBits;
    }

    /// <summary>Nobody relies on a root's signature of itself, so that one may be weak.</summary>
    private static bool HasWeakSignature(Certificate certificate)
    {
        return !certificate.IsSelfSigned && certificate.SignatureHashBits < LeastHashBits;
    }

    private static bool HasRsaOrEcdsaKey(Certificate certificate) =>
        KeyKind.Of(certificate) is { IsRsa: true } or { Algorithm: KeyAlgorithm.Ecdsa };
}
