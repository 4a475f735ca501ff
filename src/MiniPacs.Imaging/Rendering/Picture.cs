using System.Drawing;
using System.IO.Compression;
using Sdcb.SimdCodecs.Jpeg;
using Sdcb.SimdCodecs.Png;

namespace MiniPacs.Imaging;

/// <summary>A frame ready for the screen: 8-bit grey (one channel) or RGB (three), row by row.</summary>
public sealed record Picture(int Width, int Height, int Channels, byte[] Pixels)
{
    /// <exception cref="ImagingException">The frame cannot be shown truly, or the options are not valid.</exception>
    public static Picture Render(DicomImage image, RenderOptions options)
    {
        options.Validate();
        var whole = new Rectangle(0, 0, image.Layout.Columns, image.Layout.Rows);
        Rectangle region = options.Region ?? whole;
        if (!whole.Contains(region.Location) || region.Width < 1 || region.Height < 1)
        {
            throw new ImagingException(ImagingFault.BadRequest,
                $"The region must begin inside the frame's {whole.Width} x {whole.Height} pixels, and not be empty.");
        }

        region.Size = new Size(Math.Min(region.Width, whole.Width - region.X), Math.Min(region.Height, whole.Height - region.Y));
        Picture full = GreyFrame.IsGrey(image)
            ? GreyFrame.Read(image, options.Frame, options.Window).ToPicture()
            : ColorFrame.Read(image, options.Frame, options.Window);
        (int width, int height) =
            Scaler.Fit(region.Width, region.Height, image.PixelAspect(options.Frame), options.Width, options.Height, options.Enlarge);
        return new Picture(width, height, full.Channels, Scaler.Resize(full.Pixels, full.Width, full.Channels, region, width, height));
    }

    public byte[] ToPng()
    {
        var options = new PngWriteOptions { CompressionLevel = CompressionLevel.Fastest, LosslessReduction = false };
        return Channels == 1 ? PngWriter.EncodeGray8(Pixels, Width, Height, options) : PngWriter.EncodeRgb8(Pixels, Width, Height, options);
    }

    /// <param name="quality">From 1 to 100.</param>
    public byte[] ToJpeg(int quality = 90) =>
        JpegEncoder.Encode(Pixels, Width, Height, Channels, new JpegEncodeOptions { Quality = quality });

    /// <summary>Rounds a value from 0 to 255.</summary>
    internal static byte RoundToByte(double value) => (byte)(value + 0.5);
}
