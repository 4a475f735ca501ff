using System.Buffers.Binary;

namespace MiniPacs.Imaging;

/// <summary>The frame header of a JPEG or JPEG-LS stream, checked against the data set before any decoder sees the stream.</summary>
/// <param name="Process">The start-of-frame marker, which names the coding process.</param>
/// <param name="Precision">Bits in a sample.</param>
/// <param name="ComponentIds">The components, in the order of a pixel's samples.</param>
/// <param name="Sampling">The relative resolution of each component.</param>
internal sealed record JpegHeader(byte Process, int Precision, byte[] ComponentIds, (int Across, int Down)[] Sampling)
{
    public const byte AdobeYbrTransform = 1;

    private const int AdobeTransformOffset = 11;

    // The fields of a frame header (T.81 B.2.2).
    private const int PrecisionOffset = 0;
    private const int RowsOffset = 1;
    private const int ColumnsOffset = 3;
    private const int ComponentCountOffset = 5;
    private const int ComponentsOffset = 6;
    private const int BytesPerComponent = 3;
    private const int MaxSamplingFactor = 4;

    /// <summary>The colour transform that an Adobe segment declares: 0 for none, 1 for YCbCr.</summary>
    public byte? AdobeTransform { get; private init; }

    /// <summary>Whether the stream has its end-of-image marker.</summary>
    public bool IsComplete { get; private init; }

    public (int Across, int Down) Finest => (Sampling.Max(factors => factors.Across), Sampling.Max(factors => factors.Down));

    public bool IsSubsampled => Sampling.Any(factors => factors != Sampling[0]);

    public static JpegHeader Read(ReadOnlySpan<byte> data, PixelLayout layout)
    {
        JpegHeader? header = null;
        byte? transform = null;
        bool hasScan = false;
        var segments = new JpegSegments(data);
        while (segments.MoveNext())
        {
            if (JpegMarker.StartsFrame(segments.Marker))
            {
                if (header is not null)
                {
                    throw Codestream.Damaged("JPEG", "it has two frame headers");
                }

                header = Parse(segments.Marker, segments.Body, layout);
            }
            else if (segments.Marker == JpegMarker.Adobe && HasAdobeTransform(segments.Body))
            {
                transform = segments.Body[AdobeTransformOffset];
            }
            else if (segments.Marker == JpegMarker.StartOfScan && header is not null)
            {
                hasScan = true;
            }
        }

        if (header is null || !hasScan)
        {
            throw Codestream.Damaged("JPEG", "it has no frame header followed by a scan");
        }

        return header with { AdobeTransform = transform, IsComplete = segments.IsComplete };
    }

    private static bool HasAdobeTransform(ReadOnlySpan<byte> body) => body.Length > AdobeTransformOffset && body.StartsWith("Adobe"u8);

    private static JpegHeader Parse(byte process, ReadOnlySpan<byte> body, PixelLayout layout)
    {
        if (body.Length < ComponentsOffset || body.Length < ComponentsOffset + (BytesPerComponent * body[ComponentCountOffset]))
        {
            throw Codestream.Damaged("JPEG", "its frame header is cut short");
        }

        int precision = body[PrecisionOffset];
        int rows = BinaryPrimitives.ReadUInt16BigEndian(body[RowsOffset..]);
        int columns = BinaryPrimitives.ReadUInt16BigEndian(body[ColumnsOffset..]);
        int componentCount = body[ComponentCountOffset];
        Codestream.RequireMatch("JPEG", layout, columns, rows, componentCount, precision);

        byte[] ids = new byte[componentCount];
        var sampling = new (int Across, int Down)[componentCount];
        for (int i = 0; i < componentCount; i++)
        {
            ReadOnlySpan<byte> component = body[(ComponentsOffset + (BytesPerComponent * i))..];
            int across = component[1] >> 4;
            int down = component[1] & 0xF;
            if (across is < 1 or > MaxSamplingFactor || down is < 1 or > MaxSamplingFactor)
            {
                throw Codestream.Damaged("JPEG", "its sampling factors are not valid");
            }

            ids[i] = component[0];
            sampling[i] = (across, down);
        }

        return new JpegHeader(process, precision, ids, sampling);
    }
}
