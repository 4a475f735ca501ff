using System.Drawing;
using Microsoft.AspNetCore.Http;
using MiniPacs.Imaging;

namespace MiniPacs.Server;

/// <summary>The parameters of a rendered resource (PS3.18 8.3.5.1).</summary>
internal sealed record RenderQuery(RenderOptions Options, int Quality, int? Frame)
{
    public const int DefaultQuality = 90;

    private const int MaxCoordinate = 1 << 20;

    private bool FlipsAcross { get; init; }

    private bool FlipsDown { get; init; }

    public static RenderQuery Read(Exchange exchange, RenderOptions defaults)
    {
        IQueryCollection query = exchange.Query;
        exchange.Supports("window", "viewport", "quality", "frame", "charset", "annotation", "iccprofile");
        if (query.Text("annotation") is { Length: > 0 } annotation)
        {
            exchange.Warn($"The following annotation values are not supported: {HttpProblem.Shorten(annotation)}");
        }

        if (query.Text("iccprofile") is not (null or "no"))
        {
            exchange.Warn("The iccprofile parameter is not supported. The picture has no profile.");
        }

        var read = new RenderQuery(
            defaults with { Window = query.Text("window") is { } window ? WindowOf(window) : null },
            (int)(query.Number("quality", 1, 100) ?? DefaultQuality),
            (int?)query.Number("frame", 1, int.MaxValue));
        return query.Text("viewport") is { } viewport ? read.WithViewport(viewport) : read;
    }

    public byte[] Draw(DicomImage image, int frame, string mediaType)
    {
        if (Options.Region is { } region && (region.X >= image.Layout.Columns || region.Y >= image.Layout.Rows))
        {
            throw HttpProblem.BadParameter("viewport", $"begins outside the frame's {image.Layout.Columns} x {image.Layout.Rows} pixels.");
        }

        Picture picture = Picture.Render(image, Options with { Frame = frame });
        picture = FlipsAcross || FlipsDown ? Flip(picture) : picture;
        return mediaType == Rendering.Png ? picture.ToPng() : picture.ToJpeg(Quality);
    }

    private static Window WindowOf(string text)
    {
        string[] fields = text.Split(',', StringSplitOptions.TrimEntries);
        WindowFunction? function = fields.ElementAtOrDefault(2)?.ToUpperInvariant() switch
        {
            null or "LINEAR" => WindowFunction.Linear,
            "LINEAR-EXACT" or "LINEAR_EXACT" => WindowFunction.LinearExact,
            "SIGMOID" => WindowFunction.Sigmoid,
            _ => null,
        };
        return fields.Length is 2 or 3 && function is not null && Parameters.RealOf(fields[0]) is { } center
            && Parameters.RealOf(fields[1]) is { } width
            && (function == WindowFunction.Linear ? width >= 1 : width > 0)
            ? new Window(center, width, function.Value)
            : throw HttpProblem.BadParameter(
                "window",
                $"takes a center, a width (at least 1 if linear) and linear, linear-exact or sigmoid, such as 40,400,linear; "
                    + $"not {HttpProblem.Quote(text)}.");
    }

    // Any field may be left empty. A negative width or height of the source flips the picture.
    private RenderQuery WithViewport(string text)
    {
        int?[] fields = Array.ConvertAll(text.Split(',', StringSplitOptions.TrimEntries), field => field.Length == 0 ? (int?)null
            : Parameters.RealOf(field) is >= -MaxCoordinate and <= MaxCoordinate and var number ? (int)Math.Round(number) : throw Bad());
        if (fields.Length is < 2 or > 6 || fields[..2].Any(size => size is < 1 or > RenderOptions.MaxSize) || fields.Skip(4).Contains(0))
        {
            throw Bad();
        }

        return this with
        {
            Options = Options with
            {
                Width = fields[0],
                Height = fields[1],
                Enlarge = true,
                Region = fields.Length == 2
                    ? null
                    : new Rectangle(Source(2, 0), Source(3, 0), Source(4, MaxCoordinate), Source(5, MaxCoordinate)),
            },
            FlipsAcross = fields.ElementAtOrDefault(4) < 0,
            FlipsDown = fields.ElementAtOrDefault(5) < 0,
        };

        int Source(int index, int otherwise) => Math.Abs(fields.ElementAtOrDefault(index) ?? otherwise);

        HttpProblem Bad() => HttpProblem.BadParameter(
            "viewport",
            $"takes a width and a height from 1 to {RenderOptions.MaxSize}, and optionally the source's x, y, width and height; "
                + $"not {HttpProblem.Quote(text)}.");
    }

    private Picture Flip(Picture picture)
    {
        (int width, int height, int channels, byte[] source) = picture;
        byte[] flipped = new byte[source.Length];
        for (int y = 0; y < height; y++)
        {
            for (int x = 0; x < width; x++)
            {
                int from = ((FlipsDown ? height - 1 - y : y) * width) + (FlipsAcross ? width - 1 - x : x);
                source.AsSpan(from * channels, channels).CopyTo(flipped.AsSpan(((y * width) + x) * channels));
            }
        }

        return picture with { Pixels = flipped };
    }
}
