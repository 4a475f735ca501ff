using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>Sends from a queue over one association, as many at once as its window allows.</summary>
internal sealed class StorePump(Association association, SendQueue queue, SendOptions options)
{
    private readonly TimeProvider time = options.Association.Time;
    private readonly Queue<Task> underWay = [];
    private readonly List<SendItem> unconfirmed = [];
    private DicomNetworkException? loss;
    private int stored;

    public int Stored => stored;

    /// <summary>Whether any object was taken up.</summary>
    public bool Started { get; private set; }

    /// <summary>Whether the peer answered any.</summary>
    public bool Answered { get; private set; }

    /// <summary>
    /// Runs until the queue is empty, the association ends or <paramref name="shouldStop"/> says so; then awaits the answers.
    /// </summary>
    public async Task RunAsync(Func<bool> shouldStop)
    {
        while (!shouldStop() && queue.Take() is { } item)
        {
            await DrainAsync(item.IsSuspect ? 0 : int.MaxValue);
            if (!association.IsOpen)
            {
                queue.PutBack(item);
                break;
            }

            Started = true;
            await StartAsync(item);
            await DrainAsync(item.IsSuspect ? 0 : association.Window - 1);
        }

        await DrainAsync(0);

        // Only an object that was alone under way can be blamed for the loss of the association.
        bool blame = unconfirmed.Count == 1 && loss is not { Outcome: ConnectionOutcome.Aborted };
        foreach (SendItem item in unconfirmed)
        {
            SendResult result = item.ResultOf(SendOutcome.Failed, "The peer did not confirm it. " + loss!.Message);
            if (blame || item.IsSuspect)
            {
                await queue.ReportAsync(item, result, mayPass: loss.IsTransient);
            }
            else
            {
                item.Result = result;
                queue.PutBack(item);
            }

            item.IsSuspect = true;
        }
    }

    private async ValueTask DrainAsync(int keep)
    {
        while (underWay.Count > keep)
        {
            await underWay.Dequeue();
        }
    }

    private async ValueTask StartAsync(SendItem item)
    {
        OutgoingObject source = item.Source;
        if (ContextPlan.Choose(association, source) is not { } context)
        {
            await queue.ReportAsync(item, item.ResultOf(SendOutcome.Failed, ContextPlan.Explain(association, source)));
            return;
        }

        var command = new DimseCommand(DimseField.CStoreRequest)
        {
            SopClassUid = source.SopClassUid,
            SopInstanceUid = source.SopInstanceUid,
            Priority = options.Priority,
            MoveOriginatorAe = options.MoveOriginator?.AeTitle,
            MoveOriginatorMessageId = options.MoveOriginator?.MessageId,
        };
        (long started, long bytes) = (time.GetTimestamp(), 0);
        item.Attempts++;
        try
        {
            DimseOperation store = await association.StartAsync(context, command, async (destination, token) =>
            {
                options.Meter?.Begin(destination);
                try
                {
                    await source.WriteAsync(destination, context.Syntax, token);
                    bytes = destination.BytesWritten;
                }
                finally
                {
                    options.Meter?.End(destination);
                }
            });
            underWay.Enqueue(FinishAsync(item, store, context.Syntax, bytes, started));
        }
        catch (DicomNetworkException e)
        {
            Lose(item, e);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or DicomFormatException or ImagingException)
        {
            await queue.ReportAsync(item, item.ResultOf(SendOutcome.Failed, e.Message));
        }
    }

    private async Task FinishAsync(SendItem item, DimseOperation store, TransferSyntax syntax, long bytes, long started)
    {
        DimseCommand answer;
        try
        {
            answer = (await store.Response).Command;
        }
        catch (DicomNetworkException e)
        {
            Lose(item, e);
            return;
        }

        Answered = true;
        bool isStored = answer.Status.IsSuccess || answer.Status.IsWarning;
        Interlocked.Add(ref stored, isStored ? 1 : 0);
        string? message = answer.Status.IsSuccess
            ? null
            : $"The peer {(isStored ? "warned" : "refused it")} with status {answer.StatusText}";
        SendResult result = item.ResultOf(isStored ? SendOutcome.Stored : SendOutcome.Failed, message) with
        {
            Status = answer.Status,
            SentAs = syntax,
            Bytes = bytes,
            Elapsed = time.GetElapsedTime(started),
        };
        await queue.ReportAsync(item, result, mayPass: answer.Status.Code is (>= 0xA700 and <= 0xA7FF) or 0x0213);
    }

    private void Lose(SendItem item, DicomNetworkException error)
    {
        lock (unconfirmed)
        {
            unconfirmed.Add(item);
            loss ??= error;
        }
    }
}
