using System.Drawing;
using MiniPacs.Imaging;

namespace MiniPacs.Server;

/// <summary>The parameter <c>viewport</c> (PS3.18 8.3.5.1.3): the size of a picture, and the part of the frame that it shows.</summary>
internal sealed record Viewport(int? Width, int? Height, Rectangle? Source, bool FlipsHorizontally, bool FlipsVertically)
{
    private const int SizeFields = 2;
    private const int AllFields = 6;

    /// <summary>Beyond any frame's size, so as a width or height it means "to the edge".</summary>
    private const int MaxCoordinate = 1 << 20;

    /// <summary>
    /// Reads WIDTH,HEIGHT[,X,Y,SOURCE-WIDTH,SOURCE-HEIGHT]. Any field may be left empty.
    /// A negative width or height of the source flips the picture.
    /// </summary>
    public static Viewport Parse(string text)
    {
        string[] fields = text.Split(',', StringSplitOptions.TrimEntries);
        if (fields.Length is < SizeFields or > AllFields)
        {
            throw Malformed(text);
        }

        int? width = ReadField(0);
        int? height = ReadField(1);
        int x = ReadField(2) ?? 0;
        int y = ReadField(3) ?? 0;
        int sourceWidth = ReadField(4) ?? MaxCoordinate;
        int sourceHeight = ReadField(5) ?? MaxCoordinate;
        if (!IsAllowedSize(width) || !IsAllowedSize(height) || sourceWidth == 0 || sourceHeight == 0)
        {
            throw Malformed(text);
        }

        Rectangle? source = null;
        if (fields.Length > SizeFields)
        {
            source = new Rectangle(Math.Abs(x), Math.Abs(y), Math.Abs(sourceWidth), Math.Abs(sourceHeight));
        }

        return new Viewport(width, height, source, FlipsHorizontally: sourceWidth < 0, FlipsVertically: sourceHeight < 0);

        int? ReadField(int index)
        {
            if (index >= fields.Length || fields[index].Length == 0)
            {
                return null;
            }

            double? number = QueryParameters.ParseReal(fields[index]);
            if (number is null or < -MaxCoordinate or > MaxCoordinate)
            {
                throw Malformed(text);
            }

            return (int)Math.Round(number.Value);
        }
    }

    private static bool IsAllowedSize(int? size) => size is null or (>= 1 and <= RenderOptions.MaxSize);

    private static HttpProblem Malformed(string text) => HttpProblem.BadParameter(
        "viewport",
        $"takes a width and a height from 1 to {RenderOptions.MaxSize}, and optionally the source's x, y, width and height; "
            + $"not {Sanitizer.Quote(text)}.");
}
