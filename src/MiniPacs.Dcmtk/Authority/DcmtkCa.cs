using MiniPacs.IO;
using MiniPacs.Pki;

namespace MiniPacs.Dcmtk;

/// <summary>dcmtk's <c>dcmtk_ca.pl</c>. It asks its questions on a terminal, and takes defaults without one.</summary>
internal sealed class DcmtkCa(DcmtkCaArguments given, IDcmtkConsole console)
{
    private const int CaRsaBits = 4096;
    private const int NodeRsaBits = 2048;
    private const int LongestCommonName = 64;

    private const string Usage = """
        usage: dcmtk_ca newca [options] DIR                     create a CA
               dcmtk_ca mkcert [options] DIR CERTFILE KEYFILE   issue a key and a certificate

          -type rsa|ecdsa    the kind of key (default: rsa)
          -bits N            its size (default: 4096 for newca, 2048 for mkcert)
          -days N            the lifetime (default: 3650 for newca, 730 for mkcert)
          -des yes|no        whether the key is encrypted (default: yes, if there is a pass phrase)
          -pkcs12 FILE       mkcert: also write a PKCS#12 file
          -pkcs12name NAME   mkcert: the name inside it

        Pass phrases come from $MINIPACS_CA_PASSWORD, $MINIPACS_KEY_PASSWORD and $MINIPACS_EXPORT_PASSWORD, else from the terminal.
        """;

    // OpenSSL's questions in OpenSSL's order, which scripts that drive a terminal wait for.
    private static readonly (string Attribute, string Question)[] Questions =
    [
        ("C", "Country Name (2 letter code)"),
        ("ST", "State or Province Name (full name)"),
        ("L", "Locality Name (eg, city)"),
        ("O", "Organization Name (eg, company)"),
        ("OU", "Organizational Unit Name (eg, section)"),
        ("CN", "Common Name (eg, YOUR name)"),
        ("emailAddress", "Email Address"),
    ];

    /// <returns>The exit code.</returns>
    public static int Run(string[] args, IDcmtkConsole console)
    {
        try
        {
            if (args is [] or ["-h" or "-help" or "--help"])
            {
                console.Output.WriteLine(Usage);
            }
            else
            {
                new DcmtkCa(new DcmtkCaArguments(args), console).RunCommand();
            }

            return DcmtkExitCode.Success;
        }
        catch (UsageException e)
        {
            console.Errors.WriteLine("error: " + ControlCharacters.Escape(e.Explain(console)));
            console.Errors.WriteLine(Usage);
        }
        catch (Exception e) when (DcmtkException.IsExpected(e))
        {
            console.Errors.WriteLine("error: " + ControlCharacters.Escape(e.Message));
        }

        return DcmtkExitCode.Failure;
    }

    /// <summary>The password from the variable, else from the terminal. Null if there is neither.</summary>
    private static string? NewPassword(string variable, string what)
    {
        string? password = Environment.GetEnvironmentVariable(variable);
        if (password is null && PasswordSource.CanPrompt)
        {
            password = PasswordSource.PromptForNew(what);
        }

        return password;
    }

    private void RunCommand()
    {
        switch (given.Parameters)
        {
            case ["newca", var folder]:
                NewCa(folder);
                break;
            case ["mkcert", var folder, var certificateFile, var keyFile]:
                MakeCertificate(folder, certificateFile, keyFile);
                break;
            default:
                throw new UsageException($"'{string.Join(' ', given.Parameters)}' is neither of the two commands");
        }
    }

    private void NewCa(string folder)
    {
        CaFolder.CheckFree(folder);
        CertificateSpec spec = ReadSpec(CaRsaBits);
        string? password = ReadKeyPassword(PasswordSource.CaVariable, "the CA's key");
        string subject = AskForSubject(CaFolder.NewName());
        CaFolder ca = CaFolder.Create(folder, spec with { Subject = subject }, password);
        Print(CaReport.Created(ca, password, parent: null));
    }

    private void MakeCertificate(string folder, string certificateFile, string keyFile)
    {
        CaFolder ca = CaFolder.Open(folder, PasswordSource.Standard(option: null, variable: PasswordSource.CaVariable));
        CertificateSpec spec = ReadSpec(NodeRsaBits);
        string? pkcs12File = given.Value("-pkcs12");
        string? pkcs12Name = given.Value("-pkcs12name");
        if (pkcs12File is null && pkcs12Name is not null)
        {
            throw new UsageException("-pkcs12name needs -pkcs12");
        }

        string[] targets = pkcs12File is null ? [certificateFile, keyFile] : [certificateFile, keyFile, pkcs12File];
        PkiFileWriter.CheckTargets(overwrite: false, targets);
        string? password = ReadKeyPassword(PasswordSource.KeyVariable, keyFile);
        string fileName = Path.GetFileNameWithoutExtension(certificateFile);
        string subject = AskForSubject(fileName.Length is > 0 and <= LongestCommonName ? fileName : "DICOM node");

        // Opening the CA's key asks for its password. If that is wrong, nobody should have typed the export's in vain.
        _ = ca.Issuer;
        string pkcs12Password = "";
        if (pkcs12File is not null)
        {
            pkcs12Password = NewPassword(ExportedIdentity.PasswordVariable, pkcs12File) ?? "";
        }

        Identity identity = ca.Issue(spec with { Subject = subject });
        identity.Save(certificateFile, keyFile, password);
        string? pkcs12Note = null;
        if (pkcs12File is not null)
        {
            Pkcs12File.Save(pkcs12File, identity.WithIssuersFrom(ca.Chain), pkcs12Password, new Pkcs12Options { Name = pkcs12Name });
            pkcs12Note = pkcs12Password.Length == 0 ? $"{pkcs12File} (empty password; keep it secret)" : pkcs12File;
        }

        Print(CaReport.Issued(
            ca, identity.Leaf, ("Certificate", certificateFile), ("Key", CaReport.KeyFile(keyFile, password)), ("PKCS#12", pkcs12Note)));
    }

    /// <summary>The kind of key and the lifetime. The subject is still to be asked for.</summary>
    private CertificateSpec ReadSpec(int defaultRsaBits)
    {
        string typeName = given.Value("-type")?.ToLowerInvariant() ?? "rsa";
        KeyType type = NewKeyRules.FindType(typeName)
            ?? throw new DcmtkException($"MiniPacs does not support -type {typeName}: DICOM's TLS profiles use rsa and ecdsa only.");
        return new CertificateSpec(Subject: "")
        {
            KeyType = type,
            KeyBits = given.Number("-bits") ?? NewKeyRules.DefaultBits(type, defaultRsaBits),
            NotAfter = given.Number("-days") is { } days ? DateTimeOffset.UtcNow.AddDays(days) : null,
        };
    }

    /// <returns>Null to leave the key unencrypted.</returns>
    private string? ReadKeyPassword(string variable, string what)
    {
        string? encrypt = given.Value("-des")?.ToLowerInvariant();
        if (encrypt is not (null or "yes" or "no"))
        {
            throw new UsageException($"-des must be yes or no, not '{encrypt}'");
        }

        if (encrypt == "no")
        {
            return null;
        }

        string? password = NewPassword(variable, what);
        if (!string.IsNullOrEmpty(password))
        {
            return password;
        }

        if (encrypt == "yes")
        {
            throw new DcmtkException($"-des yes needs a pass phrase. Set {variable}, or run on a terminal.");
        }

        Warn($"There is no pass phrase for {what}, so it is not encrypted. Set {variable} to have one.");
        return null;
    }

    /// <returns>The subject in OpenSSL's form, such as <c>/C=DE/CN=pacs</c>.</returns>
    private string AskForSubject(string defaultCommonName)
    {
        string subject = "";
        foreach ((string attribute, string question) in Questions)
        {
            string answer = Ask(question, byDefault: attribute == "CN" ? defaultCommonName : "");

            // As in OpenSSL, a dot leaves the attribute out.
            if (answer is not ("" or "."))
            {
                string escaped = answer.Replace(@"\", @"\\").Replace("/", @"\/");
                subject += $"/{attribute}={escaped}";
            }
        }

        if (subject.Length == 0)
        {
            throw new DcmtkException("The certificate needs a name. Answer at least the Common Name.");
        }

        return subject;
    }

    private string Ask(string question, string byDefault)
    {
        if (!PasswordSource.CanPrompt)
        {
            return byDefault;
        }

        console.Errors.Write($"{question} [{byDefault}]:");
        string? typed = Console.ReadLine()?.Trim();
        return string.IsNullOrEmpty(typed) ? byDefault : typed;
    }

    private void Print(CaReport report)
    {
        report.Write(console.Output);
        foreach (string warning in report.Warnings)
        {
            Warn(warning);
        }
    }

    private void Warn(string message) => console.Errors.WriteLine("Warning: " + ControlCharacters.Escape(message));
}
