namespace MiniPacs.Archive;

/// <summary>
/// Tells a device that sends an instance again from a peer that routes it back. A data set is forwarded unchanged, so it cannot be
/// marked. What tells the two apart is the calling title, and where titles are alike, how often the instance has come.
/// </summary>
/// <param name="earlier">The instance's jobs for one destination, oldest first.</param>
/// <param name="job">The job that the new transfer would give rise to.</param>
internal sealed class LoopGuard(List<JobRow> earlier, JobRow job)
{
    private const int MaxRepeats = 3;
    private const int MaxCorrections = 20;

    // The count of repeats starts again after this time without one.
    private static readonly TimeSpan QuietTime = TimeSpan.FromHours(1);

    /// <summary>Whether bytes that the destination has got already are to be sent once more.</summary>
    public bool AllowsResend => IsFromOrigin && Repeats() <= MaxRepeats;

    private bool IsFromOrigin => job.Origin == earlier[0].Origin && job.Origin != job.Destination;

    /// <summary>The job with its count. A new version is never dropped, but it is parked if it is one too many.</summary>
    public JobRow Counted()
    {
        if (earlier.Count == 0)
        {
            return job;
        }

        JobRow counted = job with { Origin = earlier[0].Origin, Repeats = Repeats() };
        int limit = IsFromOrigin ? MaxCorrections : MaxRepeats;
        if (counted.Repeats <= limit)
        {
            return counted;
        }

        return counted with
        {
            State = JobState.Parked,
            Cause = JobCause.Loop,
            Message = $"The instance has come again with other bytes {counted.Repeats} times, so a peer may be changing it and routing it "
                + "back. Check the routes. To send this version, run: minipacs retry",
        };
    }

    private long Repeats()
    {
        JobRow latest = earlier.MaxBy(row => row.QueuedAt)!;
        bool wasQuiet = TimeSpan.FromMicroseconds(job.QueuedAt - latest.QueuedAt) > QuietTime;
        long before = wasQuiet ? 0 : latest.Repeats;

        // Corrections that pile up while the destination is down are no sign of a loop.
        bool correctsWaitingVersion = IsFromOrigin && latest is { State: JobState.Waiting, IsClaimed: false };
        return correctsWaitingVersion ? before : before + 1;
    }
}
