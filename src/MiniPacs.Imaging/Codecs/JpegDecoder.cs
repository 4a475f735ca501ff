namespace MiniPacs.Imaging;

/// <summary>Chooses a JPEG decoder by the stream's own header, as files often carry one process under the name of another.</summary>
internal static class JpegDecoder
{
    /// <param name="data">One frame's stream.</param>
    /// <param name="layout">The data set's description of it.</param>
    /// <param name="toRgb">Whether luminance and chrominance become RGB, as they do under the lossy transfer syntaxes.</param>
    public static byte[] Decode(ReadOnlyMemory<byte> data, PixelLayout layout, bool toRgb)
    {
        JpegHeader header = JpegHeader.Read(data.Span, layout);
        if (header.Process is JpegMarker.LosslessFrame or JpegMarker.JpegLsFrame)
        {
            return DecodeLossless(data.Span, header, layout, toRgb);
        }

        return DecodeLossy(data, header, layout, toRgb);
    }

    private static byte[] DecodeLossless(ReadOnlySpan<byte> data, JpegHeader header, PixelLayout layout, bool toRgb)
    {
        if (toRgb && layout.IsYbr)
        {
            throw Codestream.Unsupported("JPEG", "lossless YBR coding under a lossy transfer syntax");
        }

        return header.Process == JpegMarker.JpegLsFrame
            ? JpegLsDecoder.Decode(data, header, layout)
            : LosslessJpegDecoder.Decode(data, header, layout);
    }

    private static byte[] DecodeLossy(ReadOnlyMemory<byte> data, JpegHeader header, PixelLayout layout, bool toRgb)
    {
        bool isHierarchicalOrArithmetic = header.Process > JpegMarker.ProgressiveFrame;
        if (isHierarchicalOrArithmetic || header.Precision is not (8 or 12) || layout.SamplesPerPixel is not (1 or 3))
        {
            throw Codestream.Unsupported(
                "JPEG", $"process FF{header.Process:X2} with {layout.SamplesPerPixel} samples of {header.Precision} bits");
        }

        if (header.Process != JpegMarker.ProgressiveFrame)
        {
            JpegScanCheck.Run(data.Span, header, layout);
        }
        else if (!header.IsComplete)
        {
            throw Codestream.Damaged("JPEG", "it is cut short");
        }

        bool streamIsYbr = HoldsYbr(header, layout);
        bool mustStayYbr = layout.IsYbr && !toRgb;
        if (mustStayYbr && !streamIsYbr)
        {
            throw Codestream.Damaged("JPEG", $"it holds RGB where the data set declares {layout.Photometric}");
        }

        bool ybrToRgb = streamIsYbr && !mustStayYbr;
        try
        {
            return header.Precision == 8
                ? Jpeg8BitDecoder.Decode(data.Span, layout, ybrToRgb)
                : Jpeg12BitDecoder.Decode(data, header, layout, ybrToRgb);
        }
        catch (Exception e) when (Codestream.IsLibraryFailure(e))
        {
            throw Codestream.Damaged("JPEG", e.Message, e);
        }
    }

    private static bool HoldsYbr(JpegHeader header, PixelLayout layout)
    {
        if (header.ComponentIds.Length != 3 || header.ComponentIds.AsSpan().SequenceEqual("RGB"u8))
        {
            return false;
        }

        if (header.AdobeTransform is { } transform)
        {
            return transform == JpegHeader.AdobeYbrTransform;
        }

        // Baseline RGB often has no mark of its own, so the data set decides. Only chrominance is ever subsampled.
        return layout.IsYbr || header.IsSubsampled;
    }
}
