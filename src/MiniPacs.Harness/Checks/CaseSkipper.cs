namespace MiniPacs.Harness.Checks;

/// <summary>Lets a person pass over the case that a run is waiting for. Its check is then inconclusive, and the report partial.</summary>
public sealed class CaseSkipper
{
    private readonly Lock gate = new();
    private CancellationTokenSource? current;

    /// <summary>May be called from any thread. Between two cases it does nothing.</summary>
    public void Skip()
    {
        lock (gate)
        {
            // The cancellation's callbacks run elsewhere, and not under this lock.
            _ = current?.CancelAsync();
        }
    }

    /// <summary>Names what a skip cancels from here on, or null for nothing.</summary>
    internal void Target(CancellationTokenSource? source)
    {
        lock (gate)
        {
            current = source;
        }
    }
}
