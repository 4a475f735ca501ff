using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary><c>minipacs ca truststore</c>.</summary>
internal sealed class TrustStoreCommand
{
    private readonly Argument<string[]> sources =
        Flag.Arguments("FILE-OR-DIR", "A CA's folder, or a file or folder of certificates to trust.");
    private readonly Option<string?> output =
        Flag.One("--out", "FILE-OR-DIR", "Where it goes (default: truststore.p12). A name that ends in .jks gives JKS, any other PKCS#12.");
    private readonly Option<string?> passwordFile = Flag.One(
        "--password-file", "FILE",
        $"Read the trust store's password from this file. Otherwise it comes from {ExportedIdentity.PasswordVariable}, or there is none.");
    private readonly Option<bool> force = CaFlags.Force();

    public Command Create()
    {
        var command = new Command("truststore", "Write a trust store for a Java program. It holds certificates, and no key.");
        command.AddAll(sources, output, passwordFile, force);
        command.SetAction(Run);
        return command.WithExamples(
            "minipacs ca truststore myca", "minipacs ca truststore myca us-1.pem --password-file secret.txt --out trust.jks");
    }

    private void Run(ParseResult parsed)
    {
        ExportedTrust trust = ExportedTrust.Load(parsed.All(sources));
        CaOutput.Warn(trust.Warnings);
        bool overwrite = parsed.GetValue(force);
        string target = TargetFiles.ForTrustStore(parsed.GetValue(output), overwrite);
        string? password = PasswordSource.Given(parsed.GetValue(passwordFile), ExportedIdentity.PasswordVariable);
        JavaStoreType type = target.EndsWith(".jks", StringComparison.OrdinalIgnoreCase) ? JavaStoreType.Jks : JavaStoreType.Pkcs12;

        PkiFileWriter.Write(target, JavaTrustStore.Encode(trust.Certificates, type, password), overwrite);
        string typeName = type.ToString().ToUpperInvariant();
        CaOutput.Print(new CaReport(
            "Wrote a trust store for Java.",
            ("File", target),
            ("Type", string.IsNullOrEmpty(password) ? $"{typeName}, without a password" : typeName),
            ("Certificates", string.Join(", ", trust.Certificates))));
        CaOutput.PrintNextStep($"name it in the program's settings, or run java -Djavax.net.ssl.trustStore={target}");
    }
}
