using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>What a server accepts, or a client offers, under one version.</summary>
/// <param name="Version">Such as "1.2" or "SSL 3.0".</param>
/// <param name="IsSupported">Null if that could not be found out.</param>
/// <param name="Evidence">How it is known, or why it is not.</param>
public sealed record VersionFacts(string Version, bool? IsSupported, string Evidence)
{
    /// <summary>IANA names, in the peer's order of preference if it has one.</summary>
    public IReadOnlyList<string> Suites { get; init; } = [];

    /// <summary>
    /// Whether the order is the peer's own. A server may instead follow its client; null if there was nothing to choose from.
    /// </summary>
    public bool? HasOwnOrder { get; init; }

    /// <summary>The numbers of the connections on which a server showed this.</summary>
    internal IReadOnlyList<int> Connections { get; init; } = [];
}

/// <summary>A key exchange group, and the size of its curve or prime where known.</summary>
public sealed record KeyGroup(string Name, int? Bits)
{
    public bool IsFiniteField => Name.StartsWith("ffdhe", StringComparison.Ordinal) || Name.StartsWith("dh", StringComparison.Ordinal);
}

/// <summary>The peer's TLS parameters: facts, before any profile judges them.</summary>
public sealed record Survey
{
    /// <summary>Why there was no TLS with the peer at all; null if there was.</summary>
    public string? Problem { get; init; }

    /// <summary>Why the peer may have more suites or groups than are listed; null if the lists are whole.</summary>
    public string? Gap { get; init; }

    /// <summary>Each version, from the newest.</summary>
    public IReadOnlyList<VersionFacts> Versions { get; init; } = [];

    public IReadOnlyList<KeyGroup> Groups { get; init; } = [];

    /// <summary>Each chain as the peer sent it. A server may have an RSA and an ECDSA one.</summary>
    public IReadOnlyList<IReadOnlyList<Certificate>> Chains { get; init; } = [];

    /// <summary>The suites of all versions.</summary>
    internal IReadOnlyList<string> Suites { get; init; } = [];

    /// <summary>The numbers of the connections that it took.</summary>
    internal IReadOnlyList<int> Connections { get; init; } = [];

    /// <summary>A client's hellos, in order. One that tries again may offer more than it did at first.</summary>
    internal IReadOnlyList<TlsOffer> Hellos { get; init; } = [];

    /// <summary>A client's usual hello.</summary>
    internal TlsOffer? Hello => Hellos is [var first, ..] ? first : null;

    internal VersionFacts this[string version] => Versions.First(facts => facts.Version == version);

    internal static Survey Failed(string problem) =>
        new()
        {
            Problem = problem,
            Gap = problem,
            Versions = [.. TlsVersions.All.Select(version => new VersionFacts(version, IsSupported: null, problem))],
        };
}
