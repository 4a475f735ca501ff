using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary><c>minipacs ca sign</c>.</summary>
internal sealed class SignCommand
{
    private readonly SigningCaFlags signingCa = new();
    private readonly Argument<string> file = Flag.Argument("CSR", "The request, in PEM or DER.");
    private readonly Option<string[]> hostNames =
        CaFlags.HostNames("A host name or IP address, in place of those in the request. Repeat for several.");
    private readonly Option<string?> subject = Flag.One("--subject", "NAME", "A subject in place of the request's.");
    private readonly Option<int?> days = CaFlags.CertificateDays();
    private readonly Option<string?> purpose = CaFlags.Purpose();
    private readonly Option<string?> output =
        Flag.One("--out", "FILE-OR-DIR", "Where the certificate goes. Default: beside the request, as .pem.");
    private readonly Option<bool> force = CaFlags.Force();

    public Command Create()
    {
        var command = new Command("sign", "Issue a certificate for a device's signing request, so that its key never leaves it.");
        signingCa.AddTo(command);
        command.AddAll(file, hostNames, subject, days, purpose, output, force);
        command.SetAction(Run);
        return command.WithExamples("minipacs ca sign myca ct-1.csr --san ct-1.example.org");
    }

    private void Run(ParseResult parsed)
    {
        CaFolder ca = signingCa.Open(parsed);
        string requestFile = parsed.GetRequiredValue(file);
        SigningRequest request = SigningRequest.Load(requestFile);
        bool overwrite = parsed.GetValue(force);
        string target = TargetFiles.ForSigned(ca, requestFile, parsed.GetValue(output), overwrite);
        var spec = new CertificateSpec(parsed.GetValue(subject) ?? request.Subject)
        {
            Names = parsed.IsGiven(hostNames) ? parsed.All(hostNames) : NodeName.HostNamesOf(request),
            NotAfter = CaFlags.ReadEnd(parsed, days),
            Roles = CaFlags.ReadRoles(parsed, purpose),
        };

        Certificate certificate = ca.Sign(request, spec);
        ChainFile.Write(target, ca, certificate, overwrite);
        CaOutput.Print(CaReport.Issued(ca, certificate, ("Certificate", target)));
    }
}
