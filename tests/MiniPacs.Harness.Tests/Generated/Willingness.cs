namespace MiniPacs.Harness.Tests.Generated;

/// <summary>Decides whether a generated peer takes the next connection, given those before.</summary>
internal sealed class Willingness
{
    private readonly Temperament temperament;
    private readonly SimulatedClock clock;
    private readonly Random random;
    private readonly TimeSpan period;
    private readonly int limit;
    private readonly bool variant;
    private readonly Queue<TimeSpan> admitted = new();
    private TimeSpan unwillingUntil;
    private int failures;

    public Willingness(PeerDesign design, SimulatedClock clock)
    {
        temperament = design.Temperament;
        this.clock = clock;
        random = new Random(PeerDesign.HashSeed(~design.Seed));
        variant = random.Next(2) == 0;
        (period, limit) = temperament switch
        {
            Temperament.OneAtATime => (Between(0.005, 0.2), 0),
            Temperament.BusyAfterRefusing => (Between(0.01, 2), 0),
            Temperament.BusyAtRandom => (Between(0.001, 1), random.Next(3, 15)),

            // One in five never lets anybody in again.
            Temperament.LockingOut => (random.Next(5) == 0 ? TimeSpan.FromDays(1) : Between(0.1, 45), random.Next(2, 25)),
            Temperament.RateLimited => (Between(0.05, 10), random.Next(2, 30)),
            _ => (TimeSpan.Zero, 0),
        };
    }

    /// <summary>Called as a connection begins.</summary>
    public bool Admits()
    {
        clock.Advance(Between(0.0001, 0.003));
        TimeSpan now = clock.Elapsed;
        if (temperament == Temperament.BusyAtRandom && random.Next(100) < limit)
        {
            unwillingUntil = now + Between(0.0001, period.TotalSeconds);
        }

        return temperament == Temperament.RateLimited ? IsWithinRate(now) : now >= unwillingUntil;
    }

    /// <summary>Called when an admitted connection has ended.</summary>
    public void Ended(bool failed)
    {
        clock.Advance(temperament == Temperament.Slow ? Between(0.5, 4) : Between(0.002, 0.04));
        if (failed)
        {
            failures++;
        }
        else if (variant)
        {
            // Some count only the failures in a row.
            failures = 0;
        }

        bool turnsUnwilling = temperament switch
        {
            Temperament.OneAtATime => true,
            Temperament.BusyAfterRefusing => failed,
            Temperament.LockingOut => failures >= limit,
            _ => false,
        };
        if (turnsUnwilling)
        {
            unwillingUntil = clock.Elapsed + period;
            failures = 0;
        }
    }

    /// <summary>A slow peer takes real time too, between the steps of a connection.</summary>
    public void PauseIfSlow()
    {
        if (temperament == Temperament.Slow)
        {
            Thread.Sleep(random.Next(5));
        }
    }

    /// <summary>Evenly spread over the orders of magnitude.</summary>
    public TimeSpan Between(double least, double most) => TimeSpan.FromSeconds(least * Math.Pow(most / least, random.NextDouble()));

    /// <summary>So many connections in each fixed window, or in any stretch of that length.</summary>
    private bool IsWithinRate(TimeSpan now)
    {
        TimeSpan windowStart = variant ? period * Math.Floor(now / period) : now - period;
        while (admitted.TryPeek(out TimeSpan oldest) && oldest < windowStart)
        {
            admitted.Dequeue();
        }

        if (admitted.Count >= limit)
        {
            return false;
        }

        admitted.Enqueue(now);
        return true;
    }
}
