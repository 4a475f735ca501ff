using MiniPacs.Dicom;

namespace MiniPacs.Network;

/// <summary>
/// Serves one request and returns its final response. Handlers compose by wrapping. The token is cancelled when the association
/// has ended; an exception becomes a failure status.
/// </summary>
public delegate ValueTask<DimseResponse> DimseHandler(DimseRequest request, CancellationToken cancellationToken);

/// <summary>A request from the peer, while it is being served.</summary>
public sealed class DimseRequest
{
    private readonly MessageWriter writer;
    private volatile bool cancelled;
    private int budgetedBytes;

    internal DimseRequest(
        Association association, MessageWriter writer, AcceptedContext context, DimseCommand command, IncomingDataSet? data)
    {
        this.writer = writer;
        Association = association;
        Context = context;
        Command = command;
        Incoming = data;
    }

    public Association Association { get; }

    public AcceptedContext Context { get; }

    public DimseCommand Command { get; }

    /// <summary>
    /// The data set as it arrives, empty if there is none. Read it asynchronously; a broken transfer throws
    /// <see cref="DicomNetworkException"/>. The next request is received as soon as the last byte has been read, and what
    /// is left unread is discarded before the response.
    /// </summary>
    public Stream Data => Incoming ?? Stream.Null;

    /// <summary>Whether the peer has sent a C-CANCEL for this request. One is seen only after the data set has been read.</summary>
    public bool IsCancelled => cancelled;

    internal IncomingDataSet? Incoming { get; }

    internal List<Func<ValueTask>>? FollowUps { get; private set; }

    /// <summary>Builds a response to return.</summary>
    public DimseResponse Reply(DimseStatus status, string? errorComment = null) => new(Command.ToResponse(status, errorComment));

    /// <summary>Builds a response with a data set.</summary>
    public DimseResponse ReplyWith(DimseStatus status, DataSet dataSet) =>
        new(Command.ToResponse(status), DataSetWriter.ToBytes(dataSet, Context.Syntax));

    /// <summary>Parses a small data set, such as a query. Without one the result is empty. Slips become warnings.</summary>
    public async ValueTask<DataSet> ReadDataSetAsync(ReadOptions? options = null)
    {
        if (Incoming is null)
        {
            return new DataSet();
        }

        ReadOnlyMemory<byte> bytes = await ReadAllAsync();
        return DataSetReader.Read(bytes.Span, Context.Syntax, options, Association.Warn);
    }

    /// <summary>Reads a small data set into memory.</summary>
    /// <exception cref="DicomFormatException">
    /// It is longer than <see cref="AssociationOptions.MaxBufferedLength"/>, or other large requests leave no room for it.
    /// </exception>
    public async ValueTask<ReadOnlyMemory<byte>> ReadAllAsync()
    {
        if (Incoming is null)
        {
            return ReadOnlyMemory<byte>.Empty;
        }

        int limit = Association.Options.MaxBufferedLength;
        ReadOnlyMemory<byte>? bytes = await Incoming.ReadAllAsync(limit, TakeMemory);
        return bytes ?? throw new DicomFormatException(DicomFault.LimitExceeded, $"The data set is above the limit of {limit} bytes.");
    }

    /// <summary>Sends a response before the final one.</summary>
    public ValueTask SendPendingAsync(DimseResponse response) => SendResponseAsync(response);

    /// <summary>Runs an action once the final response has gone out. A release and a graceful stop wait for it.</summary>
    public void AfterResponse(Func<ValueTask> action)
    {
        FollowUps ??= [];
        FollowUps.Add(action);
    }

    internal ValueTask SendResponseAsync(DimseResponse response)
    {
        DataSetSource? data = response.Data.IsEmpty ? null : OutgoingDataSet.From(response.Data);
        return writer.SendAsync(Context.Id, response.Command, data, CancellationToken.None);
    }

    /// <summary>Reads what is left of the data set, so that the next message can be received.</summary>
    internal ValueTask DiscardDataAsync() => Incoming?.DiscardAsync() ?? ValueTask.CompletedTask;

    internal void Cancel() => cancelled = true;

    internal void ReturnMemory()
    {
        if (budgetedBytes > 0)
        {
            Association.Options.Budget.Return(budgetedBytes);
            budgetedBytes = 0;
        }
    }

    /// <summary>Takes from the shared budget what a buffer of this size needs beyond what it has.</summary>
    private void TakeMemory(int size)
    {
        if (size <= MessageBudget.UncountedSize)
        {
            return;
        }

        if (!Association.Options.Budget.TryTake(size - budgetedBytes))
        {
            throw new DicomFormatException(DicomFault.LimitExceeded, "The limit on large requests at once is reached. Try again.");
        }

        budgetedBytes = size;
    }
}
