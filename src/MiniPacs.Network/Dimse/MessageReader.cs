using System.Runtime.CompilerServices;

namespace MiniPacs.Network;

/// <summary>Joins the fragments of commands and data sets, however they are spread over PDUs (PS3.8 Annex E).</summary>
internal sealed class MessageReader(UpperLayer link, AssociationOptions options)
{
    private const int InitialCommandBufferSize = 512;

    private byte[] command = new byte[InitialCommandBufferSize];
    private long fragmentLeft;
    private bool fragmentIsLast;
    private volatile bool inMessage;

    public byte ContextId { get; private set; }

    public bool InMessage => inMessage;

    /// <summary>The next command, or null if a release PDU came instead. Its data set must be read before the next call.</summary>
    public async ValueTask<DimseCommand?> ReadCommandAsync()
    {
        try
        {
            int length = 0;
            do
            {
                if (!await BeginFragmentAsync(ofCommand: true))
                {
                    return null;
                }

                if (length + fragmentLeft > options.MaxCommandLength)
                {
                    throw await AbortForViolationAsync($"a command above the limit of {options.MaxCommandLength} bytes");
                }

                if (length + fragmentLeft > command.Length)
                {
                    Array.Resize(ref command, 2 * (length + (int)fragmentLeft));
                }

                while (fragmentLeft > 0)
                {
                    length += await ReadFragmentAsync(command.AsMemory(length));
                }
            }
            while (!fragmentIsLast);

            DimseCommand decoded = DimseCommand.Decode(command.AsSpan(0, length), link.Warnings.Add);
            inMessage = decoded.HasDataSet;
            fragmentIsLast = false;
            return decoded;
        }
        catch (PduFormatException e)
        {
            throw await AbortForViolationAsync("a malformed command: " + e.Message.TrimEnd('.'));
        }
        catch (Exception e) when (Transport.IsFailure(e))
        {
            link.Broken(e);
            throw link.Failure();
        }
    }

    /// <summary>
    /// Reads from the current data set: all that has arrived and fits. <see cref="InMessage"/> turns false with its last byte.
    /// </summary>
    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    public async ValueTask<int> ReadDataAsync(Memory<byte> destination)
    {
        try
        {
            int total = 0;
            while (inMessage && total < destination.Length)
            {
                bool wouldWaitForMore = total > 0 && link.Transport.Buffered.IsEmpty;
                if (wouldWaitForMore)
                {
                    break;
                }

                if (link.Ending is not null)
                {
                    throw link.Failure();
                }

                if (fragmentLeft == 0)
                {
                    await BeginFragmentAsync(ofCommand: false);
                }
                else
                {
                    total += await ReadFragmentAsync(destination[total..]);
                }

                inMessage = fragmentLeft > 0 || !fragmentIsLast;
            }

            return total;
        }
        catch (Exception e) when (Transport.IsFailure(e))
        {
            link.Broken(e);
            throw link.Failure();
        }
    }

    /// <summary>Aborts because the peer sent <paramref name="what"/>, and returns the exception for the caller to throw.</summary>
    public async ValueTask<DicomNetworkException> AbortForViolationAsync(string what)
    {
        await link.AbortAsync(Endings.Violation(what));
        return link.Failure();
    }

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    private async ValueTask<int> ReadFragmentAsync(Memory<byte> destination)
    {
        int count = await link.Transport.ReadAsync(destination[..(int)Math.Min(destination.Length, fragmentLeft)]);
        fragmentLeft -= count;
        link.Remaining -= count;
        return count;
    }

    /// <summary>Reads the header of the next fragment. False means that a release PDU came instead, between two messages.</summary>
    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    private async ValueTask<bool> BeginFragmentAsync(bool ofCommand)
    {
        while (link.Remaining < PdvHeader.Length)
        {
            if (link.Remaining > 0)
            {
                link.Warnings.Add("Stray bytes follow the last fragment of a P-DATA-TF.");
            }

            Pdu pdu = await link.ReceiveAsync();
            if (pdu is not DataTransfer)
            {
                if (inMessage)
                {
                    throw await AbortForViolationAsync($"an {PduCodec.Name(pdu.Type)} in the middle of a message");
                }

                return false;
            }

            if (options.MaxPduLength > 0 && link.Remaining > options.MaxPduLength)
            {
                link.Warnings.Add($"A P-DATA-TF is longer than the {options.MaxPduLength} bytes that were agreed.");
            }
        }

        await link.Transport.FillAsync(PdvHeader.Length);
        PdvHeader header = PdvHeader.Read(link.Transport.Buffered);
        link.Transport.Consume(PdvHeader.Length);
        link.Remaining -= PdvHeader.Length;
        if (FindViolation(header, ofCommand) is { } violation)
        {
            throw await AbortForViolationAsync(violation);
        }

        if (header.FragmentLength % 2 != 0)
        {
            link.Warnings.Add("A fragment has an odd length, which PS3.8 Annex E does not allow.");
        }

        inMessage = true;
        ContextId = header.ContextId;
        fragmentLeft = header.FragmentLength;
        fragmentIsLast = header.IsLast;
        return true;
    }

    private string? FindViolation(PdvHeader header, bool commandIsDue)
    {
        if (header.FragmentLength < 0 || header.FragmentLength > link.Remaining)
        {
            return $"a fragment whose length of {header.ItemLength} bytes does not fit its PDU";
        }

        if (header.IsCommand != commandIsDue)
        {
            return commandIsDue ? "a data set where a command was due" : "a command where a data set was due";
        }

        if (inMessage && header.ContextId != ContextId)
        {
            return $"a message that starts in presentation context {ContextId} and goes on in {header.ContextId}";
        }

        return null;
    }
}
