namespace MiniPacs.Network;

/// <summary>A request of ours that has been sent.</summary>
public sealed class DimseOperation
{
    private readonly MessageWriter writer;
    private readonly byte contextId;

    internal DimseOperation(MessageWriter writer, byte contextId, DimseCommand command, Func<DimseResponse, ValueTask>? onPending)
    {
        this.writer = writer;
        this.contextId = contextId;
        Command = command;
        OnPending = onPending;
    }

    /// <summary>The command, with its message ID.</summary>
    public DimseCommand Command { get; }

    /// <summary>The final response, or a <see cref="DicomNetworkException"/> if the association ends first.</summary>
    public Task<DimseResponse> Response => Completion.Task;

    internal TaskCompletionSource<DimseResponse> Completion { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    internal Func<DimseResponse, ValueTask>? OnPending { get; }

    /// <summary>Sends C-CANCEL. The operation still ends with its final response.</summary>
    public ValueTask CancelAsync()
    {
        if (Response.IsCompleted)
        {
            return ValueTask.CompletedTask;
        }

        var cancel = new DimseCommand(DimseField.CCancelRequest) { MessageId = Command.MessageId };
        return writer.SendAsync(contextId, cancel, data: null, CancellationToken.None);
    }
}
