using System.Buffers;
using System.Runtime.CompilerServices;

namespace MiniPacs.Network;

/// <summary>Writes a message's data set, in the transfer syntax of its context.</summary>
public delegate ValueTask DataSetSource(OutgoingDataSet destination, CancellationToken cancellationToken);

/// <summary>Cuts what is written into P-DATA-TF PDUs, in place, and sends many of them with each write to the connection.</summary>
public sealed class OutgoingDataSet : OneWayStream
{
    private const int BufferSize = 256 * 1024;
    private const int NoFragment = -1;

    // Each fragment has a PDU of its own, and so both headers before it.
    private const int HeadersLength = PduCodec.HeaderLength + PdvHeader.Length;

    // The buffer is sent before a fragment would have to be shorter than this for lack of room.
    private const int ShortestCutFragment = BufferSize / 4;

    private readonly UpperLayer link;
    private readonly byte contextId;
    private readonly int fragmentSize;
    private byte[] buffer = ArrayPool<byte>.Shared.Rent(BufferSize);
    private int length;
    private int fragmentStart = NoFragment;
    private int fragmentLimit;
    private bool isCommand = true;

    internal OutgoingDataSet(UpperLayer link, byte contextId, int maxPduLength)
    {
        this.link = link;
        this.contextId = contextId;

        // A fragment must have an even length.
        int largest = Math.Clamp(maxPduLength - PdvHeader.Length, 2, BufferSize - HeadersLength);
        fragmentSize = largest - (largest % 2);
    }

    public override bool CanRead => false;

    public override bool CanWrite => true;

    /// <summary>The length of the data set so far.</summary>
    public long BytesWritten { get; private set; }

    /// <summary>Until a part has gone out, the message can be withdrawn without harm to the association.</summary>
    internal bool PartlySent { get; private set; }

    public static DataSetSource From(ReadOnlyMemory<byte> bytes) =>
        (destination, cancellationToken) => destination.WriteAsync(bytes, cancellationToken);

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder))]
    public override async ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        while (!buffer.IsEmpty)
        {
            int room = await MakeRoomAsync(cancellationToken);
            int count = Math.Min(buffer.Length, room);
            buffer.Span[..count].CopyTo(this.buffer.AsSpan(length));
            length += count;
            buffer = buffer[count..];
            if (!isCommand)
            {
                BytesWritten += count;
            }
        }
    }

    public override Task WriteAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        WriteAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    /// <summary>Reads exactly <paramref name="count"/> bytes of a file or of memory straight into the PDUs.</summary>
    /// <exception cref="EndOfStreamException">The source is shorter.</exception>
    public async ValueTask CopyFromAsync(Stream source, long count, CancellationToken cancellationToken)
    {
        while (count > 0)
        {
            int room = await MakeRoomAsync(cancellationToken);
            int part = (int)Math.Min(count, room);

            // An asynchronous file read is this same call on another thread, at the price of two thread switches.
            source.ReadExactly(buffer, length, part);
            length += part;
            BytesWritten += part;
            count -= part;
        }
    }

    /// <summary>Ends the command or the data set.</summary>
    internal async ValueTask EndPartAsync()
    {
        if (fragmentStart == NoFragment)
        {
            await MakeRoomAsync(CancellationToken.None);
        }

        if ((length - fragmentStart) % 2 != 0)
        {
            // Only a deflated data set can be odd, and it takes one zero byte (PS3.5 A.5).
            buffer[length] = 0;
            length++;
        }

        CloseFragment(isLast: true);
        isCommand = false;
    }

    internal async ValueTask SendAsync()
    {
        PartlySent = true;
        await link.SendDataAsync(buffer.AsMemory(0, length));
        length = 0;
    }

    /// <summary>Gives the buffer back. Not <c>Dispose</c>, which a wrapping stream may call before the message has gone.</summary>
    internal void ReturnBuffer()
    {
        ArrayPool<byte>.Shared.Return(buffer);
        buffer = [];
    }

    /// <summary>Begins a new fragment if none is open or the open one is full, and returns how many bytes it still takes.</summary>
    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    private async ValueTask<int> MakeRoomAsync(CancellationToken cancellationToken)
    {
        if (fragmentStart == NoFragment || length == fragmentLimit)
        {
            cancellationToken.ThrowIfCancellationRequested();
            CloseFragment(isLast: false);
            int roomInBuffer = BufferSize - length - HeadersLength;
            if (roomInBuffer < Math.Min(fragmentSize, ShortestCutFragment))
            {
                await SendAsync();
            }

            fragmentStart = length;
            length += HeadersLength;
            fragmentLimit = Math.Min(length + fragmentSize, BufferSize);
        }

        return fragmentLimit - length;
    }

    /// <summary>Fills in the headers for which room was left before the open fragment, whose length is only now known.</summary>
    private void CloseFragment(bool isLast)
    {
        if (fragmentStart == NoFragment)
        {
            return;
        }

        Span<byte> pdu = buffer.AsSpan(fragmentStart..length);
        PduCodec.WriteHeader(pdu, PduType.DataTransfer);
        PdvHeader.For(pdu.Length - HeadersLength, contextId, isCommand, isLast).Write(pdu[PduCodec.HeaderLength..]);
        fragmentStart = NoFragment;
    }
}
