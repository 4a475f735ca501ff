using System.Globalization;
using Org.BouncyCastle.Math;

namespace MiniPacs.Pki;

/// <summary>OpenSSL's index.txt. Lines that do not change are written back as they were.</summary>
internal sealed class CaIndex
{
    // A line has six fields, separated by tabs: status, expiry, revocation, serial number, file name and subject.
    private const int FieldCount = 6;
    private const string Valid = "V";
    private const string Revoked = "R";
    private const string Expired = "E";
    private const string NoFileName = "unknown";

    // As in a certificate, a time from 1950 to 2049 has two digits for its year (RFC 5280 4.1.2.5).
    private const string ShortTimeFormat = "yyMMddHHmmss'Z'";
    private const string LongTimeFormat = "yyyyMMddHHmmss'Z'";
    private const int ShortTimeLength = 13;
    private const int FirstLongYear = 2050;

    /// <summary>OpenSSL's names, in the order of <see cref="RevocationReason"/>.</summary>
    private static readonly string[] Reasons =
        ["unspecified", "keyCompromise", "CACompromise", "affiliationChanged", "superseded", "cessationOfOperation", "certificateHold"];

    private readonly string path;
    private readonly List<(string Line, CaEntry? Entry)> lines = [];

    public CaIndex(string path)
    {
        this.path = path;
        if (!File.Exists(path))
        {
            // Going on without it would quietly take every revocation back.
            throw new PkiException(
                $"The CA's register '{path}' is missing. Restore it; if this CA never had one, create it as an empty file.");
        }

        string[] text = PkiFile.ReadText(path).ReplaceLineEndings("\n").Split('\n');
        for (int i = 0; i < text.Length; i++)
        {
            string line = text[i];
            if (line.StartsWith('#'))
            {
                lines.Add((line, null));
            }
            else if (!string.IsNullOrWhiteSpace(line))
            {
                CaEntry entry = Parse(line) ?? throw new PkiException(
                    $"Line {i + 1} of '{path}' is damaged. Correct it, or restore the file: nothing was changed.");
                lines.Add((line, entry));
            }
        }
    }

    public IEnumerable<CaEntry> Entries => lines.Select(line => line.Entry).OfType<CaEntry>();

    public static BigInteger? ParseSerial(string text)
    {
        // Old CAs have issued negative serial numbers.
        string digits = text.StartsWith('-') ? text[1..] : text;
        return digits.Length > 0 && digits.All(char.IsAsciiHexDigit) ? new BigInteger(text, 16) : null;
    }

    public static CaEntry EntryOf(Certificate certificate) => new(
        certificate.SerialNumber, DistinguishedName.FormatForIndex(certificate.Parsed.SubjectDN), certificate.NotAfter,
        RevokedAt: null, RevocationReason.Unspecified);

    public CaEntry? Find(string serial) => Entries.FirstOrDefault(entry => entry.SerialNumber == serial);

    /// <summary>Adds the certificate's line, or replaces it.</summary>
    public void Put(CaEntry entry)
    {
        string status = entry.RevokedAt is null ? Valid : Revoked;
        string line = string.Join(
            '\t', status, FormatTime(entry.NotAfter), FormatRevocation(entry), entry.SerialNumber, NoFileName, entry.Subject);
        int at = lines.FindIndex(old => old.Entry?.SerialNumber == entry.SerialNumber);
        if (at < 0)
        {
            lines.Add((line, entry));
        }
        else
        {
            lines[at] = (line, entry);
        }
    }

    public void Save()
    {
        // By default OpenSSL refuses to open an index in which a subject appears twice, as it does after a renewal.
        IEnumerable<CaEntry> current = Entries.Where(entry => entry.RevokedAt is null);
        bool hasSubjectTwice = current.CountBy(entry => entry.Subject).Any(count => count.Value > 1);
        if (hasSubjectTwice)
        {
            PkiFileWriter.Write(path + ".attr", "unique_subject = no\n", overwrite: true);
        }

        PkiFileWriter.Write(path, string.Concat(lines.Select(line => line.Line + "\n")), overwrite: true);
    }

    private static CaEntry? Parse(string line)
    {
        if (line.Split('\t', FieldCount) is not [var status, var expiry, var revocation, var number, _, var subject])
        {
            return null;
        }

        // The field for the revocation has its time, and perhaps a reason after a comma.
        string[] timeAndReason = revocation.Split(',');
        DateTimeOffset? revokedAt = status == Revoked ? ParseTime(timeAndReason[0]) : null;
        DateTimeOffset? notAfter = ParseTime(expiry);
        BigInteger? serial = ParseSerial(number);
        bool hasValidStatus = status is Valid or Expired || revokedAt is not null;
        if (!hasValidStatus || notAfter is null || serial is null)
        {
            return null;
        }

        return new CaEntry(PkiFormat.Serial(serial), subject, notAfter.Value, revokedAt, ParseReason(timeAndReason.ElementAtOrDefault(1)));
    }

    private static RevocationReason ParseReason(string? name)
    {
        int index = Array.FindIndex(Reasons, known => known.Equals(name, StringComparison.OrdinalIgnoreCase));
        return name switch
        {
            // OpenSSL writes these three in place of a reason that it has further details for.
            "keyTime" => RevocationReason.KeyCompromise,
            "CAkeyTime" => RevocationReason.CaCompromise,
            "holdInstruction" => RevocationReason.CertificateHold,
            _ when index >= 0 => (RevocationReason)index,
            _ => RevocationReason.Unspecified,
        };
    }

    private static DateTimeOffset? ParseTime(string text)
    {
        if (text.Length == ShortTimeLength)
        {
            string century = text[0] < '5' ? "20" : "19";
            text = century + text;
        }

        bool isTime = DateTimeOffset.TryParseExact(
            text, LongTimeFormat, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out DateTimeOffset time);
        return isTime ? time : null;
    }

    private static string FormatRevocation(CaEntry entry)
    {
        if (entry.RevokedAt is not { } when)
        {
            return "";
        }

        return entry.Reason == RevocationReason.Unspecified ? FormatTime(when) : $"{FormatTime(when)},{Reasons[(int)entry.Reason]}";
    }

    private static string FormatTime(DateTimeOffset time)
    {
        string format = time.UtcDateTime.Year < FirstLongYear ? ShortTimeFormat : LongTimeFormat;
        return time.UtcDateTime.ToString(format, CultureInfo.InvariantCulture);
    }
}
