using System.Globalization;
using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>How evidence and reports spell things.</summary>
internal static class EvidenceFormat
{
    public static string Name(this CertificateRole role) => role == CertificateRole.Server ? "server" : "client";

    public static string Name(this Verdict verdict) => verdict.ToString().ToLowerInvariant();

    /// <summary>"a, b and c".</summary>
    public static string Listed(this IEnumerable<string> items) => items.ToArray() switch
    {
        [] => "none",
        [var only] => only,
        [.. var most, var last] => $"{string.Join(", ", most)} and {last}",
    };

    public static string Day(this DateTimeOffset time) => time.UtcDateTime.ToString("yyyy-MM-dd", CultureInfo.InvariantCulture);

    public static string Seconds(this TimeSpan time) => string.Create(CultureInfo.InvariantCulture, $"{time.TotalSeconds:0.##} s");

    public static string Counted(this int count, string noun) => $"{count} {noun}{(count == 1 ? "" : "s")}";

    public static string Key(this Certificate certificate) => certificate.KeyType switch
    {
        KeyType.Rsa => $"RSA {certificate.KeyBits}",
        KeyType.Ecdsa => $"ECDSA {certificate.KeyBits}",
        _ => $"{KeyKind.Of(certificate)} {certificate.KeyBits}",
    };

    /// <summary>A phrase as a sentence.</summary>
    public static string Sentence(this string phrase) => char.ToUpperInvariant(phrase[0]) + phrase[1..].TrimEnd('.') + ".";
}
