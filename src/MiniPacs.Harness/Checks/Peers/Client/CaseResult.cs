namespace MiniPacs.Harness.Checks;

/// <summary>What happened in one case.</summary>
/// <param name="Connections">Those on which the client said anything, in order.</param>
/// <param name="Absence">What to make of the case if there are none.</param>
internal sealed record CaseResult(IReadOnlyList<ClientConnection> Connections, Attempt Absence)
{
    /// <summary>The longest time from one connection's start to the next.</summary>
    public TimeSpan LongestPause => Connections.Zip(Connections.Skip(1), (one, next) => next.Started - one.Started).DefaultIfEmpty().Max();

    /// <summary>Any acceptance decides. Silence comes next, as it may hide one, and then the handshake that went furthest.</summary>
    public Attempt Judge(bool mayLackOffer)
    {
        Attempt[] attempts = [.. Connections.Select(connection => connection.Judge(mayLackOffer))];
        int accepted = Array.FindIndex(attempts, attempt => attempt.Outcome == Outcome.Accepted);
        if (accepted > 0)
        {
            return attempts[accepted] with { Detail = $"{attempts[accepted].Detail}, when the client tried again", IsUnfinished = true };
        }

        if (accepted == 0)
        {
            return attempts[0];
        }

        Attempt? silent = Array.Find(attempts, attempt => attempt.TimedOut);
        Attempt? furthest = attempts.MaxBy(attempt => attempt.Tls?.Step);
        return silent ?? furthest ?? Absence;
    }
}
