using System.Formats.Asn1;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using System.Text.RegularExpressions;
using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.X500;
using Org.BouncyCastle.Asn1.X509;

namespace MiniPacs.Pki;

/// <summary>Reads and spells the subject and issuer of a certificate.</summary>
internal static class DistinguishedName
{
    private const int LongestCommonName = 64;

    private const string CommonNameOid = "2.5.4.3";
    private const string SerialNumberOid = "2.5.4.5";
    private const string CountryOid = "2.5.4.6";
    private const string EmailOid = "1.2.840.113549.1.9.1";
    private const string DomainComponentOid = "0.9.2342.19200300.100.1.25";

    /// <summary>Where an attribute has two labels, the first is the one that is written.</summary>
    private static readonly (string Label, string Oid)[] Labels =
    [
        ("CN", CommonNameOid), ("O", "2.5.4.10"), ("OU", "2.5.4.11"), ("C", CountryOid), ("ST", "2.5.4.8"), ("L", "2.5.4.7"),
        ("emailAddress", EmailOid), ("E", EmailOid), ("S", "2.5.4.8"), ("serialNumber", SerialNumberOid),
        ("DC", DomainComponentOid), ("UID", "0.9.2342.19200300.100.1.1"), ("street", "2.5.4.9"), ("title", "2.5.4.12"),
        ("SN", "2.5.4.4"), ("GN", "2.5.4.42"), ("postalCode", "2.5.4.17"), ("description", "2.5.4.13"),
    ];

    /// <summary>The form of RFC 4514, which begins with the attribute that is encoded last.</summary>
    public static string Format(X509Name name) =>
        string.Join(", ", AttributesOf(name).Reverse().Select(attribute => $"{attribute.Label}={EscapeCommas(attribute.Value)}"));

    /// <summary>The form in OpenSSL's index.txt: <c>/O=Clinic/CN=pacs</c>, in printable ASCII.</summary>
    public static string FormatForIndex(X509Name name) =>
        EscapeForIndex(string.Concat(AttributesOf(name).Select(attribute => $"/{attribute.Label}={attribute.Value}")));

    /// <summary>Whether a subject in the form of OpenSSL's index.txt has this common name.</summary>
    public static bool HasCommonNameInIndex(string subject, string name) =>
        Regex.IsMatch(subject, $@"/CN={Regex.Escape(EscapeForIndex(name))}($|/(?!CN=)[\w.]+=)", RegexOptions.IgnoreCase);

    /// <summary>Compares as RFC 5280 does. A value that cannot be decoded equals nothing.</summary>
    public static bool Same(X509Name one, X509Name other) => UntrustedData.Passes(() => one.Equivalent(other, inOrder: true));

    public static string? CommonName(X509Name name) => AttributesOf(name).LastOrDefault(attribute => attribute.Label == "CN").Value;

    /// <summary>Takes a bare common name, <c>CN=pacs, O=Clinic</c> or OpenSSL's <c>/O=Clinic/CN=pacs</c>.</summary>
    public static X509Name Parse(string text)
    {
        // Like RFC 4514, the builder takes first the attribute that is encoded last.
        var builder = new X500DistinguishedNameBuilder();
        foreach ((string label, string value) in InOrderOfRfc4514(text))
        {
            string oid = Array.Find(Labels, known => known.Label.Equals(label, StringComparison.OrdinalIgnoreCase)).Oid
                ?? throw new PkiException($"The subject '{text}' has the unknown attribute '{label}'. Write it like 'CN=pacs, O=Clinic'.");
            Add(builder, label, oid, value);
        }

        return X509Name.GetInstance(builder.Build().RawData);
    }

    public static string EscapeCommas(string value) => value.Replace(@"\", @"\\").Replace(",", @"\,");

    private static IEnumerable<(string Label, string Value)> InOrderOfRfc4514(string text)
    {
        if (!text.Contains('='))
        {
            return [("CN", text)];
        }

        return text.StartsWith('/') ? Split(text[1..], '/').Reverse() : Split(text, ',');
    }

    private static string EscapeForIndex(string text)
    {
        var escaped = new StringBuilder();
        foreach (byte value in Encoding.UTF8.GetBytes(text))
        {
            bool standsForItself = (char)value is >= ' ' and <= '~' and not '\\';
            escaped.Append(standsForItself ? ((char)value).ToString() : $"\\x{value:X2}");
        }

        return escaped.ToString();
    }

    private static void Add(X500DistinguishedNameBuilder builder, string label, string oid, string value)
    {
        if (BrokenRule(oid, value) is { } rule)
        {
            throw new PkiException($"The subject's {label} '{value}' {rule}.");
        }

        UniversalTagNumber stringType = oid switch
        {
            CountryOid or SerialNumberOid => UniversalTagNumber.PrintableString,
            EmailOid or DomainComponentOid => UniversalTagNumber.IA5String,
            _ => UniversalTagNumber.UTF8String,
        };
        try
        {
            builder.Add(oid, value, stringType);
        }
        catch (Exception e) when (e is ArgumentException or CryptographicException)
        {
            throw new PkiException($"The subject's {label} '{value}' may hold plain ASCII only.", e);
        }
    }

    private static string? BrokenRule(string oid, string value)
    {
        if (string.IsNullOrWhiteSpace(value) || value.Any(char.IsControl))
        {
            return "must be one line of text";
        }

        bool isTwoLetters = value.Length == 2 && value.All(char.IsAsciiLetter);
        return oid switch
        {
            CommonNameOid when value.Length > LongestCommonName => $"may have {LongestCommonName} characters at most",
            CountryOid when !isTwoLetters => "must be a country code of two letters",
            _ => null,
        };
    }

    /// <summary>A backslash makes the character after it part of the value, even if that is the separator.</summary>
    private static IEnumerable<(string Label, string Value)> Split(string text, char separator)
    {
        var attribute = new StringBuilder();
        for (int i = 0; i <= text.Length; i++)
        {
            bool endsAttribute = i == text.Length || text[i] == separator;
            if (!endsAttribute)
            {
                if (text[i] == '\\' && i + 1 < text.Length)
                {
                    i++;
                }

                attribute.Append(text[i]);
            }
            else if (attribute.Length > 0)
            {
                string[] pair = attribute.ToString().Split('=', 2, StringSplitOptions.TrimEntries);
                yield return (pair[0], pair.Length > 1 ? pair[1] : "");
                attribute.Clear();
            }
        }
    }

    private static IEnumerable<(string Label, string Value)> AttributesOf(X509Name name)
    {
        foreach (Asn1Encodable set in (Asn1Sequence)name.ToAsn1Object())
        {
            foreach (AttributeTypeAndValue pair in Rdn.GetInstance(set).GetTypesAndValues())
            {
                string oid = pair.Type.Id;
                string value = pair.Value is IAsn1String text ? text.GetString() : "#" + Convert.ToHexString(pair.Value.GetEncoded());
                yield return (Array.Find(Labels, known => known.Oid == oid).Label ?? oid, value);
            }
        }
    }
}
