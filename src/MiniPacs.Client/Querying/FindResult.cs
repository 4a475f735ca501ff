using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>How a C-FIND ended. Its matches were handed over as they came.</summary>
/// <param name="Final">The peer's final response.</param>
/// <param name="Connection">The association, after its end.</param>
public sealed record FindResult(DimseCommand Final, ConnectionRecord Connection)
{
    public int MatchCount { get; init; }

    /// <summary>Whether there were as many matches as <see cref="FindRequest.Limit"/> allows. The peer may have more.</summary>
    public bool ReachedLimit { get; init; }

    /// <summary>Whether the peer said that it does not support some of the keys, so that the matches may be too many.</summary>
    public bool KeysIgnored { get; init; }

    /// <summary>What was tolerated in the matches, without repeats.</summary>
    public IReadOnlyCollection<string> Warnings { get; init; } = [];

    /// <summary>Whether the peer failed, or the query was cancelled for another reason than its limit.</summary>
    public bool Failed => Final.Status.IsFailure || (Final.Status == DimseStatus.Cancelled && !ReachedLimit);
}
