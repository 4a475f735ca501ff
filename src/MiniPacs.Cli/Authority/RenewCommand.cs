using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary><c>minipacs ca renew</c>.</summary>
internal sealed class RenewCommand
{
    private readonly SigningCaFlags signingCa = new();
    private readonly Argument<string?> certificate = Flag.OptionalArgument(
        "CERT", "The certificate's file, name or serial number. Without it, the CA's own certificate is extended in place.");
    private readonly Option<int?> days = CaFlags.Days("The new lifetime. Default: 730, or 3650 for a CA.");
    private readonly Option<string[]> hostNames =
        CaFlags.HostNames("A host name or IP address, in place of the old ones. Repeat for several.");
    private readonly Option<string?> output =
        Flag.One("--out", "FILE-OR-DIR", "Where the new certificate goes. Default: NAME.renewed.pem.");
    private readonly Option<bool> force =
        Flag.Switch("--force", "Overwrite the file that --out names. Without --out, overwrite CERT itself.");
    private readonly Option<string?> parent = Flag.One("--parent", "DIR", "To extend an intermediate CA: the folder of the CA above it.");
    private readonly Option<string?> parentPasswordFile = CaFlags.ParentPasswordFile();

    public Command Create()
    {
        var command = new Command("renew", "Issue a certificate again with new dates and the same key, or extend the CA itself.");
        signingCa.AddTo(command);
        command.AddAll(certificate, days, hostNames, output, force, parent, parentPasswordFile);
        command.SetAction(Run);
        return command.WithExamples(
            "minipacs ca renew myca pacs.pem --force", "minipacs ca renew myca ct-1 --out ct-1.pem", "minipacs ca renew myca");
    }

    private void Run(ParseResult parsed)
    {
        CaFolder ca = signingCa.Open(parsed);
        if (parsed.GetValue(certificate) is { } namedAs)
        {
            RenewCertificate(parsed, ca, namedAs);
        }
        else
        {
            RenewCa(parsed, ca);
        }
    }

    private void RenewCertificate(ParseResult parsed, CaFolder ca, string namedAs)
    {
        parsed.Forbid("is for renewing the CA itself: leave CERT out.", parent, parentPasswordFile);
        Certificate old = ca.Find(namedAs);
        bool overwrite = parsed.GetValue(force);
        string target = TargetFiles.ForRenewed(ca, old, namedAs, parsed.GetValue(output), overwrite);

        Certificate renewed = ca.Renew(old, CaFlags.ReadEnd(parsed, days), parsed.All(hostNames));
        ChainFile.Write(target, ca, renewed, overwrite);
        CaOutput.Print(CaReport.Issued(
            ca,
            renewed,
            ("Certificate", target),
            ("Key", "the same as before"),
            ("Old one", $"serial {old.SerialNumber}, not revoked; it ends on {CaReport.Date(old.NotAfter)}")));
    }

    private void RenewCa(ParseResult parsed, CaFolder ca)
    {
        parsed.Forbid("is for renewing a certificate: name one.", hostNames, output);
        CaFolder? parentCa = CaFlags.OpenParent(parsed, parent, parentPasswordFile);

        CaFolder renewed = ca.RenewItself(CaFlags.ReadEnd(parsed, days), parentCa);
        CaReport report = CaReport.Extended(renewed, parentCa);
        report.Write(Console.Out);
        CaOutput.PrintNextStep($"install {renewed.TrustFile} on every peer before {CaReport.Date(ca.Certificate.NotAfter)}.");
        CaOutput.Warn(report.Warnings);
    }
}
