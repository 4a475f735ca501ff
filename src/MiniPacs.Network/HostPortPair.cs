namespace MiniPacs.Network;

/// <summary>A host and a port that were written as one word. The port is all digits, but its range is not checked.</summary>
public sealed record HostPortPair(string Host, string Port)
{
    /// <summary>Splits <c>pacs:104</c> or <c>[::1]:104</c>. Null for any other word, such as a bare IPv6 address.</summary>
    public static HostPortPair? Parse(string word)
    {
        int colon = word.LastIndexOf(':');
        if (colon < 1)
        {
            return null;
        }

        string host = word[..colon];
        string port = word[(colon + 1)..];
        bool isHost = host is ['[', _, .., ']'] || !host.Contains(':', StringComparison.Ordinal);
        bool isPort = port.Length > 0 && port.All(char.IsAsciiDigit);
        return isHost && isPort ? new HostPortPair(host.Trim('[', ']'), port) : null;
    }
}
