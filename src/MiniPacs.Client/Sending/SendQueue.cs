using System.Diagnostics.CodeAnalysis;

namespace MiniPacs.Client;

/// <summary>An object, and how it has fared so far.</summary>
internal sealed class SendItem(OutgoingObject source)
{
    public OutgoingObject Source => source;

    public int Attempts { get; set; }

    /// <summary>It was under way when an association broke, so from now on it travels alone, to show whether it is the cause.</summary>
    public bool IsSuspect { get; set; }

    /// <summary>The result of its last attempt.</summary>
    public SendResult? Result { get; set; }

    public bool IsSettled { get; set; }

    public SendResult ResultOf(SendOutcome outcome, string? message) =>
        new(source.Name, outcome, message) { Source = source, Attempts = Attempts };
}

/// <summary>One pass over some objects, which any number of associations take from.</summary>
[SuppressMessage("Design", "CA1001", Justification = "A SemaphoreSlim holds nothing to dispose unless its wait handle is used.")]
internal sealed class SendQueue(IEnumerable<SendItem> items, SendOptions options, bool isLastPass)
{
    private readonly Queue<SendItem> waiting = new(items);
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

    /// <summary>Records an attempt. A passing failure is left for the next pass, if there is one.</summary>
    public async ValueTask ReportAsync(SendItem item, SendResult result, bool mayPass = false)
    {
        item.Result = result;
        item.IsSettled = !mayPass || isLastPass;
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
