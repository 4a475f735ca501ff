using System.Globalization;

namespace MiniPacs.Pacs;

/// <summary>A node that the PACS may connect to.</summary>
public sealed record KnownPeer(string AeTitle, string Host, int Port, bool UsesTls = false)
{
    private const string TlsScheme = "tls://";

    /// <summary>Reads <c>AET=[tls://]HOST:PORT</c>. An IPv6 address stands in brackets.</summary>
    /// <exception cref="ServerSettingsException">The text has another form.</exception>
    public static KnownPeer Parse(string text)
    {
        // A title may contain an equals sign, and an IPv6 address contains colons, so the last of each is the separator.
        int equalsSign = text.LastIndexOf('=');
        string address = text[(equalsSign + 1)..].Trim();
        bool usesTls = address.StartsWith(TlsScheme, StringComparison.OrdinalIgnoreCase);
        if (usesTls)
        {
            address = address[TlsScheme.Length..];
        }

        int colon = address.LastIndexOf(':');
        string host = colon < 0 ? "" : address[..colon];
        bool portIsNumber = ushort.TryParse(address.AsSpan(colon + 1), NumberStyles.None, CultureInfo.InvariantCulture, out ushort port);
        if (equalsSign <= 0 || !IsHost(host) || !portIsNumber || port == 0)
        {
            throw new ServerSettingsException(
                $"--peer '{text}' must be AET=HOST:PORT or AET=tls://HOST:PORT, such as VIEWER=tls://viewer.example.org:2762.");
        }

        return new KnownPeer(text[..equalsSign].Trim(), host.Trim('[', ']'), port, usesTls);
    }

    private static bool IsHost(string host) => Uri.CheckHostName(host) switch
    {
        UriHostNameType.Unknown => false,
        UriHostNameType.IPv6 => host.StartsWith('['),
        _ => true,
    };
}
