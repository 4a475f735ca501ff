using System.Drawing;
using Microsoft.AspNetCore.Http;
using MiniPacs.Imaging;

namespace MiniPacs.Server;

/// <summary>The parameters of a picture as WADO-URI spells them (PS3.18 9.5).</summary>
/// <param name="Query">All but the region.</param>
/// <param name="Region">Left, top, right and bottom, as fractions of the frame.</param>
internal sealed record UriRenderQuery(RenderQuery Query, double[]? Region)
{
    public static string[] Names { get; } = ["rows", "columns", "region", "windowCenter", "windowWidth", "frameNumber", "imageQuality"];

    public static UriRenderQuery Read(IQueryCollection query)
    {
        var options = new RenderOptions
        {
            Width = Number("columns", RenderOptions.MaxSize),
            Height = Number("rows", RenderOptions.MaxSize),
            Window = WindowOf(query.Given("windowCenter"), query.Given("windowWidth")),
        };
        return new UriRenderQuery(
            new RenderQuery(options, Number("imageQuality", 100) ?? RenderQuery.DefaultQuality, Number("frameNumber", int.MaxValue)),
            query.Given("region") is { } region ? RegionOf(region) : null);

        int? Number(string name, int most) => query.Given(name) is null ? null : (int?)query.Number(name, 1, most);
    }

    /// <summary>The query for a frame of this size. The region takes in each pixel that it touches.</summary>
    public RenderQuery For(Size frame)
    {
        if (Region is not [var left, var top, var right, var bottom])
        {
            return Query;
        }

        var pixels = Rectangle.FromLTRB(
            (int)(left * frame.Width), (int)(top * frame.Height),
            (int)Math.Ceiling(right * frame.Width), (int)Math.Ceiling(bottom * frame.Height));
        return Query with { Options = Query.Options with { Region = pixels } };
    }

    private static Window? WindowOf(string? centerText, string? widthText)
    {
        if (centerText is null && widthText is null)
        {
            return null;
        }

        if (Parameters.RealOf(centerText ?? "") is not { } center)
        {
            throw HttpProblem.BadParameter("windowCenter", "must be a number, given together with windowWidth.");
        }

        if (Parameters.RealOf(widthText ?? "") is not (>= 1 and var width))
        {
            throw HttpProblem.BadParameter("windowWidth", "must be a number from 1, given together with windowCenter.");
        }

        return new Window(center, width, WindowFunction.Linear);
    }

    private static double[] RegionOf(string text)
    {
        double[] edges = Array.ConvertAll(text.Split(','), edge => Parameters.RealOf(edge) ?? double.NaN);
        bool isRegion = edges is [>= 0 and var left, >= 0 and var top, <= 1 and var right, <= 1 and var bottom]
            && left < right && top < bottom;
        if (!isRegion)
        {
            throw HttpProblem.BadParameter(
                "region", $"takes left, top, right and bottom, each from 0 to 1, such as 0,0,0.5,0.5; not {HttpProblem.Quote(text)}.");
        }

        return edges;
    }
}
