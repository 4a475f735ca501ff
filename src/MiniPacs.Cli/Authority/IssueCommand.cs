using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary><c>minipacs ca issue</c>.</summary>
internal sealed class IssueCommand
{
    private readonly SigningCaFlags signingCa = new();
    private readonly NodeFlags nodeFlags = new();
    private readonly Option<int?> days = CaFlags.CertificateDays();
    private readonly Option<string?> purpose = CaFlags.Purpose();

    public Command Create()
    {
        var command = new Command("issue", "Make a key and a certificate, NAME.key and NAME.pem, good for a client and a server.");
        signingCa.AddTo(command);
        nodeFlags.AddTo(command);
        command.AddAll(days, purpose);
        command.SetAction(Run);
        return command.WithExamples(
            "minipacs ca issue myca pacs --san pacs.example.org --san 192.0.2.7",
            "minipacs ca issue myca ct-1 --key-type ecdsa --days 365 --out devices");
    }

    private void Run(ParseResult parsed)
    {
        CaFolder ca = signingCa.Open(parsed);
        NewNode node = nodeFlags.Read(parsed, ".pem");
        CertificateSpec spec = node.Spec with { NotAfter = CaFlags.ReadEnd(parsed, days), Roles = CaFlags.ReadRoles(parsed, purpose) };
        TargetFiles.ProtectCa(ca, node.PublicFile, node.KeyFile);
        string? password = nodeFlags.Key.ReadPassword(parsed, node.KeyFile);

        Identity identity = ca.Issue(spec);
        identity.Save(node.PublicFile, node.KeyFile, password, node.Overwrite);
        CaOutput.Print(
            CaReport.Issued(ca, identity.Leaf, ("Certificate", node.PublicFile), ("Key", CaReport.KeyFile(node.KeyFile, password))));
    }
}
