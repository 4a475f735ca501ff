using System.Net;
using System.Text;

namespace MiniPacs.Harness.Checks;

/// <summary>RFC 6125 only advises against these matches, so taking one is a warning.</summary>
internal sealed class WildcardCheck() : HostNameCheck(
    "cert.wildcard",
    "a wildcard that does not cover the host",
    $"{Clauses.HostName}, RFC 6125 6.4.3",
    "match a wildcard with exactly one label of a host name, and never with an address")
{
    protected override Finding? Obstacle(TestedPeer peer)
    {
        if (base.Obstacle(peer) is { } obstacle)
        {
            return obstacle;
        }

        var client = (ClientPeer)peer;
        bool isOneLabel = !IsAddress(client.CalledName) && !client.CalledName.Contains('.');
        if (isOneLabel || Wildcards(client).Length == 0)
        {
            return Finding.Skip(
                $"The client calls this machine '{client.CalledName}', of which no wildcard can cover too much.",
                "Have it use a name with a domain, or an IPv4 address.");
        }

        return null;
    }

    protected override CertificatePair Make(TestedPeer peer) => peer.Certificates.WithDnsNames(Wildcards((ClientPeer)peer), What);

    protected override Finding WhenAccepted(Finding failure, IReadOnlyList<Trial> trials, ProfileRules rules, TestedPeer peer) =>
        failure with { Verdict = Verdict.Warn, Evidence = $"{failure.Evidence} It was for {Wildcards((ClientPeer)peer).Listed()}." };

    /// <summary>
    /// Wildcards that cover our names only if they may stand for no label, for two, or for part of an address. A client that sends no
    /// SNI may be using any of our names, so none may cover one of them rightly.
    /// </summary>
    private static string[] Wildcards(ClientPeer client)
    {
        string[] names = [.. client.OurNames.Where(CanBecomeWildcard)];
        string[] rightful = [.. names.Where(name => !IsAddress(name)).Select(name => Wildcard(name, labels: 1))];
        return [.. names.SelectMany(TooWide).Except([.. rightful, "*"], StringComparer.OrdinalIgnoreCase)];
    }

    /// <summary>Whether it is an IPv4 address, or an ASCII host name with a domain that is no wildcard itself.</summary>
    private static bool CanBecomeWildcard(string name) =>
        name.Contains('.') && !name.Contains(':') && !name.StartsWith('*') && Ascii.IsValid(name);

    private static bool IsAddress(string name) => IPAddress.TryParse(name, out _);

    private static IEnumerable<string> TooWide(string name) =>
        IsAddress(name) ? [Wildcard(name, labels: 1)] : [Wildcard(name, labels: 0), Wildcard(name, labels: 2)];

    /// <summary>The name with a star in place of its first labels.</summary>
    private static string Wildcard(string name, int labels) => string.Join('.', name.Split('.').Skip(labels).Prepend("*"));
}
