using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>A check of an extension that the versions before TLS 1.3 need.</summary>
/// <param name="id">The check's name.</param>
/// <param name="extension">The extension, in words.</param>
/// <param name="isAgreed">Whether a handshake had it.</param>
/// <param name="isInRfc7525">Whether the older text of BCP 195 mentions it too.</param>
internal sealed class ExtensionCheck(string id, string extension, Func<TlsTranscript, bool?> isAgreed, bool isInRfc7525)
    : Check<TlsTranscript?>(id, $"Supports {extension}")
{
    internal override string ClauseUnder(ProfileRules rules) => isInRfc7525 ? rules.Cite("3.5") : rules.CiteCurrent("3.5");

    internal override bool RestsOnSurvey => true;

    protected override Task<TlsTranscript?> ObserveAsync(TestedPeer peer) => peer.OldHandshakeAsync();

    protected override Finding Judge(TlsTranscript? tls, ProfileRules rules, TestedPeer peer)
    {
        if (tls is null)
        {
            bool hasOnlyTls13 = TlsVersions.BeforeTls13.All(version => peer.Survey[version].IsSupported == false);
            return hasOnlyTls13
                ? Finding.Skip("It has only TLS 1.3, which needs no such extension.")
                : Finding.Inconclusive("No handshake before TLS 1.3 went far enough to tell.");
        }

        string version = TlsVersions.Title(tls.Version!);
        if (isAgreed(tls) == true)
        {
            return Finding.Pass($"Agreed on under {version}.");
        }

        return new Finding(rules.ByRfc9325, $"Missing under {version}.", $"Update the {peer.Name}'s TLS library.");
    }
}
