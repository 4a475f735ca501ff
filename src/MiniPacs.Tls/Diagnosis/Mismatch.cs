using MiniPacs.Pki;
using Org.BouncyCastle.Tls;

namespace MiniPacs.Tls;

/// <summary>Explains why two offers have nothing in common, and names the setting that would bridge them.</summary>
internal static class Mismatch
{
    public static TlsFatalAlert Version(Handshake handshake)
    {
        TlsOffer ours = handshake.Plan.Offer;
        TlsOffer? hello = handshake.Transcript.PeerOffer;
        string theirs = hello is null
            ? $"The server chose {TlsFormat.Version(handshake.Transcript.Version!)}"
            : $"The client offered {TlsFormat.Versions(hello)}";
        int[] versions = hello?.VersionCodes ?? [handshake.Transcript.VersionCode!.Value];
        int[] suites = hello?.SuiteCodes ?? [handshake.Transcript.SuiteCode!.Value];
        return handshake.Refuse(
            AlertDescription.protocol_version,
            Causes.NoCommonVersion,
            $"{theirs}, and we allow {TlsFormat.Versions(ours)}.",
            $"Enable {TlsFormat.Version(ours.Versions[^1])} on the {handshake.Peer}{OrProfile(handshake, versions, suites)}.");
    }

    /// <param name="handshake">A server's handshake, for which no suite could be chosen.</param>
    /// <param name="hasGroup">Whether the two sides share a group for a suite's key exchange.</param>
    public static TlsFatalAlert Suite(Handshake handshake, Func<TlsSuite, bool> hasGroup)
    {
        (string reason, string remedy) = ExplainSuites(handshake, hasGroup);
        return handshake.Refuse(AlertDescription.handshake_failure, Causes.NoCommonCipher, reason, remedy);
    }

    /// <summary>Finds the step at which no suite is left: the two offers, our keys, the groups, or else the signatures.</summary>
    private static (string Reason, string Remedy) ExplainSuites(Handshake handshake, Func<TlsSuite, bool> hasGroup)
    {
        TlsOffer ours = handshake.Plan.Offer;
        TlsOffer theirs = handshake.Transcript.PeerOffer!;
        int version = handshake.Transcript.VersionCode!.Value;
        string under = $"Under {TlsFormat.Version(TlsNames.Version(version))} the client";
        TlsSuite[] shared = [.. Usable(ours, version).Intersect(Usable(theirs, version))];
        if (shared.Length == 0)
        {
            return (
                $"{under} offered {Names(Usable(theirs, version))}, and we allow {Names(Usable(ours, version))}.",
                $"Enable one of our suites on the client{OrProfile(handshake, [version], theirs.SuiteCodes)}.");
        }

        IReadOnlyList<Identity> identities = handshake.Plan.Identities;
        TlsSuite[] withKey = [.. shared.Where(suite => identities.Any(identity => TlsSchemes.SuitsServer(identity, suite)))];
        if (withKey.Length == 0)
        {
            string missing = shared[0].ServerKey == KeyType.Rsa ? "RSA" : "ECDSA";
            return (
                $"{under} shares only {Names(shared)} with us, for which this server would need an {missing} certificate.",
                $"Add an {missing} identity with a second --cert and --key.");
        }

        if (!withKey.Any(hasGroup))
        {
            return (
                $"{under} offered the key exchange groups {TlsFormat.List(theirs.Groups)}, and we allow {TlsFormat.List(ours.Groups)}.",
                "Enable one of our groups on the client, or one of its groups here with --groups.");
        }

        string keys = TlsFormat.List(identities.Select(identity => identity.Kind.ToString()).Distinct());
        return (
            $"{under} {Signatures(theirs, version)}, which our keys ({keys}) cannot make under this profile.",
            "Add an RSA or ECDSA P-256 identity with a second --cert and --key; a client that knows only SHA-1 needs --profile bcp195.");
    }

    private static string Signatures(TlsOffer client, int version) => version >= TlsNames.Tls12 && client.SchemeCodes.Length > 0
        ? $"takes only signatures by {TlsFormat.List(client.SignatureSchemes)}"
        : "names no signature schemes, and so takes only RSA and ECDSA signatures with SHA-1";

    private static IEnumerable<TlsSuite> Usable(TlsOffer offer, int version) =>
        offer.SuiteCodes.Select(code => new TlsSuite(code)).Where(suite => suite.WorksWith(version));

    private static string Names(IEnumerable<TlsSuite> suites) => TlsFormat.List(suites.Select(suite => suite.Name));

    /// <summary>The end of a remedy, which names another profile that fits the peer; empty if none does.</summary>
    private static string OrProfile(Handshake handshake, int[] versions, int[] suites)
    {
        bool SharesSuite(TlsOffer offer, int version) => Usable(offer, version).Any(suite => suites.Contains(suite.Code));
        bool Fits(TlsOffer offer) => offer.VersionCodes.Intersect(versions).Any(version => SharesSuite(offer, version));

        TlsProfile? other = TlsProfile.All.FirstOrDefault(profile => profile.Offer != handshake.Plan.Offer && Fits(profile.Offer));
        if (other is null)
        {
            return "";
        }

        string retired = other.IsRetired ? " (retired)" : "";
        return $", or use --profile {other.Name}{retired} here, without --tls-version or --cipher";
    }
}
