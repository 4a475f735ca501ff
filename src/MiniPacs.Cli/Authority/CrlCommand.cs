using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary><c>minipacs ca crl</c>.</summary>
internal sealed class CrlCommand
{
    private readonly SigningCaFlags signingCa = new();
    private readonly Option<int?> days = CaFlags.Days("How many days the list is valid. Default: 365.");

    public Command Create()
    {
        var command = new Command("crl", "Renew the revocation list, crl.pem. Do this before the old one expires.");
        signingCa.AddTo(command);
        command.AddAll(days);
        command.SetAction(Run);
        return command.WithExamples("minipacs ca crl myca --days 90");
    }

    private void Run(ParseResult parsed)
    {
        CaFolder ca = signingCa.Open(parsed);
        ca.UpdateCrl(CaFlags.ReadEnd(parsed, days));
        CaOutput.PrintNewCrl("Wrote a new CRL.", ca);
    }
}
