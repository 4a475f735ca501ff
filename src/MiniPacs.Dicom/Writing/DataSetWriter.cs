using System.IO.Compression;

namespace MiniPacs.Dicom;

/// <summary>Encodes data sets. Odd values are padded, group lengths are worked out anew, and text gets a legal character set.</summary>
public static class DataSetWriter
{
    private const int DeflateStep = 256 * 1024;

    private static ReadOnlySpan<byte> EmptyFinalDeflateBlock => [0x03, 0x00];

    public static byte[] ToBytes(DataSet dataSet, TransferSyntax syntax)
    {
        var encoder = new DataSetEncoder(dataSet, syntax, WriteOptions.Default);
        if (!syntax.IsDeflated)
        {
            return BulkData.FromBlocks(encoder.Length, encoder.Blocks()).ToArray();
        }

        using var output = new MemoryStream();
        foreach (ReadOnlyMemory<byte> block in Deflate(encoder.Blocks(), WriteOptions.Default.DeflateLevel))
        {
            output.Write(block.Span);
        }

        return output.ToArray();
    }

    /// <summary>Streams large values in flat memory. What the syntax cannot hold is refused before anything is written.</summary>
    public static Task WriteAsync(
        Stream destination, DataSet dataSet, TransferSyntax syntax, CancellationToken cancellationToken = default) =>
        WriteAsync(destination, dataSet, syntax, WriteOptions.Default, cancellationToken);

    public static async Task WriteAsync(
        Stream destination, DataSet dataSet, TransferSyntax syntax, WriteOptions options, CancellationToken cancellationToken = default)
    {
        IEnumerable<ReadOnlyMemory<byte>> blocks = new DataSetEncoder(dataSet, syntax, options).Blocks();
        if (syntax.IsDeflated)
        {
            blocks = Deflate(blocks, options.DeflateLevel);
        }

        foreach (ReadOnlyMemory<byte> block in blocks)
        {
            if (!block.IsEmpty)
            {
                await destination.WriteAsync(block, cancellationToken);
            }
        }
    }

    private static IEnumerable<ReadOnlyMemory<byte>> Deflate(IEnumerable<ReadOnlyMemory<byte>> blocks, int level)
    {
        using var output = new MemoryStream();
        long total = 0;
        using (var deflater = new DeflateStream(output, new ZLibCompressionOptions { CompressionLevel = level }, leaveOpen: true))
        {
            foreach (ReadOnlyMemory<byte> block in blocks)
            {
                for (int start = 0; start < block.Length; start += DeflateStep)
                {
                    deflater.Write(block.Span.Slice(start, Math.Min(DeflateStep, block.Length - start)));
                    total += output.Length;
                    yield return output.GetBuffer().AsMemory(0, (int)output.Length);
                    output.SetLength(0);
                }
            }
        }

        if (total + output.Length == 0)
        {
            // DeflateStream writes nothing for no input, but a reader needs the final block.
            output.Write(EmptyFinalDeflateBlock);
        }

        // PS3.5 A.5: the stream is padded to an even length.
        if ((total + output.Length) % 2 != 0)
        {
            output.WriteByte(0);
        }

        yield return output.GetBuffer().AsMemory(0, (int)output.Length);
    }
}
