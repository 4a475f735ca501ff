namespace MiniPacs.Client;

/// <summary>The sum of several sendings to one peer, and of the files that were left out of them.</summary>
public sealed class SendTotals
{
    private readonly List<SendResult> results = [];

    public IReadOnlyList<SendResult> Results => results;

    public int Associations { get; private set; }

    /// <summary>The first reason why the peer could not be worked with, or null.</summary>
    public Exception? Failure { get; private set; }

    public long StoredBytes => results.Where(result => result.Outcome == SendOutcome.Stored).Sum(result => result.Bytes);

    /// <summary>Whether it failed before any association was open.</summary>
    public bool NeverConnected => Failure is not null && Associations == 0;

    /// <summary>Whether there was no file at all, or only files that are not for sending.</summary>
    public bool HadNothingToSend => Count(SendOutcome.Skipped) == results.Count;

    /// <summary>Whether there was something to send, and the peer has stored all of it.</summary>
    public bool Succeeded => !HadNothingToSend && Count(SendOutcome.Failed) + Count(SendOutcome.NotSent) == 0;

    public int Count(SendOutcome outcome) => results.Count(result => result.Outcome == outcome);

    public void Add(SendReport report, IEnumerable<SendResult> leftOut)
    {
        results.AddRange(report.Results);
        results.AddRange(leftOut);
        Associations += report.Associations;
        Failure ??= report.Failure;
    }

    /// <summary>Notes a failure that came before or between the sendings.</summary>
    public void AddFailure(Exception failure) => Failure ??= failure;
}
