using System.Buffers.Binary;

namespace MiniPacs.Imaging;

/// <summary>Lossless JPEG with Huffman coding (T.81 Annex H): all predictors, point transforms, restarts and separate scans.</summary>
internal sealed class LosslessJpegDecoder
{
    private const string Format = "JPEG";
    private const int LeftPredictor = 1;
    private const int LastPredictor = 7;

    private readonly JpegHeader header;
    private readonly PixelLayout layout;
    private readonly ushort[] samples;
    private readonly Dictionary<int, HuffmanTable> tables = [];

    // For each component; null until its scan has begun.
    private readonly int?[] pointTransforms;
    private int restartInterval;

    private LosslessJpegDecoder(JpegHeader header, PixelLayout layout)
    {
        this.header = header;
        this.layout = layout;
        samples = new ushort[layout.Samples];
        pointTransforms = new int?[layout.SamplesPerPixel];
    }

    public static byte[] Decode(ReadOnlySpan<byte> data, JpegHeader header, PixelLayout layout)
    {
        if (header.IsSubsampled)
        {
            throw Codestream.Unsupported(Format, "lossless coding of subsampled colour");
        }

        if (header.Precision is < 2 or > 16)
        {
            throw Codestream.Unsupported(Format, $"{header.Precision}-bit samples");
        }

        // No sample takes less than one bit.
        if (data.Length * 8L < layout.Samples)
        {
            throw Codestream.Damaged(Format, $"{data.Length} bytes cannot hold {layout.Columns} x {layout.Rows} pixels");
        }

        var decoder = new LosslessJpegDecoder(header, layout);
        var segments = new JpegSegments(data);
        while (segments.MoveNext())
        {
            switch (segments.Marker)
            {
                case JpegMarker.HuffmanTables:
                    HuffmanTable.ReadAll(segments.Body, decoder.tables);
                    break;
                case JpegMarker.RestartInterval when segments.Body.Length >= sizeof(ushort):
                    decoder.restartInterval = BinaryPrimitives.ReadUInt16BigEndian(segments.Body);
                    break;
                case JpegMarker.StartOfScan:
                    var reader = new HuffmanReader(data, segments.Position);
                    decoder.ReadScan(new JpegScanHeader(segments.Body), ref reader);
                    segments.Position = reader.Position;
                    break;
            }
        }

        return decoder.Finish();
    }

    private void ReadScan(JpegScanHeader scan, ref HuffmanReader reader)
    {
        if (scan.Predictor is < LeftPredictor or > LastPredictor || scan.PointTransform >= header.Precision)
        {
            throw JpegScanHeader.Invalid();
        }

        var components = new (int Index, HuffmanTable Table)[scan.ComponentCount];
        for (int i = 0; i < components.Length; i++)
        {
            int index = BeginComponent(scan.ComponentId(i), scan.PointTransform);
            components[i] = (index, HuffmanTable.Pick(tables, scan.DcTable(i)));
        }

        if (restartInterval % layout.Columns != 0)
        {
            throw Codestream.Damaged(Format, "its restart interval is not a whole number of rows");
        }

        int rowsPerInterval = restartInterval == 0 ? layout.Rows : restartInterval / layout.Columns;
        int middleOfRange = 1 << (header.Precision - scan.PointTransform - 1);
        for (int row = 0; row < layout.Rows; row++)
        {
            bool startsInterval = row % rowsPerInterval == 0;
            if (!startsInterval)
            {
                ReadRow(ref reader, components, row, scan.Predictor, firstPrediction: null);
                continue;
            }

            if (row > 0)
            {
                reader.Restart((row / rowsPerInterval) - 1);
            }

            // The first row of a restart interval must not depend on the row above it.
            ReadRow(ref reader, components, row, LeftPredictor, firstPrediction: middleOfRange);
        }
    }

    /// <summary>Notes that the component with this ID has its scan, and returns its index in a pixel.</summary>
    private int BeginComponent(byte id, int pointTransform)
    {
        for (int index = 0; index < pointTransforms.Length; index++)
        {
            if (header.ComponentIds[index] == id && pointTransforms[index] is null)
            {
                pointTransforms[index] = pointTransform;
                return index;
            }
        }

        throw Codestream.Damaged(Format, $"a scan names component {id}, which is unknown or already decoded");
    }

    // Without a firstPrediction, the row's first pixel is predicted by the one above it.
    private void ReadRow(
        ref HuffmanReader reader, (int Index, HuffmanTable Table)[] components, int row, int predictor, int? firstPrediction)
    {
        int pixelStride = layout.SamplesPerPixel;
        int rowStride = layout.Columns * pixelStride;
        int rowStart = row * rowStride;
        foreach ((int index, HuffmanTable table) in components)
        {
            int at = rowStart + index;
            int prediction = firstPrediction ?? samples[at - rowStride];
            samples[at] = (ushort)(prediction + reader.ReadDifference(table));
        }

        for (int pixel = rowStart + pixelStride; pixel < rowStart + rowStride; pixel += pixelStride)
        {
            foreach ((int index, HuffmanTable table) in components)
            {
                int at = pixel + index;
                int left = at - pixelStride;
                int above = at - rowStride;
                int aboveLeft = above - pixelStride;

                // T.81 Table H.1.
                int prediction = predictor switch
                {
                    1 => samples[left],
                    2 => samples[above],
                    3 => samples[aboveLeft],
                    4 => samples[left] + samples[above] - samples[aboveLeft],
                    5 => samples[left] + ((samples[above] - samples[aboveLeft]) >> 1),
                    6 => samples[above] + ((samples[left] - samples[aboveLeft]) >> 1),
                    _ => (samples[left] + samples[above]) >> 1,
                };
                samples[at] = (ushort)(prediction + reader.ReadDifference(table));
            }
        }
    }

    private byte[] Finish()
    {
        for (int component = 0; component < pointTransforms.Length; component++)
        {
            int shift = pointTransforms[component] ?? throw Codestream.Damaged(Format, $"component {component + 1} has no scan");
            if (shift > 0)
            {
                UndoPointTransform(component, shift);
            }
        }

        return Codestream.Pack<ushort>(samples, layout, header.Precision);
    }

    private void UndoPointTransform(int component, int shift)
    {
        for (int i = component; i < samples.Length; i += layout.SamplesPerPixel)
        {
            samples[i] <<= shift;
        }
    }
}
