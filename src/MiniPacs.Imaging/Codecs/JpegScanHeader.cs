namespace MiniPacs.Imaging;

/// <summary>The body of a start-of-scan segment (T.81 B.2.3): a count, two bytes for each component, and three of parameters.</summary>
internal readonly ref struct JpegScanHeader
{
    private const int BytesPerComponent = 2;
    private const int ParameterBytes = 3;

    private readonly ReadOnlySpan<byte> body;

    public JpegScanHeader(ReadOnlySpan<byte> body)
    {
        this.body = body;
        ComponentCount = body.IsEmpty ? 0 : body[0];
        if (ComponentCount == 0 || body.Length != 1 + (BytesPerComponent * ComponentCount) + ParameterBytes)
        {
            throw Invalid();
        }
    }

    public int ComponentCount { get; }

    /// <summary>In a lossless scan, the number of the formula that predicts a sample from its neighbours.</summary>
    public int Predictor => body[^ParameterBytes];

    /// <summary>In a lossless scan, how many low bits were dropped from each sample.</summary>
    public int PointTransform => body[^1] & 0xF;

    public static ImagingException Invalid() => Codestream.Damaged("JPEG", "a scan header is not valid");

    public byte ComponentId(int index) => body[1 + (BytesPerComponent * index)];

    /// <summary>The key of the component's table for DC coefficients, which a lossless scan uses for its differences.</summary>
    public int DcTable(int index) => TableSelectors(index) >> 4;

    public int AcTable(int index) => HuffmanTable.AcClass | (TableSelectors(index) & 0xF);

    private byte TableSelectors(int index) => body[2 + (BytesPerComponent * index)];
}
