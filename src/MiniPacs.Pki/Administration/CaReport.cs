using MiniPacs.IO;

namespace MiniPacs.Pki;

/// <summary>What a command of the CA tells its user: a headline, labelled facts under it, and warnings.</summary>
public sealed record CaReport(string Headline, params (string Label, string? Value)[] Facts)
{
    private const int ColumnGap = 2;
    private const int LeastRsaBits = 2048;
    private const int LeastEcdsaBits = 256;

    public IReadOnlyList<string> Warnings { get; init; } = [];

    public static CaReport Created(CaFolder ca, string? password, CaFolder? parent) =>
        new($"Created the CA '{ca.Certificate.Subject}'.",
            ("Signed by", parent?.Certificate.Subject),
            ("Expires", Date(ca.Certificate.NotAfter)),
            ("Peers trust", ca.TrustFile),
            ("CRL", ca.CrlFile),
            ("Key", KeyFile(ca.KeyFile, password)))
        {
            Warnings = WarningsOf(ca.Certificate, parent),
        };

    public static CaReport Extended(CaFolder ca, CaFolder? parent) =>
        new($"Extended the CA '{ca.Certificate.Subject}'. What it has issued stays valid.",
            ("Expires", Date(ca.Certificate.NotAfter)),
            ("Old copy", ca.CertificateFile + ".old"))
        {
            Warnings = WarningsOf(ca.Certificate, parent),
        };

    public static CaReport Issued(CaFolder ca, Certificate certificate, params (string Label, string? Value)[] files)
    {
        string subject = certificate.Subject.Length > 0 ? certificate.Subject : certificate.Name;
        string hostNames = certificate.Names.Count > 0 ? string.Join(", ", certificate.Names) : "none (a server should have them: --san)";
        (string Label, string? Value)[] facts =
        [
            ("Host names", certificate.IsCa ? null : hostNames),
            ("Expires", Date(certificate.NotAfter)),
            .. files,
            ("Peers trust", ca.TrustFile),
        ];
        return new CaReport($"Issued '{subject}' with serial {certificate.SerialNumber}.", facts)
        {
            Warnings = WarningsOf(certificate, ca),
        };
    }

    public static string Date(DateTimeOffset? time) => time is null ? "" : PkiFormat.Date(time.Value);

    /// <summary>A key's kind and size, such as RSA 2048.</summary>
    public static string Key(KeyType type, int bits)
    {
        string kind = type == KeyType.Other ? "other" : type.ToString().ToUpperInvariant();
        return $"{kind} {bits}";
    }

    public static string KeyFile(string path, string? password) =>
        $"{path} ({(password is null ? "not encrypted" : "encrypted")}; keep it secret)";

    /// <summary>Writes the headline, and the facts that have a value. The warnings are left to the caller.</summary>
    public void Write(TextWriter output)
    {
        output.WriteLine(ControlCharacters.Escape(Headline));
        int labelWidth = Facts.Select(fact => fact.Label.Length).DefaultIfEmpty().Max() + ColumnGap;
        foreach ((string label, string? value) in Facts)
        {
            if (!string.IsNullOrEmpty(value))
            {
                output.WriteLine($"  {label.PadRight(labelWidth)}{ControlCharacters.Escape(value)}");
            }
        }
    }

    /// <summary>What peers will hold against a new certificate.</summary>
    private static List<string> WarningsOf(Certificate certificate, CaFolder? issuer)
    {
        var warnings = new List<string>();
        int leastBits = certificate.KeyType == KeyType.Rsa ? LeastRsaBits : LeastEcdsaBits;
        if (certificate.KeyBits < leastBits)
        {
            warnings.Add(
                $"The key ({Key(certificate.KeyType, certificate.KeyBits)}) is weak: only the profiles for old devices accept it.");
        }

        // Less than a day does not count, since a CA that was made just before with the same lifetime ends a moment earlier.
        Certificate? endsFirst = issuer?.Chain.FirstOrDefault(ca => ca.NotAfter.AddDays(1) < certificate.NotAfter);
        if (endsFirst is not null)
        {
            warnings.Add(
                $"The CA {endsFirst} expires first, on {Date(endsFirst.NotAfter)}, and this certificate stops working then. " +
                "'minipacs ca renew DIR' extends a CA.");
        }

        return warnings;
    }
}
