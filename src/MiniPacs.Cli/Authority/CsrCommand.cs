using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary><c>minipacs ca csr</c>.</summary>
internal sealed class CsrCommand
{
    private readonly NodeFlags nodeFlags = new();

    public Command Create()
    {
        var command = new Command("csr", "Make a key and a signing request, NAME.key and NAME.csr, to send to another CA.");
        nodeFlags.AddTo(command);
        command.SetAction(Run);
        return command.WithExamples("minipacs ca csr pacs --san pacs.example.org --subject 'CN=pacs, O=Clinic'");
    }

    private void Run(ParseResult parsed)
    {
        NewNode node = nodeFlags.Read(parsed, ".csr");
        string? password = nodeFlags.Key.ReadPassword(parsed, node.KeyFile);

        (SigningRequest request, PrivateKey key) = SigningRequest.Create(node.Spec);
        PkiFileWriter.Write(node.KeyFile, key.ToPem(password), node.Overwrite, secret: true);
        PkiFileWriter.Write(node.PublicFile, request.ToPem(), node.Overwrite);
        CaOutput.Print(new CaReport(
            $"Made a request for '{request.Subject}'.",
            ("Host names", string.Join(", ", request.Names)),
            ("Send the CA", node.PublicFile),
            ("Key", CaReport.KeyFile(node.KeyFile, password))));
    }
}
