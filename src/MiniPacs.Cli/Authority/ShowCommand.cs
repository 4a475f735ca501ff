using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary><c>minipacs ca show</c>.</summary>
internal sealed class ShowCommand
{
    private readonly Argument<string> file =
        Flag.Argument("FILE", "A file of certificates, keys, requests or CRLs in any format, or a CA's folder.");
    private readonly Argument<string?> certificate =
        Flag.OptionalArgument("CERT", "If FILE is a CA's folder, show the certificate with this file, name or serial number.");
    private readonly Option<string?> passwordFile =
        Flag.One("--key-password-file", "FILE", "Read the password of a PKCS#12 file from this file.");
    private readonly Option<bool> json = CaFlags.Json();

    public Command Create()
    {
        var command = new Command("show", "Print what a certificate, request or CRL says. No key is ever printed.");
        command.AddAll(file, certificate, passwordFile, json);
        command.SetAction(RunAsync);
        return command.WithExamples("minipacs ca show pacs.pem", "minipacs ca show myca", "minipacs ca show myca 02 --json");
    }

    private static ShownCertificate ReadIssued(CaFolder ca, string namedAs)
    {
        Certificate issued = ca.Find(namedAs);
        CaEntry? entry = ca.List().FirstOrDefault(entry => entry.SerialNumber == issued.SerialNumber);
        return ShownCertificate.From(issued, entry?.RevokedAt);
    }

    private static List<ShownItem> ReadCa(CaFolder ca)
    {
        List<ShownItem> items = [.. ca.Chain.Select(certificate => ShownCertificate.From(certificate))];
        if (ca.ReadCrl() is { } crl)
        {
            items.Add(ShownCrl.From(crl));
        }

        return items;
    }

    private static List<ShownItem> ReadFile(string path, PasswordSource password)
    {
        PkiFile content = PkiFile.Read(path, password);
        List<ShownItem> items =
        [
            .. content.Certificates.Select(certificate => ShownCertificate.From(certificate)),
            .. content.Requests.Select(ShownRequest.From),
            .. content.Crls.Select(ShownCrl.From),
        ];
        if (content.HasKey)
        {
            items.Add(new ShownKey());
        }

        if (items.Count == 0)
        {
            throw new CommandException($"'{path}' holds {content.Contents}.");
        }

        return items;
    }

    private async Task RunAsync(ParseResult parsed)
    {
        List<ShownItem> items = Read(parsed);
        if (parsed.GetValue(json))
        {
            await JsonOutput.WriteAsync(items, CaJsonContext.Default.ListShownItem);
            return;
        }

        foreach (ShownItem item in items)
        {
            CaOutput.Print(item.ToReport());
        }
    }

    private List<ShownItem> Read(ParseResult parsed)
    {
        string path = parsed.GetRequiredValue(file);
        if (parsed.GetValue(certificate) is { } namedAs)
        {
            return [ReadIssued(CaFolder.Open(path), namedAs)];
        }

        if (Directory.Exists(path))
        {
            return ReadCa(CaFolder.Open(path));
        }

        return ReadFile(path, PasswordSource.Standard(parsed.GetValue(passwordFile)));
    }
}
