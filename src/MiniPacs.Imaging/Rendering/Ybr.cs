namespace MiniPacs.Imaging;

/// <summary>Luminance and chrominance to RGB (PS3.3 C.7.6.3.1.2).</summary>
internal static class Ybr
{
    /// <summary>Converts samples that use the full range from 0 to <paramref name="max"/>.</summary>
    public static (int Red, int Green, int Blue) ToRgb(double y, double cb, double cr, int max)
    {
        cb -= (max + 1.0) / 2;
        cr -= (max + 1.0) / 2;
        double red = y + (1.402 * cr);
        double green = y - (0.344136 * cb) - (0.714136 * cr);
        double blue = y + (1.772 * cb);
        return (Round(red, max), Round(green, max), Round(blue, max));
    }

    /// <summary>Converts 8-bit samples in the range of television: 16 to 235 for luminance, 16 to 240 for chrominance.</summary>
    public static (int Red, int Green, int Blue) PartialToRgb(int y, int cb, int cr)
    {
        double luminance = (y - 16) * 255.0 / (235 - 16);
        return ToRgb(luminance, FullRange(cb), FullRange(cr), byte.MaxValue);

        static double FullRange(int chrominance) => ((chrominance - 128) * 255.0 / (240 - 16)) + 128;
    }

    private static int Round(double value, int max) => (int)Math.Clamp(value + 0.5, 0, max);
}
