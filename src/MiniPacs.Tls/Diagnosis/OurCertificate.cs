using MiniPacs.Pki;
using static Org.BouncyCastle.Tls.AlertDescription;

namespace MiniPacs.Tls;

/// <summary>What a peer may have against the certificate that we presented.</summary>
internal static class OurCertificate
{
    /// <summary>The facts about our certificate that bear on this alert, and what to do.</summary>
    public static (string Facts, string Remedy) Explain(Handshake handshake, short alert, Certificate ours)
    {
        string peer = handshake.Peer;
        bool namesNoDefect = alert is bad_certificate or certificate_unknown or access_denied or insufficient_security or handshake_failure;
        IEnumerable<TrustResult> suspects = Defects(handshake, ours);
        if (ours.IsSelfSigned)
        {
            suspects = suspects.Append(
                new(TrustCause.SelfSigned, "it is self-signed.", $"Add that very certificate to the {peer}'s trust list."));
        }

        TrustResult? likely = suspects.FirstOrDefault(defect => namesNoDefect || Alerts.For(defect.Cause!.Value.Code()) == alert);
        if (likely is not null)
        {
            return ($"{likely.Message.TrimEnd('.')} (probably {likely.Cause!.Value.Code()} on its side)", likely.Remedy);
        }

        string purpose = handshake.Plan.IsServer ? "serverAuth" : "clientAuth";
        return alert switch
        {
            unknown_ca => (
                $"it found no path from the issuer '{ours.Issuer}' to a CA that it trusts",
                $"Add that CA to the {peer}'s trust list, put any intermediate CA in our certificate file, " +
                "or use a certificate from a CA that it trusts."),
            certificate_expired => (
                $"it is valid from {ours.NotBefore:yyyy-MM-dd} to {ours.NotAfter:yyyy-MM-dd}, so a clock may be wrong, " +
                $"or the {peer}'s copy of the CA's certificate or CRL may have expired",
                $"Check both clocks, or give the {peer} the renewed file."),
            certificate_revoked => (
                $"the {peer} holds that it (serial {ours.SerialNumber}) or its CA is revoked", "Use a newly issued certificate."),
            unsupported_certificate => (
                $"its purpose or its kind of key ({KeyKind.Of(ours)}) may not suit",
                $"Use a certificate whose extended key usage includes {purpose}."),
            decrypt_error => (
                "a signature in it, or one of our handshake messages, did not verify there",
                $"Check that the {peer} trusts the very CA that signed it, not another of the same name."),
            _ when handshake.Plan.IsServer => (
                $"{Hosts(ours)} and comes from '{ours.Issuer}'",
                "Check that the client trusts that CA, has a current CRL if it needs one, and uses a name that is in our certificate. " +
                "Its log has the exact reason."),
            _ => (
                $"it comes from '{ours.Issuer}' and shows no defect from here",
                "Check that the server trusts that CA and has a current CRL if it needs one. Its log has the exact reason."),
        };
    }

    /// <summary>The defects that we can see ourselves, the likeliest reason for a refusal first.</summary>
    public static IEnumerable<TrustResult> Defects(Handshake handshake, Certificate ours)
    {
        HandshakePlan plan = handshake.Plan;
        Identity identity = plan.Identities.First(one => one.Leaf.Equals(ours));
        foreach (TrustResult defect in identity.Defects(plan.Role, plan.Time.GetUtcNow()))
        {
            yield return defect;
        }

        if (identity.KeyUsageDefect(handshake.UseOfKey(plan.Role), "it") is { } misuse)
        {
            yield return misuse;
        }

        if (plan.IsServer && handshake.Transcript.ServerName is { } host && ours.Names.Count > 0 && !ours.Matches(host))
        {
            yield return new(
                TrustCause.NameMismatch,
                $"{Hosts(ours)}, and the client asked for '{host}'.",
                "Have the client use one of those names, or have the certificate issued with the other (--san).");
        }
    }

    private static string Hosts(Certificate ours) =>
        ours.Names.Count > 0 ? $"it is for {TlsFormat.List(ours.Names)}" : "it has no host names";
}
