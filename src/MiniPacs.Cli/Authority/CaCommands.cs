using System.CommandLine;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Authority;

/// <summary><c>minipacs ca</c>.</summary>
internal static class CaCommands
{
    public static IEnumerable<Command> Create() =>
    [
        new Command("ca", "Run a certificate authority: issue, renew, revoke, inspect and export certificates.")
        {
            new NewCommand().Create(),
            new IssueCommand().Create(),
            new SignCommand().Create(),
            new CsrCommand().Create(),
            new ListIssuedCommand().Create(),
            new ShowCommand().Create(),
            new RenewCommand().Create(),
            new RevokeCommand().Create(),
            new CrlCommand().Create(),
            new ExportCommand().Create(),
            new TrustStoreCommand().Create(),
            new BadCertsCommand().Create(),
        }.WithExamples(
            "minipacs ca new myca",
            "minipacs ca issue myca pacs --san pacs.example.org --san 192.0.2.7",
            "minipacs ca list myca",
            "minipacs ca revoke myca pacs.pem"),
    ];
}
