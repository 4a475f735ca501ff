using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary><c>minipacs ca list</c>.</summary>
internal sealed class ListIssuedCommand
{
    private readonly Argument<string> folder = CaFlags.Folder();
    private readonly Option<bool> json = CaFlags.Json();

    public Command Create()
    {
        var command = new Command("list", "List the certificates that a CA has issued, oldest first.");
        command.AddAll(folder, json);
        command.SetAction(RunAsync);
        return command.WithExamples("minipacs ca list myca", "minipacs ca list myca --json");
    }

    private async Task RunAsync(ParseResult parsed)
    {
        CaFolder ca = CaFolder.Open(parsed.GetRequiredValue(folder));
        ListedCertificate[] issued = [.. ca.List().Select(entry => ListedCertificate.From(entry, ca.Load(entry)))];
        if (parsed.GetValue(json))
        {
            await JsonOutput.WriteAsync(issued, CaJsonContext.Default.ListedCertificateArray);
            return;
        }

        var table = new TextTable("Serial", "Status", "Expires", "Subject", "Host names");
        foreach (ListedCertificate row in issued)
        {
            table.Add(row.SerialNumber, row.Status, CaReport.Date(row.NotAfter), row.Subject, string.Join(", ", row.Names));
        }

        table.Write(Console.Out);
    }
}
