using System.Drawing;
using Microsoft.AspNetCore.Http;
using MiniPacs.Imaging;

namespace MiniPacs.Server;

/// <summary>The parameters of a rendered resource (PS3.18 8.3.5.1).</summary>
internal sealed record RenderQuery(RenderOptions Options, int Quality, int? Frame)
{
    public const int DefaultQuality = 90;
    public const int MaxQuality = 100;

    private bool FlipsHorizontally { get; init; }

    private bool FlipsVertically { get; init; }

    public static RenderQuery Read(DicomWebRequest request, RenderOptions defaults)
    {
        IQueryCollection query = request.Query;
        request.WarnOfParametersOtherThan("window", "viewport", "quality", "frame", "charset", "annotation", "iccprofile");
        if (query.NonEmptyValue("annotation") is { } annotation)
        {
            request.Warn($"The following annotation values are not supported: {Sanitizer.Shorten(annotation)}");
        }

        if (query.Value("iccprofile") is not (null or "no"))
        {
            request.Warn("The iccprofile parameter is not supported. The picture has no profile.");
        }

        Window? window = query.Value("window") is { } windowText ? ParseWindow(windowText) : null;
        int quality = (int)(query.Number("quality", least: 1, MaxQuality) ?? DefaultQuality);
        int? frame = (int?)query.Number("frame", least: 1, int.MaxValue);
        var read = new RenderQuery(defaults with { Window = window }, quality, frame);
        return query.Value("viewport") is { } viewport ? read.WithViewport(Viewport.Parse(viewport)) : read;
    }

    public byte[] Draw(DicomImage image, int frame, string mediaType)
    {
        Rectangle region = Options.Region ?? Rectangle.Empty;
        bool beginsOutside = region.X >= image.Layout.Columns || region.Y >= image.Layout.Rows;
        if (Options.Region is not null && beginsOutside)
        {
            throw HttpProblem.BadParameter("viewport", $"begins outside the frame's {image.Layout.Columns} x {image.Layout.Rows} pixels.");
        }

        Picture picture = Picture.Render(image, Options with { Frame = frame });
        if (FlipsHorizontally || FlipsVertically)
        {
            picture = Flip(picture);
        }

        return mediaType == MediaType.Png ? picture.ToPng() : picture.ToJpeg(Quality);
    }

    /// <summary>Reads CENTER,WIDTH[,FUNCTION].</summary>
    private static Window ParseWindow(string text)
    {
        string[] fields = text.Split(',', StringSplitOptions.TrimEntries);
        double? center = QueryParameters.ParseReal(fields[0]);
        double? width = QueryParameters.ParseReal(fields.ElementAtOrDefault(1));
        WindowFunction? function = fields.ElementAtOrDefault(2)?.ToUpperInvariant() switch
        {
            null or "LINEAR" => WindowFunction.Linear,
            "LINEAR-EXACT" or "LINEAR_EXACT" => WindowFunction.LinearExact,
            "SIGMOID" => WindowFunction.Sigmoid,
            _ => null,
        };
        bool isWideEnough = function == WindowFunction.Linear ? width >= 1 : width > 0;
        if (fields.Length > 3 || center is null || function is null || !isWideEnough)
        {
            throw HttpProblem.BadParameter(
                "window",
                "takes a center, a width (at least 1 if linear) and linear, linear-exact or sigmoid, such as 40,400,linear; "
                    + $"not {Sanitizer.Quote(text)}.");
        }

        return new Window(center.Value, width!.Value, function.Value);
    }

    private RenderQuery WithViewport(Viewport viewport) => this with
    {
        Options = Options with { Width = viewport.Width, Height = viewport.Height, Enlarge = true, Region = viewport.Source },
        FlipsHorizontally = viewport.FlipsHorizontally,
        FlipsVertically = viewport.FlipsVertically,
    };

    private Picture Flip(Picture picture)
    {
        (int width, int height, int channels, byte[] source) = picture;
        byte[] flipped = new byte[source.Length];
        for (int y = 0; y < height; y++)
        {
            int sourceY = FlipsVertically ? height - 1 - y : y;
            for (int x = 0; x < width; x++)
            {
                int sourceX = FlipsHorizontally ? width - 1 - x : x;
                int from = ((sourceY * width) + sourceX) * channels;
                int to = ((y * width) + x) * channels;
                source.AsSpan(from, channels).CopyTo(flipped.AsSpan(to));
            }
        }

        return picture with { Pixels = flipped };
    }
}
