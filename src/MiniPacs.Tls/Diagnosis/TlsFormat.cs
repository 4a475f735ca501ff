using System.Globalization;

namespace MiniPacs.Tls;

/// <summary>How messages spell lists, versions and times.</summary>
internal static class TlsFormat
{
    private const int Shown = 6;

    /// <summary>A hello may list hundreds of suites. The transcript keeps them all; a sentence names the first few.</summary>
    public static string List(IEnumerable<string> items) => items.ToList() switch
    {
        [] => "none",
        { Count: <= Shown + 1 } all => string.Join(", ", all),
        var all => $"{string.Join(", ", all[..Shown])} and {all.Count - Shown} more",
    };

    public static string Version(string version) => version == TlsNames.Ssl3Name ? version : "TLS " + version;

    public static string Versions(TlsOffer offer)
    {
        string versions = List(offer.Versions.Select(Version));
        return offer.StatesOnlyHighestVersion ? $"at most {versions}" : versions;
    }

    public static string Seconds(TimeSpan time) => time.TotalSeconds.ToString("0.###", CultureInfo.InvariantCulture) + " s";
}
