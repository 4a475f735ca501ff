using System.Buffers.Binary;

namespace MiniPacs.Imaging;

/// <summary>
/// Walks the codes of a sequential JPEG stream (T.81 F.2.2) to prove that every block is there. The decoder that draws it
/// silently invents whatever is missing.
/// </summary>
internal static class JpegScanCheck
{
    private const int BlockSide = 8;

    public static void Run(ReadOnlySpan<byte> data, JpegHeader header, PixelLayout layout)
    {
        var tables = new Dictionary<int, HuffmanTable>();
        int restartInterval = 0;
        int componentsScanned = 0;
        var segments = new JpegSegments(data);
        while (segments.MoveNext())
        {
            switch (segments.Marker)
            {
                case JpegMarker.HuffmanTables:
                    HuffmanTable.ReadAll(segments.Body, tables);
                    break;
                case JpegMarker.RestartInterval when segments.Body.Length >= sizeof(ushort):
                    restartInterval = BinaryPrimitives.ReadUInt16BigEndian(segments.Body);
                    break;
                case JpegMarker.StartOfScan:
                    var scan = new JpegScanHeader(segments.Body);
                    var reader = new HuffmanReader(data, segments.Position);
                    SkipScan(ref reader, CodedUnitsOf(scan, header, layout, tables), restartInterval);
                    segments.Position = reader.Position;
                    componentsScanned += scan.ComponentCount;
                    break;
            }
        }

        if (componentsScanned < layout.SamplesPerPixel)
        {
            throw Codestream.Damaged("JPEG", "a component has no scan");
        }
    }

    private static void SkipScan(ref HuffmanReader reader, CodedUnits units, int restartInterval)
    {
        for (int unit = 0; unit < units.Count; unit++)
        {
            if (restartInterval > 0 && unit > 0 && unit % restartInterval == 0)
            {
                reader.Restart((unit / restartInterval) - 1);
            }

            foreach ((HuffmanTable dc, HuffmanTable ac) in units.Blocks)
            {
                reader.SkipBlock(dc, ac);
            }
        }
    }

    private static CodedUnits CodedUnitsOf(JpegScanHeader scan, JpegHeader header, PixelLayout layout, Dictionary<int, HuffmanTable> tables)
    {
        // In a scan of several components, a unit has the blocks of each for one area. In a scan of one, it is a single block.
        bool isInterleaved = scan.ComponentCount > 1;
        bool hasAllComponents = scan.ComponentCount == header.ComponentIds.Length;
        var blocks = new List<(HuffmanTable Dc, HuffmanTable Ac)>();
        (int Across, int Down) unitSampling = (1, 1);
        for (int i = 0; i < scan.ComponentCount; i++)
        {
            int component = hasAllComponents ? i : Array.IndexOf(header.ComponentIds, scan.ComponentId(i));
            if (component < 0)
            {
                throw Codestream.Damaged("JPEG", "a scan names an unknown component");
            }

            (int Across, int Down) sampling = header.Sampling[component];
            HuffmanTable dc = HuffmanTable.Pick(tables, scan.DcTable(i));
            HuffmanTable ac = HuffmanTable.Pick(tables, scan.AcTable(i));
            if (isInterleaved)
            {
                blocks.AddRange(Enumerable.Repeat((dc, ac), sampling.Across * sampling.Down));
            }
            else
            {
                blocks.Add((dc, ac));
                unitSampling = sampling;
            }
        }

        int unitsAcross = DivideRoundingUp(layout.Columns * unitSampling.Across, BlockSide * header.Finest.Across);
        int unitsDown = DivideRoundingUp(layout.Rows * unitSampling.Down, BlockSide * header.Finest.Down);
        return new CodedUnits(blocks, unitsAcross * unitsDown);
    }

    private static int DivideRoundingUp(int dividend, int divisor) => (dividend + divisor - 1) / divisor;

    /// <summary>The minimum coded units of a scan (T.81 A.2): the tables for the blocks of one, and how many there are.</summary>
    private sealed record CodedUnits(List<(HuffmanTable Dc, HuffmanTable Ac)> Blocks, int Count);
}
