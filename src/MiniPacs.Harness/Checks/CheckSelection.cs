using System.IO.Enumeration;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>Which checks run. A pattern is an id, a group such as <c>cert</c>, or an id with <c>*</c> for any text.</summary>
/// <param name="only">The checks to run; all if empty.</param>
/// <param name="skip">The checks to leave out.</param>
public sealed class CheckSelection(IReadOnlyList<string> only, IReadOnlyList<string> skip)
{
    public static CheckSelection All { get; } = new([], []);

    internal IReadOnlyList<string> Only => only;

    internal IReadOnlyList<string> Skip => skip;

    /// <exception cref="TlsSettingsException">A pattern matches nothing, or nothing is left.</exception>
    public IReadOnlyList<Check> Apply(CertificateRole peer)
    {
        IReadOnlyList<Check> checks = CheckCatalog.For(peer);
        if (only.Concat(skip).FirstOrDefault(pattern => !checks.Any(check => Matches(pattern, check.Id))) is { } unknown)
        {
            throw new TlsSettingsException(
                $"'{unknown}' is no check of a {peer.Name()}. 'minipacs check {peer.Name()} --list' shows them.");
        }

        IEnumerable<Check> wanted = only.Count == 0 ? checks : checks.Where(check => IsAmong(only, check));
        Check[] chosen = [.. wanted.Where(check => !IsAmong(skip, check))];
        if (chosen.Length == 0)
        {
            throw new TlsSettingsException("--only and --skip leave no check to run.");
        }

        return chosen;
    }

    internal static bool Matches(string pattern, string id) =>
        FileSystemName.MatchesSimpleExpression(pattern, id) || pattern.Equals(Check.GroupOf(id), StringComparison.OrdinalIgnoreCase);

    private static bool IsAmong(IReadOnlyList<string> patterns, Check check) => patterns.Any(pattern => Matches(pattern, check.Id));
}
