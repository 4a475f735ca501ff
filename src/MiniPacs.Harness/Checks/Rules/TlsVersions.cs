using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>The protocol versions, by the names that the TLS layer gives them.</summary>
internal static class TlsVersions
{
    public const string Ssl3 = "SSL 3.0";
    public const string Tls10 = "1.0";
    public const string Tls11 = "1.1";
    public const string Tls12 = "1.2";
    public const string Tls13 = "1.3";

    /// <summary>From the newest.</summary>
    public static readonly string[] All = [Tls13, Tls12, Tls11, Tls10, Ssl3];

    public static readonly string[] BeforeTls13 = [Tls12, Tls11, Tls10, Ssl3];

    public static string Title(string version) => version == Ssl3 ? version : $"TLS {version}";

    /// <summary>"TLS 1.3 and 1.2".</summary>
    public static string Title(IEnumerable<string> versions) => Title(versions.Listed());

    public static bool IsOlder(string version, string than) => Array.IndexOf(All, version) > Array.IndexOf(All, than);

    /// <summary>Reads "1.2", "TLS 1.2" or "TLSv1.2", in any letter case.</summary>
    /// <exception cref="TlsSettingsException">The name is none of TLS 1.0 to 1.3.</exception>
    public static string Parse(string name)
    {
        string number = name.Trim().ToUpperInvariant().TrimStart('T', 'L', 'S', 'V', ' ');
        if (number is not (Tls10 or Tls11 or Tls12 or Tls13))
        {
            throw new TlsSettingsException($"'{name}' is not a TLS version. Use 1.0, 1.1, 1.2 or 1.3.");
        }

        return number;
    }
}
