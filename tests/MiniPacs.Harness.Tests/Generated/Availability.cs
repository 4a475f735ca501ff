namespace MiniPacs.Harness.Tests.Generated;

/// <summary>Decides whether a generated peer takes the next connection, given those before.</summary>
internal sealed class Availability
{
    private readonly Behaviour behaviour;
    private readonly SimulatedClock clock;
    private readonly Random random;

    /// <summary>How long it stays unavailable, or the window of its rate limit.</summary>
    private readonly TimeSpan period;

    private readonly int busyPercent;
    private readonly int failuresUntilLockOut;
    private readonly int connectionsPerPeriod;
    private readonly bool countsOnlyFailuresInARow;
    private readonly bool hasFixedWindows;
    private readonly Queue<TimeSpan> admitted = new();
    private TimeSpan unavailableUntil;
    private int failures;

    public Availability(PeerDesign design, SimulatedClock clock)
    {
        behaviour = design.Behaviour;
        this.clock = clock;
        random = new Random(PeerDesign.HashSeed(~design.Seed));
        bool coinToss = random.Next(2) == 0;
        switch (behaviour)
        {
            case Behaviour.OneAtATime:
                period = SecondsBetween(0.005, 0.2);
                break;
            case Behaviour.BusyAfterRefusing:
                period = SecondsBetween(0.01, 2);
                break;
            case Behaviour.BusyAtRandom:
                period = SecondsBetween(0.001, 1);
                busyPercent = random.Next(3, 15);
                break;
            case Behaviour.LockingOut:
                bool locksOutForGood = random.Next(5) == 0;
                period = locksOutForGood ? TimeSpan.FromDays(1) : SecondsBetween(0.1, 45);
                failuresUntilLockOut = random.Next(2, 25);
                countsOnlyFailuresInARow = coinToss;
                break;
            case Behaviour.RateLimited:
                period = SecondsBetween(0.05, 10);
                connectionsPerPeriod = random.Next(2, 30);
                hasFixedWindows = coinToss;
                break;
        }
    }

    /// <summary>Called as a connection begins.</summary>
    public bool Admits()
    {
        clock.Advance(SecondsBetween(0.0001, 0.003));
        TimeSpan now = clock.Elapsed;
        if (behaviour == Behaviour.BusyAtRandom && random.Next(100) < busyPercent)
        {
            unavailableUntil = now + SecondsBetween(0.0001, period.TotalSeconds);
        }

        return behaviour == Behaviour.RateLimited ? IsWithinRate(now) : now >= unavailableUntil;
    }

    /// <summary>Called when an admitted connection has ended.</summary>
    public void Ended(bool failed)
    {
        clock.Advance(behaviour == Behaviour.Slow ? SecondsBetween(0.5, 4) : SecondsBetween(0.002, 0.04));
        if (failed)
        {
            failures++;
        }
        else if (countsOnlyFailuresInARow)
        {
            failures = 0;
        }

        bool becomesUnavailable = behaviour switch
        {
            Behaviour.OneAtATime => true,
            Behaviour.BusyAfterRefusing => failed,
            Behaviour.LockingOut => failures >= failuresUntilLockOut,
            _ => false,
        };
        if (becomesUnavailable)
        {
            unavailableUntil = clock.Elapsed + period;
            failures = 0;
        }
    }

    /// <summary>A slow peer takes real time too, between the steps of a connection.</summary>
    public void PauseIfSlow()
    {
        if (behaviour == Behaviour.Slow)
        {
            Thread.Sleep(random.Next(5));
        }
    }

    /// <summary>A random time, evenly spread over the orders of magnitude.</summary>
    public TimeSpan SecondsBetween(double least, double most) =>
        TimeSpan.FromSeconds(least * Math.Pow(most / least, random.NextDouble()));

    /// <summary>Counts the connection if the window has room for it. A window is fixed, or else ends at this moment.</summary>
    private bool IsWithinRate(TimeSpan now)
    {
        TimeSpan windowStart = hasFixedWindows ? period * Math.Floor(now / period) : now - period;
        while (admitted.TryPeek(out TimeSpan oldest) && oldest < windowStart)
        {
            admitted.Dequeue();
        }

        if (admitted.Count >= connectionsPerPeriod)
        {
            return false;
        }

        admitted.Enqueue(now);
        return true;
    }
}
