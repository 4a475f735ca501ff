using System.Diagnostics.CodeAnalysis;

namespace MiniPacs.Network;

/// <summary>Our requests: keeps them within the operations window and pairs them with their responses.</summary>
[SuppressMessage("Design", "CA1001", Justification = "A SemaphoreSlim holds nothing to dispose unless its wait handle is used.")]
internal sealed class Invoker(UpperLayer link, MessageWriter writer, int window)
{
    // Once closed, the count of awaited responses is set so far below zero that no late increment can make it positive.
    private const int NeverAwaited = int.MinValue / 2;

    private readonly SemaphoreSlim slots = new(window);
    private readonly Dictionary<ushort, DimseOperation> outstanding = [];
    private ushort lastId;
    private bool closed;
    private volatile bool delivering;
    private int awaited;

    /// <summary>Whether the peer owes a response, and we are not busy with its last one.</summary>
    public bool AwaitsPeer => Volatile.Read(ref awaited) > 0 && !delivering;

    public async ValueTask<DimseOperation> StartAsync(
        byte contextId, DimseCommand command, DataSetSource? data, Func<DimseResponse, ValueTask>? onPending,
        CancellationToken cancellationToken)
    {
        await slots.WaitAsync(cancellationToken);
        DimseOperation operation;
        lock (outstanding)
        {
            if (closed)
            {
                slots.Release();
                throw link.Failure();
            }

            ushort messageId = NextMessageId();
            operation = new DimseOperation(writer, contextId, command with { MessageId = messageId }, onPending);
            outstanding[messageId] = operation;
        }

        try
        {
            await writer.SendAsync(contextId, operation.Command, data, cancellationToken);
        }
        catch
        {
            Remove(operation);
            throw;
        }

        Interlocked.Increment(ref awaited);
        return operation;
    }

    /// <returns>False if no request has the response's message ID.</returns>
    public async ValueTask<bool> DeliverAsync(DimseResponse response)
    {
        if (Find(response.Command) is not { } operation)
        {
            return false;
        }

        bool canBePending = operation.Command.Field is DimseField.CFindRequest or DimseField.CGetRequest or DimseField.CMoveRequest;
        bool isFinal = !canBePending || !response.Status.IsPending;
        if (isFinal)
        {
            Interlocked.Decrement(ref awaited);
            Remove(operation);
            operation.Completion.TrySetResult(response);
        }
        else if (operation.OnPending is { } onPending)
        {
            delivering = true;
            try
            {
                await onPending(response);
            }
            catch (Exception e)
            {
                await link.AbortAsync(new DicomNetworkException($"A response could not be used: {e.Message}", ConnectionOutcome.Aborted));
                operation.Completion.TrySetException(e);
            }

            // The time that we took must not count as the peer's silence.
            link.Transport.NoteActivity();
            delivering = false;
        }

        return true;
    }

    /// <summary>Fails what is outstanding and all that follows, because no more responses can come.</summary>
    public void Close()
    {
        lock (outstanding)
        {
            closed = true;
            awaited = NeverAwaited;
            foreach (DimseOperation operation in outstanding.Values)
            {
                operation.Completion.TrySetException(WhyUnanswered());
                slots.Release();
            }

            outstanding.Clear();
        }
    }

    private DicomNetworkException WhyUnanswered()
    {
        bool isRelease = link.Ending is null or { Outcome: ConnectionOutcome.Released };
        return isRelease
            ? new DicomNetworkException("The association was released before the peer had answered.", ConnectionOutcome.Released)
            : link.Failure();
    }

    /// <summary>The IDs wrap around. Zero is left out, and so is any that is still in use.</summary>
    private ushort NextMessageId()
    {
        do
        {
            lastId++;
        }
        while (lastId == 0 || outstanding.ContainsKey(lastId));

        return lastId;
    }

    private DimseOperation? Find(DimseCommand response)
    {
        lock (outstanding)
        {
            DimseOperation? operation = outstanding.GetValueOrDefault(response.MessageId);
            return operation?.Command.ResponseField == response.Field ? operation : null;
        }
    }

    private void Remove(DimseOperation operation)
    {
        lock (outstanding)
        {
            if (outstanding.Remove(operation.Command.MessageId))
            {
                slots.Release();
            }
        }
    }
}
