using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary><c>minipacs ca new</c>.</summary>
internal sealed class NewCommand
{
    private readonly Argument<string> folder = Flag.Argument("DIR", "The folder for the CA.");
    private readonly Option<string?> subject = Flag.One(
        "--subject", "NAME", "The CA's name, alone or like 'CN=Imaging CA, O=Clinic'. Default: 'MiniPacs CA' and a random suffix.");
    private readonly Option<int?> days = CaFlags.Days("How many days the CA is valid. Default: 3650.");
    private readonly Option<string?> parent = Flag.One("--parent", "DIR", "Make an intermediate CA, signed by the CA in this folder.");
    private readonly Option<string?> parentPasswordFile = CaFlags.ParentPasswordFile();
    private readonly NewKeyFlags key = new(defaultRsaBits: 3072, PasswordSource.CaVariable);

    public Command Create()
    {
        var command = new Command("new", "Create a root or an intermediate CA.");
        command.AddAll(folder, subject, days, parent, parentPasswordFile);
        key.AddTo(command);
        command.SetAction(Run);
        return command.WithExamples(
            "minipacs ca new myca",
            "minipacs ca new root --subject 'CN=Imaging Root, O=Clinic' --encrypt",
            "minipacs ca new radiology --parent root --days 1825");
    }

    private void Run(ParseResult parsed)
    {
        string path = parsed.GetRequiredValue(folder);
        CaFolder.CheckFree(path);
        CaFolder? parentCa = CaFlags.OpenParent(parsed, parent, parentPasswordFile);
        CertificateSpec spec = key.ReadSpec(parsed, parsed.GetValue(subject) ?? CaFolder.NewName()) with
        {
            NotAfter = CaFlags.ReadEnd(parsed, days),
        };
        string? password = key.ReadPassword(parsed, "the CA's key");

        CaFolder ca = CaFolder.Create(path, spec, password, parentCa);
        CaOutput.Print(CaReport.Created(ca, password, parentCa));
        CaOutput.PrintNextStep($"minipacs ca issue {path} NAME --san HOST");
    }
}
