namespace MiniPacs.Imaging;

/// <summary>The markers of JPEG (T.81 Table B.1) and JPEG-LS. In a stream each follows the byte <see cref="Prefix"/>.</summary>
internal static class JpegMarker
{
    public const byte Prefix = 0xFF;

    public const byte BaselineFrame = 0xC0;
    public const byte ProgressiveFrame = 0xC2;
    public const byte LosslessFrame = 0xC3;
    public const byte HuffmanTables = 0xC4;
    public const byte FirstRestart = 0xD0;
    public const byte StartOfImage = 0xD8;
    public const byte EndOfImage = 0xD9;
    public const byte StartOfScan = 0xDA;
    public const byte RestartInterval = 0xDD;
    public const byte Adobe = 0xEE;
    public const byte JpegLsFrame = 0xF7;

    /// <summary>The restart markers are used in turn, and then begin again.</summary>
    public const int RestartCount = 8;

    private const byte Reserved = 0xC8;
    private const byte ArithmeticConditioning = 0xCC;
    private const byte LastFrame = 0xCF;

    public static bool StartsFrame(byte marker)
    {
        bool isInFrameRange = marker is >= BaselineFrame and <= LastFrame;
        return (isInFrameRange && marker is not (HuffmanTables or Reserved or ArithmeticConditioning)) || marker == JpegLsFrame;
    }

    /// <summary>False for a marker that stands alone, for a fill byte, and for a byte of coded data.</summary>
    public static bool StartsSegment(byte marker)
    {
        bool standsAlone = marker is >= FirstRestart and <= EndOfImage;
        return marker >= BaselineFrame && marker != Prefix && !standsAlone;
    }
}
