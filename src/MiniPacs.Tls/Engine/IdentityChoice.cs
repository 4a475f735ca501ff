using MiniPacs.Pki;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Tls;

namespace MiniPacs.Tls;

/// <summary>What speaks against presenting an identity on one connection. Each outweighs all smaller ones together.</summary>
[Flags]
internal enum Drawbacks
{
    None = 0,
    UnusualCurve = 1,
    OtherCa = 2,
    OtherName = 4,
    KeyUsage = 8,
    OutsideDates = 16,
    WrongRole = 32,
    CurveNotOffered = 64,
}

/// <summary>What a server answers a hello with. An anonymous suite has no identity.</summary>
internal sealed record ServerChoice(TlsSuite Suite, int Group, Identity? Identity, int Scheme);

/// <summary>
/// Chooses among our identities. Of those that can sign for the peer it takes the one with the least <see cref="Drawbacks"/>, and of
/// equals the first. One with drawbacks is better than none: the peer may take it, or will say what is wrong with it.
/// </summary>
internal sealed class IdentityChoice(Handshake handshake)
{
    /// <summary>The group of a suite that has no key exchange by a group.</summary>
    private const int NoGroup = -1;

    private HandshakePlan Plan => handshake.Plan;

    private int Version => handshake.Transcript.VersionCode!.Value;

    private TlsOffer Client => handshake.Transcript.PeerOffer!;

    private bool HasChoice => Plan.ChoosesIdentity && Plan.Identities.Count > 1;

    /// <summary>Before TLS 1.3 the suite decides the kind of key, so the two are chosen together. Null if nothing is shared.</summary>
    public ServerChoice? ForServer(IList<X509Name>? authorities)
    {
        ServerChoice? best = null;
        Drawbacks least = Drawbacks.None;
        foreach (ServerChoice choice in ServerChoices())
        {
            Drawbacks drawbacks = HasChoice && choice.Identity is { } identity
                ? DrawbacksOf(identity, choice.Suite.ServerKeyUse, authorities)
                : Drawbacks.None;
            if (drawbacks == Drawbacks.None)
            {
                return choice;
            }

            if (best is null || drawbacks < least)
            {
                best = choice;
                least = drawbacks;
            }
        }

        return best;
    }

    /// <summary>Null if none of our keys can make a signature that the server takes.</summary>
    public (Identity Identity, int Scheme)? ForClient(CertificateRequest request)
    {
        int[] accepted = TlsSchemes.Codes(request.SupportedSignatureAlgorithms);
        IEnumerable<Identity> ranked = HasChoice
            ? Plan.Identities.OrderBy(identity => DrawbacksOf(identity, KeyUse.Signature, request.CertificateAuthorities))
            : Plan.Identities;
        foreach (Identity identity in ranked)
        {
            short type = identity.Kind.IsRsa ? ClientCertificateType.rsa_sign : ClientCertificateType.ecdsa_sign;
            bool isOfWantedType = handshake.IsTls13 || request.CertificateTypes.Contains(type);
            if (isOfWantedType && TlsSchemes.Choose(identity, Version, Plan.Offer.SchemeCodes, accepted) is { } scheme)
            {
                return (identity, scheme);
            }
        }

        return null;
    }

    /// <summary>The group for a suite's key exchange, or null if none is shared.</summary>
    public int? GroupFor(TlsSuite suite)
    {
        if (!suite.NeedsGroup)
        {
            return NoGroup;
        }

        // A client that names no curve (RFC 8422 4) or no finite field (RFC 7919 4) leaves the choice to the server.
        bool namesNoFiniteField = suite.IsDhe && !Array.Exists(Client.GroupCodes, NamedGroup.RefersToASpecificFiniteField);
        bool namesNoCurve = suite.IsEcdhe && Client.GroupCodes.Length == 0;
        bool SuitsClient(int group) => namesNoFiniteField || namesNoCurve || Client.GroupCodes.Contains(group);

        int found = Array.Find(Plan.Offer.GroupCodes, group => TlsGroups.Fits(group, suite) && SuitsClient(group));
        return found > 0 ? found : null;
    }

    /// <summary>Before TLS 1.3 a client's groups also say on which curves it can verify a signature (RFC 8422 5.3).</summary>
    public bool LacksCurveOf(Identity identity)
    {
        bool listsItsCurves = !handshake.IsTls13 && Client.GroupCodes.Length > 0;
        return listsItsCurves && identity.Kind.Algorithm == KeyAlgorithm.Ecdsa && !Client.Groups.Contains(identity.Kind.Curve);
    }

    private IEnumerable<ServerChoice> ServerChoices()
    {
        foreach (int code in Plan.Offer.SuiteCodes)
        {
            var suite = new TlsSuite(code);
            bool isShared = Client.SuiteCodes.Contains(code) && suite.WorksWith(Version);
            if (!isShared || GroupFor(suite) is not { } group)
            {
                continue;
            }

            if (suite.IsAnonymous)
            {
                yield return new ServerChoice(suite, group, Identity: null, TlsSchemes.Fixed);
            }

            foreach (Identity identity in Plan.Identities.Where(identity => TlsSchemes.SuitsServer(identity, suite)))
            {
                int? scheme = suite.IsRsaKeyTransport
                    ? TlsSchemes.Fixed
                    : TlsSchemes.Choose(identity, Version, Plan.Offer.SchemeCodes, Client.SchemeCodes);
                if (scheme is not null)
                {
                    yield return new ServerChoice(suite, group, identity, scheme.Value);
                }
            }
        }
    }

    private Drawbacks DrawbacksOf(Identity identity, KeyUse use, IList<X509Name>? authorities)
    {
        string? wantedName = Plan.IsServer ? handshake.Transcript.ServerName : null;
        return If(Plan.IsServer && LacksCurveOf(identity), Drawbacks.CurveNotOffered)
            | If(!identity.Allows(Plan.Role), Drawbacks.WrongRole)
            | If(!identity.Leaf.IsValidAt(Plan.Time.GetUtcNow()), Drawbacks.OutsideDates)
            | If(!identity.Leaf.Allows(use), Drawbacks.KeyUsage)
            | If(wantedName is not null && !identity.Leaf.Matches(wantedName), Drawbacks.OtherName)
            | If(authorities is { Count: > 0 } && !identity.ComesFromAny(authorities), Drawbacks.OtherCa)
            | If(!Plan.IsServer && TlsSchemes.HasUnusualCurve(identity), Drawbacks.UnusualCurve);

        static Drawbacks If(bool applies, Drawbacks drawback) => applies ? drawback : Drawbacks.None;
    }
}
