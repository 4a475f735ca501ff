using System.Diagnostics.CodeAnalysis;
using Microsoft.Extensions.Logging;
using MiniPacs.Dicom;

namespace MiniPacs.Network;

/// <summary>The peer's requests: runs a handler for each, side by side, and sends its response.</summary>
[SuppressMessage("Design", "CA1001", Justification = "Neither the semaphore nor the token source has a timer or a wait handle.")]
internal sealed partial class Performer(UpperLayer link, DimseHandler handler, int window, ILogger logger)
{
    // A peer that exceeds its window is made to wait, so it cannot take more memory. The spare slot lets us notice that it does.
    private readonly SemaphoreSlim slots = new(window + 1);
    private readonly CancellationTokenSource ended = new();
    private readonly List<DimseRequest> unanswered = [];
    private TaskCompletionSource? idle;
    private int running;
    private bool stopping;
    private volatile bool full;
    private int requests;
    private int stored;
    private int refused;

    public bool IsBusy => Volatile.Read(ref running) > 0;

    /// <summary>Whether a request waits for a slot, during which nothing is read from the peer.</summary>
    public bool IsFull => full;

    public (int Requests, int Stored, int Refused) Counts => (requests, stored, refused);

    /// <summary>Starts a handler, and returns when the connection is free for the next message.</summary>
    public async ValueTask DispatchAsync(DimseRequest request)
    {
        if (!slots.Wait(millisecondsTimeout: 0))
        {
            full = true;
            await slots.WaitAsync();
            full = false;
        }

        if (!TryAdmit(request))
        {
            slots.Release();
            await request.DiscardDataAsync();
            return;
        }

        _ = Task.Run(() => ServeAsync(request));
        if (request.Incoming is { } data)
        {
            // The handler reads the data set straight from the connection.
            await data.Finished;
        }
    }

    public void Cancel(ushort messageId)
    {
        lock (unanswered)
        {
            unanswered.Find(request => request.Command.MessageId == messageId)?.Cancel();
        }
    }

    /// <summary>Takes no more requests, and completes when the running handlers have.</summary>
    public Task FinishAsync()
    {
        lock (unanswered)
        {
            stopping = true;
            if (running == 0)
            {
                return Task.CompletedTask;
            }

            idle ??= new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            return idle.Task;
        }
    }

    /// <summary>Cancels the token of the handlers, because the association has ended.</summary>
    public void Abandon() => _ = ended.CancelAsync();

    [LoggerMessage(EventId = 3001, Level = LogLevel.Error, Message = "Serving a {Command} failed")]
    private static partial void LogHandlerFailed(ILogger logger, string command, Exception error);

    private bool TryAdmit(DimseRequest request)
    {
        lock (unanswered)
        {
            if (stopping)
            {
                return false;
            }

            if (unanswered.Count >= window)
            {
                link.Warnings.Add($"The peer had more requests outstanding than the {window} agreed.");
            }

            unanswered.Add(request);
            running++;
            requests++;
            return true;
        }
    }

    private async Task ServeAsync(DimseRequest request)
    {
        try
        {
            await RespondAsync(request);
            foreach (Func<ValueTask> followUp in request.FollowUps ?? [])
            {
                await followUp();
            }
        }
        catch (Exception e)
        {
            if (link.Ending is null)
            {
                LogHandlerFailed(logger, request.Command.Name, e);
            }
        }
        finally
        {
            link.Transport.NoteActivity();
            lock (unanswered)
            {
                running--;
                if (running == 0)
                {
                    idle?.TrySetResult();
                }
            }
        }
    }

    private async ValueTask RespondAsync(DimseRequest request)
    {
        try
        {
            DimseResponse response = await AnswerAsync(request);
            await request.DiscardDataAsync();
            lock (unanswered)
            {
                unanswered.Remove(request);
                if (request.Command.Field == DimseField.CStoreRequest && link.Ending is null)
                {
                    CountStore(response.Status);
                }
            }

            await request.SendResponseAsync(response);
        }
        finally
        {
            slots.Release();
        }
    }

    private void CountStore(DimseStatus status)
    {
        if (status.IsFailure)
        {
            refused++;
        }
        else
        {
            stored++;
        }
    }

    /// <summary>Runs the handler, and turns whatever it throws into a failure response.</summary>
    private async ValueTask<DimseResponse> AnswerAsync(DimseRequest request)
    {
        try
        {
            return await handler(request, ended.Token);
        }
        catch (DicomFormatException e)
        {
            link.Warnings.Add($"The data set of a {request.Command.Name} could not be read: {e.Message}");
            DimseStatus status = request.Command.IsNormalizedRequest ? DimseStatus.ProcessingFailure : DimseStatus.CannotUnderstand;
            return request.Reply(status, e.Message);
        }
        catch (Exception e)
        {
            bool followsFromEnding = link.Ending is not null && (e is DicomNetworkException or OperationCanceledException);
            if (!followsFromEnding)
            {
                LogHandlerFailed(logger, request.Command.Name, e);
            }

            return request.Reply(DimseStatus.ProcessingFailure, "Internal error; see the receiver's log");
        }
        finally
        {
            request.ReturnMemory();
        }
    }
}
