using System.Buffers.Binary;
using OpenJpeg;
using OpenJpeg.Internal;

namespace MiniPacs.Imaging;

/// <summary>JPEG 2000 and its high-throughput form, through a managed port of OpenJPEG.</summary>
internal static class Jpeg2000Decoder
{
    private const string Format = "JPEG 2000";
    private const int MarkerLength = 2;

    // Offsets from the start of the codestream, at which the fields of its SIZ segment stand (T.800 A.5.1).
    private const int HorizontalSizesOffset = 8;
    private const int VerticalSizesOffset = 12;
    private const int ComponentCountOffset = 40;
    private const int ComponentsOffset = 42;
    private const int BytesPerComponent = 3;

    // Offsets in the header of a tile-part (T.800 A.4.2).
    private const int TileIndexOffset = 4;
    private const int TilePartLengthOffset = 6;
    private const int TilePartCountOffset = 11;
    private const int TilePartHeaderLength = 12;

    private static ReadOnlySpan<byte> StartOfCodestream => [0xFF, 0x4F, 0xFF, 0x51];

    private static ReadOnlySpan<byte> StartOfTilePart => [0xFF, 0x90];

    private static ReadOnlySpan<byte> EndOfCodestream => [0xFF, 0xD9];

    /// <param name="data">One frame's stream, whose tile-part headers are changed in place.</param>
    /// <param name="layout">The data set's description of it.</param>
    public static byte[] Decode(byte[] data, PixelLayout layout)
    {
        // Some writers wrap the codestream in a JP2 file, whose boxes say nothing that the data set does not.
        int start = data.AsSpan().IndexOf(StartOfCodestream);
        if (start < 0)
        {
            throw Codestream.Damaged(Format, "it has no start-of-codestream marker");
        }

        int tileCount = CheckSize(data.AsSpan(start), layout);
        CheckTiles(data.AsSpan(start), tileCount);
        try
        {
            ImageComp[] components = DecodeComponents(new MemoryStream(data, start, data.Length - start, writable: false));
            return Pack(components, layout);
        }
        catch (Exception e) when (Codestream.IsLibraryFailure(e))
        {
            throw Codestream.Damaged(Format, e.Message, e);
        }
    }

    /// <summary>Requires the SIZ segment to agree with the data set, and returns the number of tiles.</summary>
    private static int CheckSize(ReadOnlySpan<byte> stream, PixelLayout layout)
    {
        int components = stream.Length > ComponentsOffset ? BinaryPrimitives.ReadUInt16BigEndian(stream[ComponentCountOffset..]) : 0;
        if (components == 0 || stream.Length < ComponentsOffset + (BytesPerComponent * components))
        {
            throw Codestream.Damaged(Format, "its header is cut short");
        }

        (long columns, long tilesAcross) = ReadSizes(stream[HorizontalSizesOffset..]);
        (long rows, long tilesDown) = ReadSizes(stream[VerticalSizesOffset..]);
        for (int i = 0; i < components; i++)
        {
            // The top bit of this byte tells whether the samples are signed.
            int precision = (stream[ComponentsOffset + (BytesPerComponent * i)] & 0x7F) + 1;
            Codestream.RequireMatch(Format, layout, columns, rows, components, precision);
        }

        if (!IsTileCount(tilesAcross) || !IsTileCount(tilesDown) || !IsTileCount(tilesAcross * tilesDown))
        {
            throw Codestream.Damaged(Format, "its tile size is not valid");
        }

        return (int)(tilesAcross * tilesDown);
    }

    /// <summary>The numbers of pixels and tiles in one direction. Horizontal and vertical fields alternate, so these lie 8 apart.</summary>
    private static (long Pixels, long Tiles) ReadSizes(ReadOnlySpan<byte> fields)
    {
        long imageEnd = BinaryPrimitives.ReadUInt32BigEndian(fields);
        long imageStart = BinaryPrimitives.ReadUInt32BigEndian(fields[8..]);
        long tileSize = BinaryPrimitives.ReadUInt32BigEndian(fields[16..]);
        long firstTileStart = BinaryPrimitives.ReadUInt32BigEndian(fields[24..]);
        long tiles = tileSize == 0 ? 0 : (imageEnd - firstTileStart + tileSize - 1) / tileSize;
        return (imageEnd - imageStart, tiles);
    }

    private static bool IsTileCount(long count) => count is > 0 and <= ushort.MaxValue;

    /// <summary>
    /// Refuses a stream with a tile missing or cut, which the library would draw in grey, and clears each tile's count of
    /// parts: some writers declare too few, and the library then drops the rest silently.
    /// </summary>
    private static void CheckTiles(Span<byte> stream, int tileCount)
    {
        // The segments of the main header come first, each with a marker and a 16-bit length.
        long position = MarkerLength;
        while (position + MarkerLength + sizeof(ushort) <= stream.Length && !stream[(int)position..].StartsWith(StartOfTilePart))
        {
            position += MarkerLength + BinaryPrimitives.ReadUInt16BigEndian(stream[((int)position + MarkerLength)..]);
        }

        var tilesSeen = new HashSet<int>();
        while (position + TilePartHeaderLength <= stream.Length && stream[(int)position..].StartsWith(StartOfTilePart))
        {
            Span<byte> tilePart = stream[(int)position..];
            tilePart[TilePartCountOffset] = 0;
            tilesSeen.Add(BinaryPrimitives.ReadUInt16BigEndian(tilePart[TileIndexOffset..]));
            position += LengthOf(tilePart);
        }

        if (position > stream.Length || tilesSeen.Count < tileCount)
        {
            throw CutShort();
        }
    }

    private static long LengthOf(ReadOnlySpan<byte> tilePart)
    {
        uint stated = BinaryPrimitives.ReadUInt32BigEndian(tilePart[TilePartLengthOffset..]);
        if (stated != 0)
        {
            return stated;
        }

        // The last tile-part may leave its length open. Only the closing marker then shows that it is whole.
        if (!tilePart.TrimEnd((byte)0).EndsWith(EndOfCodestream))
        {
            throw CutShort();
        }

        return tilePart.Length;
    }

    private static ImagingException CutShort() => Codestream.Damaged(Format, "it is cut short");

    private static ImageComp[] DecodeComponents(MemoryStream stream)
    {
        string? firstError = null;
        var events = new EventMgr((message, _) => firstError ??= message, null!, null!);
        var codec = new CompressionInfo(true, CodecFormat.Jpeg2K) { EventManager = events };
        var parameters = new DecompressionParameters { DisableMultiThreading = true };
        if (!codec.SetupDecoder(codec.OpenCIO(stream, true), parameters) || !codec.ReadHeader(out JPXImage image))
        {
            throw Refusal();
        }

        if (!codec.Decode(image) || !codec.EndDecompress())
        {
            throw Refusal();
        }

        return image.Components;

        ImagingException Refusal() => Codestream.Damaged(Format, firstError ?? "the decoder refused it");
    }

    private static byte[] Pack(ImageComp[] components, PixelLayout layout)
    {
        int size = layout.BytesPerSample;
        byte[] frame = new byte[layout.Samples * size];
        for (int index = 0; index < components.Length; index++)
        {
            ImageComp component = components[index];
            int[] values = component.Data;
            int width = component.Width;
            int shift = component.Signed ? 0 : Codestream.SignShift(layout, component.Prec);

            // A subsampled component has one sample for so many pixels, and that sample is repeated.
            int pixelsAcross = (int)component.DX;
            int pixelsDown = (int)component.DY;
            int target = index;
            for (int y = 0; y < layout.Rows; y++)
            {
                int rowStart = Math.Min(y / pixelsDown, component.Height - 1) * width;
                for (int x = 0; x < layout.Columns; x++)
                {
                    int sample = values[rowStart + Math.Min(x / pixelsAcross, width - 1)];
                    Codestream.WriteSample(frame, size, target, Codestream.ExtendSign(sample, shift));
                    target += components.Length;
                }
            }
        }

        return frame;
    }
}
