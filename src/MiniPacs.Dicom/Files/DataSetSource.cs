using System.Buffers;
using System.IO.Compression;
using Microsoft.Win32.SafeHandles;

namespace MiniPacs.Dicom;

/// <summary>Random access to the data set in an open file. Offsets count inflated bytes if it is deflated.</summary>
internal sealed class DataSetSource(SafeFileHandle file, long start, bool deflated) : IDisposable
{
    private const int SkipBufferSize = 64 * 1024;

    private readonly Lock gate = new();
    private DeflateStream? inflater;
    private long inflatedLength;

    public void Read(long offset, Span<byte> destination)
    {
        if (deflated)
        {
            Inflate(offset, destination);
            return;
        }

        while (!destination.IsEmpty)
        {
            int count = RandomAccess.Read(file, destination, start + offset);
            if (count == 0)
            {
                throw FileShrank();
            }

            destination = destination[count..];
            offset += count;
        }
    }

    /// <summary>Leaves the file open, for its owner to close.</summary>
    public void Dispose() => inflater?.Dispose();

    private static DicomFormatException FileShrank() => new(DicomFault.Truncated, "The file became shorter while it was being read.");

    // Reading on from the last position is cheap. Going back means inflating from the start.
    private void Inflate(long offset, Span<byte> destination)
    {
        lock (gate)
        {
            if (inflater is null || offset < inflatedLength)
            {
                inflater?.Dispose();
                inflater = new DeflateStream(new FileStreamFromOffset(file, start), CompressionMode.Decompress);
                inflatedLength = 0;
            }

            byte[] skipped = ArrayPool<byte>.Shared.Rent(SkipBufferSize);
            try
            {
                while (!destination.IsEmpty)
                {
                    if (inflatedLength < offset)
                    {
                        InflateSome(skipped.AsSpan(0, (int)Math.Min(skipped.Length, offset - inflatedLength)));
                    }
                    else
                    {
                        int count = InflateSome(destination);
                        destination = destination[count..];
                    }
                }
            }
            catch (InvalidDataException e)
            {
                throw PushInflater.Damaged(e);
            }
            finally
            {
                ArrayPool<byte>.Shared.Return(skipped);
            }
        }
    }

    private int InflateSome(Span<byte> destination)
    {
        int count = inflater!.Read(destination);
        if (count == 0)
        {
            throw FileShrank();
        }

        inflatedLength += count;
        return count;
    }

    private sealed class FileStreamFromOffset(SafeFileHandle file, long position) : ForwardStream
    {
        public override int Read(Span<byte> buffer)
        {
            int count = RandomAccess.Read(file, buffer, position);
            position += count;
            return count;
        }
    }
}
