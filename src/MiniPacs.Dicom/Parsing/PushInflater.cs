using System.Buffers;
using System.IO.Compression;

namespace MiniPacs.Dicom;

/// <summary>Inflates bytes as they are pushed, and feeds the parser with the result.</summary>
internal sealed class PushInflater : IDisposable
{
    private const int BlockSize = 32 * 1024;

    private readonly IDataSetParser parser;
    private readonly long limit;
    private readonly PushedBytes input = new();
    private readonly DeflateStream inflater;
    private bool isFinished;

    public PushInflater(IDataSetParser parser, long limit)
    {
        this.parser = parser;
        this.limit = limit;
        inflater = new DeflateStream(input, CompressionMode.Decompress);
    }

    public static DicomFormatException Damaged(InvalidDataException e) => new("The deflated data set is damaged, or is not deflated.", e);

    public void Feed(ReadOnlySpan<byte> bytes)
    {
        // The first half of the buffer takes the input, and the second the output.
        byte[] buffer = ArrayPool<byte>.Shared.Rent(2 * BlockSize);
        try
        {
            while (!bytes.IsEmpty && !isFinished && !parser.Stopped)
            {
                int count = Math.Min(bytes.Length, BlockSize);
                bytes[..count].CopyTo(buffer);
                bytes = bytes[count..];
                input.Pending = buffer.AsMemory(0, count);
                InflatePending(buffer.AsSpan(BlockSize));
            }
        }
        catch (InvalidDataException e)
        {
            throw Damaged(e);
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(buffer);
        }
    }

    public void Complete()
    {
        if (!isFinished && !parser.Stopped)
        {
            throw new DicomFormatException(DicomFault.Truncated, "The deflated data set is truncated. Copy or export it again.");
        }
    }

    public void Dispose()
    {
        inflater.Dispose();
        input.Dispose();
    }

    private void InflatePending(Span<byte> output)
    {
        while (!parser.Stopped)
        {
            input.RanOutOfBytes = false;
            int count = inflater.Read(output);
            if (count == 0)
            {
                // DeflateStream gives nothing both when it lacks input and at its end. Only at its end does it not ask for more.
                isFinished = !input.RanOutOfBytes;
                return;
            }

            parser.Feed(output[..count]);
            if (parser.ValueEnd > limit)
            {
                throw new DicomFormatException(DicomFault.LimitExceeded, $"The deflated data set inflates to more than {limit} bytes.");
            }
        }
    }

    /// <summary>The stream from which <see cref="DeflateStream"/> pulls what was pushed.</summary>
    private sealed class PushedBytes : ForwardStream
    {
        public ReadOnlyMemory<byte> Pending { get; set; }

        public bool RanOutOfBytes { get; set; }

        public override int Read(Span<byte> buffer)
        {
            int count = Math.Min(buffer.Length, Pending.Length);
            Pending.Span[..count].CopyTo(buffer);
            Pending = Pending[count..];
            RanOutOfBytes = count == 0;
            return count;
        }
    }
}
