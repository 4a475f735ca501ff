using System.Diagnostics.CodeAnalysis;

namespace MiniPacs.Network;

/// <summary>Sends messages one after the other, since their fragments must not be interleaved.</summary>
[SuppressMessage("Design", "CA1001", Justification = "A SemaphoreSlim holds nothing to dispose unless its wait handle is used.")]
internal sealed class MessageWriter(UpperLayer link, int maxPduLength)
{
    private readonly SemaphoreSlim writeLock = new(1);

    public bool IsBusy => writeLock.CurrentCount == 0;

    public async ValueTask SendAsync(byte contextId, DimseCommand command, DataSetSource? data, CancellationToken cancellationToken)
    {
        await writeLock.WaitAsync(cancellationToken);
        var message = new OutgoingDataSet(link, contextId, maxPduLength);
        try
        {
            command = command with { HasDataSet = data is not null };
            await message.WriteAsync(command.Encode(), cancellationToken);
            await message.EndPartAsync();
            if (data is not null)
            {
                await data(message, cancellationToken);
                await message.EndPartAsync();
            }

            await message.SendAsync();
        }
        catch (Exception e) when (message.PartlySent && e is not DicomNetworkException)
        {
            // DIMSE has no way to withdraw half a message.
            await link.AbortAsync(
                new DicomNetworkException($"A data set could not be sent to its end: {e.Message}", ConnectionOutcome.Aborted));
            throw;
        }
        finally
        {
            message.ReturnBuffer();
            writeLock.Release();
        }
    }

    public async ValueTask RequestReleaseAsync()
    {
        await writeLock.WaitAsync();
        try
        {
            await link.SendAsync(new ReleaseRequest());
        }
        finally
        {
            writeLock.Release();
        }
    }
}
