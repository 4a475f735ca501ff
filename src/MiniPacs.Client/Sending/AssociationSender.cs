using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>Sends from a queue over one association, as many at once as its window allows.</summary>
internal sealed class AssociationSender(Association association, SendQueue queue, SendOptions options)
{
    private readonly TimeProvider time = options.Association.Time;
    private readonly Queue<Task> awaitedAnswers = [];
    private readonly List<SendItem> unconfirmed = [];
    private DicomNetworkException? associationLoss;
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
            if (item.IsSentAlone)
            {
                await AwaitAnswersAsync(leaveOutstanding: 0);
            }

            if (!association.IsOpen)
            {
                queue.PutBack(item);
                break;
            }

            Started = true;
            await StartStoreAsync(item);
            await AwaitAnswersAsync(leaveOutstanding: item.IsSentAlone ? 0 : association.Window - 1);
        }

        await AwaitAnswersAsync(leaveOutstanding: 0);
        if (associationLoss is not null)
        {
            await ReportUnconfirmedAsync(associationLoss);
        }
    }

    private static string? Describe(DimseCommand answer) => answer.Status switch
    {
        { IsSuccess: true } => null,
        { IsWarning: true } => $"The peer warned with status {answer.StatusText}",
        _ => $"The peer refused it with status {answer.StatusText}",
    };

    /// <summary>Deals with the objects that were under way when the association was lost.</summary>
    private async Task ReportUnconfirmedAsync(DicomNetworkException loss)
    {
        // Only an object that was alone under way can have caused the loss, and not if it was this side that aborted.
        bool isCauseKnown = unconfirmed.Count == 1 && loss.Outcome != ConnectionOutcome.Aborted;
        foreach (SendItem item in unconfirmed)
        {
            SendResult result = item.ResultOf(SendOutcome.Failed, "The peer did not confirm it. " + loss.Message) with { Error = loss };
            if (isCauseKnown || item.IsSentAlone)
            {
                await queue.ReportAsync(item, result, loss.IsTransient);
            }
            else
            {
                // It goes again in the same pass, so that another object's fault costs it no retry.
                item.Result = result;
                queue.PutBack(item);
            }

            item.IsSentAlone = true;
        }
    }

    private async ValueTask AwaitAnswersAsync(int leaveOutstanding)
    {
        while (awaitedAnswers.Count > leaveOutstanding)
        {
            await awaitedAnswers.Dequeue();
        }
    }

    /// <summary>Sends the request and the data set, and leaves the answer to be awaited later.</summary>
    private async ValueTask StartStoreAsync(SendItem item)
    {
        OutgoingObject source = item.Source;
        if (ContextChoice.For(source, association) is not { } context)
        {
            await queue.ReportAsync(item, item.ResultOf(SendOutcome.Failed, ContextChoice.WhyNone(source, association)));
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
        long started = time.GetTimestamp();
        long bytes = 0;
        item.Attempts++;
        try
        {
            DimseOperation store = await association.StartAsync(context, command, WriteDataSetAsync);
            awaitedAnswers.Enqueue(FinishStoreAsync(item, store, context.Syntax, bytes, started));
        }
        catch (DicomNetworkException e)
        {
            NoteUnconfirmed(item, e);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or DicomFormatException or ImagingException)
        {
            await queue.ReportAsync(item, item.ResultOf(SendOutcome.Failed, e.Message) with { Error = e });
        }

        async ValueTask WriteDataSetAsync(OutgoingDataSet destination, CancellationToken cancellationToken)
        {
            options.Meter?.Begin(destination);
            try
            {
                await source.WriteAsync(destination, context.Syntax, cancellationToken);
                bytes = destination.BytesWritten;
            }
            finally
            {
                options.Meter?.End(destination);
            }
        }
    }

    private async Task FinishStoreAsync(SendItem item, DimseOperation store, TransferSyntax syntax, long bytes, long started)
    {
        DimseCommand answer;
        try
        {
            answer = (await store.Response).Command;
        }
        catch (DicomNetworkException e)
        {
            NoteUnconfirmed(item, e);
            return;
        }

        Answered = true;
        bool isStored = answer.Status.IsSuccess || answer.Status.IsWarning;
        if (isStored)
        {
            Interlocked.Increment(ref stored);
        }

        SendResult result = item.ResultOf(isStored ? SendOutcome.Stored : SendOutcome.Failed, Describe(answer)) with
        {
            Status = answer.Status,
            SentAs = syntax,
            Bytes = bytes,
            Elapsed = time.GetElapsedTime(started),
        };
        await queue.ReportAsync(item, result, isTransientFailure: answer.Status.IsLackOfResources);
    }

    private void NoteUnconfirmed(SendItem item, DicomNetworkException loss)
    {
        lock (unconfirmed)
        {
            unconfirmed.Add(item);
            associationLoss ??= loss;
        }
    }
}
