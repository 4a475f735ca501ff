using System.Diagnostics.CodeAnalysis;

namespace MiniPacs.Client;

/// <summary>One pass over some objects, which any number of associations take from.</summary>
[SuppressMessage("Design", "CA1001", Justification = "A SemaphoreSlim holds nothing to dispose unless its wait handle is used.")]
internal sealed class SendQueue(IEnumerable<SendItem> items, SendOptions options, bool isLastPass)
{
    private readonly Queue<SendItem> waiting = new(items);

    // The caller gets one result at a time, from however many associations.
    private readonly SemaphoreSlim reporting = new(1);

    public int Count
    {
        get
        {
            lock (waiting)
            {
                return waiting.Count;
            }
        }
    }

    public SendItem? Take()
    {
        lock (waiting)
        {
            return waiting.TryDequeue(out SendItem? item) ? item : null;
        }
    }

    public void PutBack(SendItem item)
    {
        lock (waiting)
        {
            waiting.Enqueue(item);
        }
    }

    /// <summary>Records an attempt. A transient failure is left for the next pass, if there is one.</summary>
    public async ValueTask ReportAsync(SendItem item, SendResult result, bool isTransientFailure = false)
    {
        item.Result = result;
        item.IsSettled = !isTransientFailure || isLastPass;
        if (item.IsSettled && options.OnResult is { } onResult)
        {
            await reporting.WaitAsync();
            try
            {
                await onResult(result);
            }
            finally
            {
                reporting.Release();
            }
        }
    }
}
