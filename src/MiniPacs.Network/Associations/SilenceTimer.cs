namespace MiniPacs.Network;

/// <summary>Aborts an association whose peer has been silent for too long. One timer serves, so that I/O only notes the time.</summary>
internal sealed class SilenceTimer : IDisposable
{
    private readonly UpperLayer link;
    private readonly Func<(TimeSpan Limit, string Failing)> currentLimit;
    private readonly TimeSpan shortestLimit;
    private readonly ITimer timer;

    /// <param name="link">The association's link.</param>
    /// <param name="options">Its limits.</param>
    /// <param name="currentLimit">The limit that holds now, and what the peer has failed to do when it passes.</param>
    public SilenceTimer(UpperLayer link, AssociationOptions options, Func<(TimeSpan Limit, string Failing)> currentLimit)
    {
        this.link = link;
        this.currentLimit = currentLimit;
        shortestLimit = Shorter(options.IdleTimeout, Shorter(options.DimseTimeout, options.ArtimTimeout));

        // The timer starts only once the field is set, since its callback uses the field.
        timer = options.Time.CreateTimer(_ => Check(), state: null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
        timer.Change(shortestLimit, Timeout.InfiniteTimeSpan);
    }

    public void Dispose() => timer.Dispose();

    /// <summary>The shorter of two limits. An infinite one is a negative time, so it cannot simply be compared.</summary>
    private static TimeSpan Shorter(TimeSpan a, TimeSpan b)
    {
        if (a == Timeout.InfiniteTimeSpan)
        {
            return b;
        }

        if (b == Timeout.InfiniteTimeSpan)
        {
            return a;
        }

        return a < b ? a : b;
    }

    // The limit that holds can change at any moment, so the next check is never further off than the shortest limit.
    private void Check()
    {
        (TimeSpan limit, string failing) = currentLimit();
        TimeSpan silence = link.Transport.Silence;
        if (limit == Timeout.InfiniteTimeSpan)
        {
            timer.Change(shortestLimit, Timeout.InfiniteTimeSpan);
        }
        else if (silence < limit)
        {
            timer.Change(Shorter(shortestLimit, limit - silence), Timeout.InfiniteTimeSpan);
        }
        else
        {
            _ = link.AbortAsync(Endings.Timeout(failing, limit));
        }
    }
}
