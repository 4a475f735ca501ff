using Sdcb.SimdCodecs.Jpeg;

namespace MiniPacs.Imaging;

/// <summary>Baseline, extended and progressive JPEG of 8 bits.</summary>
internal static class Jpeg8BitDecoder
{
    public static byte[] Decode(ReadOnlySpan<byte> data, PixelLayout layout, bool ybrToRgb)
    {
        byte[] samples = new byte[layout.Samples];
        Sdcb.SimdCodecs.Jpeg.JpegDecoder.DecodeTo(
            data,
            samples,
            layout.Columns * layout.SamplesPerPixel,
            layout.SamplesPerPixel == 1 ? JpegPixelFormat.Gray8 : JpegPixelFormat.Rgb24,
            new JpegDecodeOptions { ColorTransform = ybrToRgb ? JpegColorTransform.YCbCr : JpegColorTransform.None },
            JpegScale.Full,
            CancellationToken.None);
        return layout.BitsAllocated == 8 ? samples : Codestream.Pack<byte>(samples, layout, precision: 8);
    }
}
