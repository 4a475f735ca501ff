using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary><c>minipacs ca bad-certs</c>.</summary>
internal sealed class BadCertsCommand
{
    private readonly SigningCaFlags signingCa = new();
    private readonly Option<string?> output = Flag.One("--out", "DIR", "The folder for the files. Default: bad-certs.");
    private readonly Option<string?> role =
        Flag.One("--role", "client|server", "Whether the certificates are for a client or a server. Default: client.");
    private readonly Option<string[]> hostNames =
        CaFlags.HostNames("A host name or IP address for them. Repeat for several. Default: localhost, 127.0.0.1 and ::1.");
    private readonly Option<bool> force = CaFlags.Force();

    public Command Create()
    {
        var command = new Command("bad-certs", "Write a good certificate and one for each single defect, to test a peer with other tools.");
        signingCa.AddTo(command);
        command.AddAll(output, role, hostNames, force);
        command.SetAction(Run);
        return command.WithExamples(
            "minipacs ca bad-certs myca", "minipacs ca bad-certs myca --role server --san pacs.example.org --out bad-servers");
    }

    private static void Print(IReadOnlyList<BadCertificateFile> files, CaFolder ca)
    {
        var table = new TextTable("Certificate (its key is the .key beside it)", "Defect");
        foreach (BadCertificateFile file in files)
        {
            table.Add(file.Path, file.Defect);
        }

        table.Write(Console.Out);
        string crlAdvice = DefectiveCertificates.IsRevokedIn(ca.ReadCrl())
            ? $"A peer can refuse 'revoked' only if it has {ca.CrlFile}."
            : $"For 'revoked' to count, run 'minipacs ca crl {ca.Folder}' and give the peer {ca.CrlFile}.";
        Console.WriteLine(Terminal.Clean(crlAdvice));
        Certificate control = files[0].Identity.Leaf;
        Console.WriteLine(
            $"The good certificate is a real credential until {CaReport.Date(control.NotAfter)}: delete the folder when you are done.");
    }

    private void Run(ParseResult parsed)
    {
        CaFolder ca = signingCa.Open(parsed);
        string roleName = parsed.GetValue(role)?.ToLowerInvariant() ?? "client";
        CertificateRole presentedAs = FlagValues.FindChoice<CertificateRole>(roleName)
            ?? throw new CommandException($"--role must be client or server, not '{roleName}'.");
        string[]? names = parsed.IsGiven(hostNames) ? parsed.All(hostNames) : null;
        string folder = parsed.GetValue(output) ?? "bad-certs";

        Print(BadCertificateFile.WriteSet(ca, presentedAs, names, folder, parsed.GetValue(force)), ca);
    }
}
