using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary><c>minipacs ca export</c>.</summary>
internal sealed class ExportCommand
{
    private const string PasswordVariable = ExportedIdentity.PasswordVariable;

    private readonly Argument<string> certificate = Flag.Argument("CERT", "The certificate's file.");
    private readonly Option<string?> key =
        Flag.One("--key", "FILE", "The certificate's key. Default: the .key file beside CERT, or else a key inside CERT.");
    private readonly Option<string?> keyPasswordFile =
        Flag.One("--key-password-file", "FILE", "Read the password of the key from this file.");
    private readonly Option<string?> ca =
        Flag.One("--ca", "FILE-OR-DIR", "Include the CA certificates above it, from a CA's folder or a file.");
    private readonly Option<string?> output = Flag.One("--out", "FILE-OR-DIR", "Where the export goes. Default: beside CERT, as .p12.");
    private readonly Option<string?> passwordFile = Flag.One(
        "--password-file", "FILE", $"Read the export's password from this file. Otherwise it comes from {PasswordVariable}, or a prompt.");
    private readonly Option<bool> noPassword = Flag.Switch("--no-password", "Use an empty password.");
    private readonly Option<bool> legacy =
        Flag.Switch("--legacy", "Use 3DES and SHA-1 instead of AES-256, for Windows Server 2016 and older.");
    private readonly Option<bool> force = CaFlags.Force();

    public Command Create()
    {
        var command = new Command("export", "Pack a key and its certificates into one PKCS#12 file (.p12, .pfx) for a device.");
        command.AddAll(certificate, key, keyPasswordFile, ca, output, passwordFile, noPassword, legacy, force);
        command.SetAction(Run);
        return command.WithExamples(
            "minipacs ca export ct-1.pem --ca myca", "minipacs ca export ct-1.pem --legacy --password-file secret.txt --out ct-1.pfx");
    }

    private void Run(ParseResult parsed)
    {
        string source = parsed.GetRequiredValue(certificate);
        PasswordSource keyPassword = PasswordSource.Standard(parsed.GetValue(keyPasswordFile));
        Identity identity = ExportedIdentity.Load(source, parsed.GetValue(key), keyPassword, parsed.GetValue(ca));
        var options = new Pkcs12Options { Legacy = parsed.GetValue(legacy), Overwrite = parsed.GetValue(force) };
        string target = TargetFiles.Resolve(parsed.GetValue(output), Path.ChangeExtension(source, ".p12"));
        TargetFiles.Check(options.Overwrite, target);
        string password = ReadPassword(parsed, target);

        Pkcs12File.Save(target, identity, password, options);
        string cipher = options.Legacy ? "3DES" : "AES-256";
        CaOutput.Print(new CaReport(
            $"Exported {identity.Leaf} with its key.",
            ("File", $"{target} (keep it secret)"),
            ("Certificates", string.Join(", ", identity.Chain)),
            ("Encryption", password.Length == 0 ? $"{cipher}, with an empty password" : cipher)));
    }

    private string ReadPassword(ParseResult parsed, string target)
    {
        if (parsed.GetValue(noPassword))
        {
            if (parsed.IsGiven(passwordFile))
            {
                throw new CommandException("--no-password and --password-file exclude each other.");
            }

            return "";
        }

        string? given = PasswordSource.Given(parsed.GetValue(passwordFile), PasswordVariable);
        if (given is null && !PasswordSource.CanPrompt)
        {
            throw new CommandException(
                $"The export needs a password. Give it with --password-file or in the variable {PasswordVariable}, or say --no-password.");
        }

        return given ?? PasswordSource.PromptForNew(target);
    }
}
