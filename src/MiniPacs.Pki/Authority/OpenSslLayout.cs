using System.Buffers.Binary;
using System.Text;
using System.Text.RegularExpressions;
using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.X500;
using Org.BouncyCastle.Security;

namespace MiniPacs.Pki;

/// <summary>The parts of a CA folder that only OpenSSL and the programs built on it need.</summary>
internal static partial class OpenSslLayout
{
    private const string Heading = "# For \"openssl ca -config\".";

    /// <summary>The policy that dcmtk_ca.pl names, and its questions in the order in which scripts answer them.</summary>
    private const string ScriptSections = """

        [ policy_anything ]
        countryName = optional
        stateOrProvinceName = optional
        localityName = optional
        organizationName = optional
        organizationalUnitName = optional
        commonName = supplied
        emailAddress = optional

        [ req ]
        default_bits = 2048
        default_md = sha256
        utf8 = yes
        string_mask = utf8only
        distinguished_name = subject_questions
        attributes = further_questions

        [ subject_questions ]
        countryName = Country Name (2 letter code)
        countryName_min = 2
        countryName_max = 2
        stateOrProvinceName = State or Province Name (full name)
        localityName = Locality Name (eg, city)
        organizationName = Organization Name (eg, company)
        organizationalUnitName = Organizational Unit Name (eg, section)
        commonName = Common Name (eg, YOUR name)
        commonName_max = 64
        emailAddress = Email Address

        [ further_questions ]
        challengePassword = A challenge password
        unstructuredName = An optional company name

        """;

    /// <summary>Lets <c>openssl ca</c> and dcmtk_ca.pl work on the folder too.</summary>
    public static string Configuration(string folder) => $"""
        {Heading} MiniPacs takes no setting from this file. Correct "dir" if you move the folder.
        [ ca ]
        default_ca = this_ca

        [ this_ca ]
        dir = "{Escape(Path.GetFullPath(folder))}"
        certificate = $dir/cacert.pem
        private_key = $dir/private/cakey.pem
        database = $dir/index.txt
        serial = $dir/serial
        crlnumber = $dir/crlnumber
        new_certs_dir = $dir/newcerts
        default_md = sha256
        default_days = 730
        default_crl_days = 365
        unique_subject = no
        preserve = yes
        policy = any_subject
        x509_extensions = dicom_node

        [ any_subject ]
        commonName = supplied
        countryName = optional
        stateOrProvinceName = optional
        localityName = optional
        organizationName = optional
        organizationalUnitName = optional
        emailAddress = optional

        [ dicom_node ]
        basicConstraints = critical, CA:FALSE
        extendedKeyUsage = clientAuth, serverAuth
        subjectKeyIdentifier = hash
        authorityKeyIdentifier = keyid

        """ + ScriptSections;

    /// <summary>Adds what dcmtk_ca.pl needs to a configuration that MiniPacs 1.0 wrote. The owner's changes to it are kept.</summary>
    public static void CompleteConfiguration(string file)
    {
        // Latin-1 gives each byte back as it was, whatever the file's encoding.
        string text = File.Exists(file) ? Encoding.Latin1.GetString(PkiFile.ReadBytes(file)) : "";
        if (text.StartsWith(Heading, StringComparison.Ordinal) && !ScriptSection().IsMatch(text))
        {
            // The script looks for a new certificate in newcerts, and moves it to certs with a hashed name.
            Directory.CreateDirectory(Path.Combine(Path.GetDirectoryName(file)!, "newcerts"));
            string completed = OldCertificateFolder().Replace(text, "new_certs_dir = $$dir/newcerts") + ScriptSections;
            PkiFileWriter.Write(file, Encoding.Latin1.GetBytes(completed), overwrite: true);
        }
    }

    /// <summary>Gives the file the second name under which OpenSSL looks for it, such as <c>9d66eef0.0</c>.</summary>
    public static void LinkByHash(string file, Certificate certificate)
    {
        string stem = Path.Combine(Path.GetDirectoryName(file)!, SubjectHash(certificate));
        string link = Enumerable.Range(0, int.MaxValue).Select(n => $"{stem}.{n}").First(name => !Path.Exists(name));
        try
        {
            File.CreateSymbolicLink(link, Path.GetFileName(file));
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // Windows and some file systems allow no links.
            PkiFileWriter.Write(link, certificate.ToPem(), overwrite: false);
        }
    }

    /// <summary>What <c>openssl x509 -hash</c> prints: a digest of the name, in lower case and with its spaces folded.</summary>
    public static string SubjectHash(Certificate certificate)
    {
        var canonical = new List<byte>();
        foreach (Asn1Encodable rdn in (Asn1Sequence)certificate.Parsed.SubjectDN.ToAsn1Object())
        {
            AttributeTypeAndValue[] attributes = Rdn.GetInstance(rdn).GetTypesAndValues();
            Asn1Encodable[] folded = [.. attributes.Select(attribute => new DerSequence(attribute.Type, Fold(attribute.Value)))];
            canonical.AddRange(new DerSet(folded).GetDerEncoded());
        }

        byte[] digest = DigestUtilities.CalculateDigest("SHA-1", canonical.ToArray());
        return $"{BinaryPrimitives.ReadUInt32LittleEndian(digest):x8}";
    }

    [GeneratedRegex(@"^\s*\[\s*(policy_anything|req)\s*\]", RegexOptions.Multiline)]
    private static partial Regex ScriptSection();

    [GeneratedRegex(@"^new_certs_dir = \$dir/certs(?=\r?$)", RegexOptions.Multiline)]
    private static partial Regex OldCertificateFolder();

    private static string Escape(string value) => value.Replace(@"\", @"\\").Replace("\"", "\\\"").ReplaceLineEndings("");

    private static Asn1Encodable Fold(Asn1Encodable value)
    {
        if (value is not IAsn1String text)
        {
            return value;
        }

        // Only the spaces and capitals of ASCII count.
        string[] words = text.GetString().Split([' ', '\t', '\n', '\v', '\f', '\r'], StringSplitOptions.RemoveEmptyEntries);
        IEnumerable<char> lowerCase = string.Join(' ', words).Select(c => char.IsAsciiLetterUpper(c) ? char.ToLowerInvariant(c) : c);
        return new DerUtf8String(string.Concat(lowerCase));
    }
}
