using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary><c>minipacs ca revoke</c>.</summary>
internal sealed class RevokeCommand
{
    private readonly SigningCaFlags signingCa = new();
    private readonly Argument<string> certificate = Flag.Argument("CERT", "The certificate's file, name or serial number.");
    private readonly Option<bool> all = Flag.Switch("--all", "Revoke every certificate with that name, as for a device that is lost.");
    private readonly Option<string?> reasonName = Flag.One(
        "--reason", "REASON",
        "unspecified (default), key-compromise, ca-compromise, affiliation-changed, superseded or cessation-of-operation.");

    public Command Create()
    {
        var command = new Command("revoke", "Revoke a certificate and write a new crl.pem.");
        signingCa.AddTo(command);
        command.AddAll(certificate, all, reasonName);
        command.SetAction(Run);
        return command.WithExamples(
            "minipacs ca revoke myca ct-1.pem --reason key-compromise", "minipacs ca revoke myca 03", "minipacs ca revoke --all myca ct-1");
    }

    private static void RevokeOne(CaFolder ca, Certificate certificate, RevocationReason reason)
    {
        bool wasValid = ca.Revoke(certificate, reason);
        string what = $"'{certificate.Subject}' with serial {certificate.SerialNumber}";
        CaOutput.PrintNewCrl(wasValid ? $"Revoked {what}." : $"{what} was revoked already.", ca);
        WarnOfSameKey(ca, [certificate]);

        // Whoever gives "superseded" knows of the newer certificate.
        IReadOnlyList<CaEntry> left = RevocationGaps.WithSameName(ca, certificate.Name);
        if (left.Count > 0 && reason != RevocationReason.Superseded)
        {
            Terminal.Warning($"{certificate} can still connect with {Serials(left)}. To shut the device out, revoke with --all.");
        }
    }

    private static void RevokeAll(CaFolder ca, string namedAs, RevocationReason reason)
    {
        (string name, IReadOnlyList<CaEntry> revoked) = ca.RevokeAll(namedAs, reason);
        string headline = revoked.Count > 0
            ? $"Revoked every certificate of '{name}': {Serials(revoked)}."
            : $"Every certificate of '{name}' was revoked already.";
        CaOutput.PrintNewCrl(headline, ca);
        WarnOfSameKey(ca, [.. ca.ListNamed(name).Select(ca.Load).OfType<Certificate>()]);
    }

    private static string Serials(IReadOnlyList<CaEntry> entries) =>
        (entries.Count == 1 ? "serial " : "serials ") + string.Join(", ", entries.Select(entry => entry.SerialNumber));

    private static void WarnOfSameKey(CaFolder ca, Certificate[] revoked)
    {
        foreach (CaEntry entry in RevocationGaps.WithSameKey(ca, revoked))
        {
            Terminal.Warning(
                $"Serial {entry.SerialNumber} certifies the same key and is not revoked. Revoke it too if the key is no longer safe.");
        }
    }

    private void Run(ParseResult parsed)
    {
        RevocationReason reason = parsed.GetValue(reasonName) is { } name ? ReasonNames.Parse(name) : RevocationReason.Unspecified;
        CaFolder ca = signingCa.Open(parsed);
        string namedAs = parsed.GetRequiredValue(certificate);
        if (parsed.GetValue(all))
        {
            RevokeAll(ca, namedAs, reason);
        }
        else
        {
            RevokeOne(ca, ca.Find(namedAs), reason);
        }
    }
}
