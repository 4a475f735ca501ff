using System.Buffers.Binary;
using MiniPacs.Imaging;

namespace MiniPacs.Server;

/// <summary>A frame as the page takes it: a colour frame as PNG, and a grey one as 16-bit codes for the browser to window.</summary>
internal sealed record PageFrame(PageFrame.FrameHeader Header, string Type, byte[] Body)
{
    /// <summary>A larger frame is reduced to this many pixels on its longer side.</summary>
    private const int MaxSide = 2048;

    public static PageFrame Read(DicomImage image, int number)
    {
        return GreyFrame.IsGrey(image) ? ReadGrey(image, number) : ReadColour(image, number);
    }

    private static PageFrame ReadColour(DicomImage image, int number)
    {
        Picture picture = Picture.Render(image, new RenderOptions { Frame = number, Width = MaxSide, Height = MaxSide, Enlarge = false });
        var header = new FrameHeader(picture.Width, picture.Height, image.Layout.Columns, image.Layout.Rows);
        return new PageFrame(header, MediaType.Png, picture.ToPng());
    }

    private static PageFrame ReadGrey(DicomImage image, int number)
    {
        GreyFrame frame = GreyFrame.Read(image, number).Shrink(MaxSide);
        (double offset, double step) = ChooseScale(frame.Values);
        byte[] codes = new byte[frame.Values.Length * sizeof(ushort)];
        for (int i = 0; i < frame.Values.Length; i++)
        {
            // The conversion drops the fraction, so adding a half first rounds to the nearest code.
            ushort code = ushort.CreateSaturating(((frame.Values[i] - offset) / step) + 0.5);
            BinaryPrimitives.WriteUInt16LittleEndian(codes.AsSpan(i * sizeof(ushort)), code);
        }

        var header = new FrameHeader(
            frame.Columns, frame.Rows, image.Layout.Columns, image.Layout.Rows, frame.Window, frame.IsInverted, offset, step);
        return new PageFrame(header, MediaType.Octets, codes);
    }

    /// <summary>Whole numbers that fit into 16 bits keep their exact values. Any others are spread over all the codes.</summary>
    private static (double Offset, double Step) ChooseScale(ReadOnlySpan<float> values)
    {
        double low = float.MaxValue;
        double high = float.MinValue;
        bool areWhole = true;
        foreach (float value in values)
        {
            if (float.IsFinite(value))
            {
                low = Math.Min(low, value);
                high = Math.Max(high, value);
                areWhole = areWhole && float.IsInteger(value);
            }
        }

        double range = high - low;
        bool fitsExactly = range <= 0 || (areWhole && range <= ushort.MaxValue);
        double step = fitsExactly ? 1 : range / ushort.MaxValue;
        return (low, step);
    }

    /// <summary>
    /// Width and Height are the size as sent, and Columns and Rows the size as stored.
    /// A grey frame has a window, and each of its codes stands for Offset + code x Step.
    /// </summary>
    public sealed record FrameHeader(
        int Width, int Height, int Columns, int Rows, Window? Window = null, bool IsInverted = false, double Offset = 0, double Step = 1);
}
