using System.Globalization;
using System.Net;
using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.X509;

namespace MiniPacs.Pki;

/// <summary>The DNS names and IP addresses of the subjectAltName extension.</summary>
public static class HostNames
{
    private const int MaxNameLength = 253;
    private const int MaxLabelLength = 63;
    private const int IPv4Length = 4;
    private const int IPv6Length = 16;
    private const string WildcardPrefix = "*.";

    /// <summary>The name as DNS, SNI and certificates spell it. One that has no such form comes back as it is.</summary>
    public static string ToAscii(string host)
    {
        try
        {
            return System.Text.Ascii.IsValid(host) ? host : new IdnMapping().GetAscii(host.ToLowerInvariant());
        }
        catch (ArgumentException)
        {
            return host;
        }
    }

    internal static List<string> Read(X509Extensions? extensions)
    {
        var names = new List<string>();
        foreach (GeneralName name in GeneralNames.FromExtensions(extensions, X509Extensions.SubjectAlternativeName)?.GetNames() ?? [])
        {
            if (name.TagNo == GeneralName.IPAddress)
            {
                // Old tools have written an address with its mask, or as text. That matches nothing.
                byte[] octets = Asn1OctetString.GetInstance(name.Name).GetOctets();
                bool isAddress = octets.Length is IPv4Length or IPv6Length;
                names.Add(isAddress ? new IPAddress(octets).ToString() : "IP:#" + Convert.ToHexString(octets));
            }
            else if (name.TagNo == GeneralName.DnsName)
            {
                // An address written as a DNS name is a common mistake. It matches nothing, and the prefix shows why.
                string dns = ((IAsn1String)name.Name).GetString();
                names.Add(IPAddress.TryParse(dns, out _) ? "DNS:" + dns : dns);
            }
        }

        return names;
    }

    internal static bool IsValid(string name) => TryEncode(name) is not null;

    /// <summary>Takes a host name or an address, with or without OpenSSL's prefix <c>DNS:</c> or <c>IP:</c>.</summary>
    internal static GeneralName Encode(string name) => TryEncode(name) ?? throw new PkiException(
        $"'{name}' is neither a host name nor an IP address. Give one name at a time, with no port, like pacs.example.org or 192.0.2.7.");

    internal static bool MatchesAddress(string name, IPAddress address)
    {
        if (address.IsIPv4MappedToIPv6)
        {
            address = address.MapToIPv4();
        }

        // The bytes are compared, so that the scope of an IPv6 address does not count.
        return IPAddress.TryParse(name, out IPAddress? named) && named.GetAddressBytes().AsSpan().SequenceEqual(address.GetAddressBytes());
    }

    internal static bool MatchesDnsName(string name, string host)
    {
        name = name.TrimEnd('.');
        host = ToAscii(host.TrimEnd('.'));
        if (!name.StartsWith(WildcardPrefix, StringComparison.Ordinal))
        {
            return name.Equals(host, StringComparison.OrdinalIgnoreCase);
        }

        // A wildcard stands for exactly one label, and needs at least two after it.
        string domain = name[WildcardPrefix.Length..];
        int firstDot = host.IndexOf('.');
        return firstDot > 0 && domain.Contains('.') && host[(firstDot + 1)..].Equals(domain, StringComparison.OrdinalIgnoreCase);
    }

    private static GeneralName? TryEncode(string name)
    {
        name = WithoutOpenSslPrefix(name);
        if (IPAddress.TryParse(name, out IPAddress? address))
        {
            // The parser also takes "7", "10.1" and "[::1]:104", which nobody means as an address.
            bool isMeant = name.Contains(':') ? !name.Contains(']') : address.ToString() == name;
            return isMeant ? new GeneralName(GeneralName.IPAddress, new DerOctetString(address.GetAddressBytes())) : null;
        }

        string dns = ToAscii(name.TrimEnd('.'));
        return IsDnsName(dns) ? new GeneralName(GeneralName.DnsName, new DerIA5String(dns)) : null;
    }

    private static string WithoutOpenSslPrefix(string name)
    {
        foreach (string prefix in (ReadOnlySpan<string>)["DNS:", "IP:"])
        {
            if (name.StartsWith(prefix, StringComparison.OrdinalIgnoreCase))
            {
                return name[prefix.Length..];
            }
        }

        return name;
    }

    private static bool IsDnsName(string name)
    {
        string withoutWildcard = name.StartsWith(WildcardPrefix, StringComparison.Ordinal) ? name[WildcardPrefix.Length..] : name;
        string[] labels = withoutWildcard.Split('.');
        bool isMistypedAddress = labels[^1].All(char.IsAsciiDigit);
        return name.Length <= MaxNameLength && !isMistypedAddress && labels.All(IsLabel);
    }

    private static bool IsLabel(string label) =>
        label.Length is > 0 and <= MaxLabelLength && label.All(c => char.IsAsciiLetterOrDigit(c) || c is '-' or '_');
}
