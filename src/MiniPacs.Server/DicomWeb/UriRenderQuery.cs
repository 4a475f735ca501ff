using System.Drawing;
using Microsoft.AspNetCore.Http;
using MiniPacs.Imaging;

namespace MiniPacs.Server;

/// <summary>The parameters of a picture as WADO-URI spells them (PS3.18 9.5).</summary>
/// <param name="Query">All but the region.</param>
/// <param name="Region">The part of the frame to show; null for all of it.</param>
internal sealed record UriRenderQuery(RenderQuery Query, UriRenderQuery.Edges? Region)
{
    public static string[] Names { get; } = ["rows", "columns", "region", "windowCenter", "windowWidth", "frameNumber", "imageQuality"];

    public static UriRenderQuery Read(IQueryCollection query)
    {
        var options = new RenderOptions
        {
            Width = ReadNumber(query, "columns", RenderOptions.MaxSize),
            Height = ReadNumber(query, "rows", RenderOptions.MaxSize),
            Window = ParseWindow(query.NonEmptyValue("windowCenter"), query.NonEmptyValue("windowWidth")),
        };
        int quality = ReadNumber(query, "imageQuality", RenderQuery.MaxQuality) ?? RenderQuery.DefaultQuality;
        int? frame = ReadNumber(query, "frameNumber", int.MaxValue);
        Edges? region = query.NonEmptyValue("region") is { } text ? ParseRegion(text) : null;
        return new UriRenderQuery(new RenderQuery(options, quality, frame), region);
    }

    /// <summary>The query for a frame of this size. The region takes in each pixel that it touches.</summary>
    public RenderQuery For(Size frame)
    {
        if (Region is null)
        {
            return Query;
        }

        var pixels = Rectangle.FromLTRB(
            (int)(Region.Left * frame.Width),
            (int)(Region.Top * frame.Height),
            (int)Math.Ceiling(Region.Right * frame.Width),
            (int)Math.Ceiling(Region.Bottom * frame.Height));
        return Query with { Options = Query.Options with { Region = pixels } };
    }

    private static int? ReadNumber(IQueryCollection query, string name, int most) =>
        query.NonEmptyValue(name) is null ? null : (int?)query.Number(name, least: 1, most);

    private static Window? ParseWindow(string? centerText, string? widthText)
    {
        if (centerText is null && widthText is null)
        {
            return null;
        }

        double? center = QueryParameters.ParseReal(centerText);
        if (center is null)
        {
            throw HttpProblem.BadParameter("windowCenter", "must be a number, given together with windowWidth.");
        }

        double? width = QueryParameters.ParseReal(widthText);
        if (width is null or < 1)
        {
            throw HttpProblem.BadParameter("windowWidth", "must be a number from 1, given together with windowCenter.");
        }

        return new Window(center.Value, width.Value, WindowFunction.Linear);
    }

    private static Edges ParseRegion(string text)
    {
        double?[] numbers = Array.ConvertAll(text.Split(','), QueryParameters.ParseReal);
        Edges? edges = numbers is [double left, double top, double right, double bottom] ? new Edges(left, top, right, bottom) : null;
        if (edges is null || !edges.LiesWithinFrame || edges.IsEmpty)
        {
            throw HttpProblem.BadParameter(
                "region", $"takes left, top, right and bottom, each from 0 to 1, such as 0,0,0.5,0.5; not {Sanitizer.Quote(text)}.");
        }

        return edges;
    }

    /// <summary>The edges of a region, as fractions of the frame's width and height.</summary>
    public sealed record Edges(double Left, double Top, double Right, double Bottom)
    {
        public bool LiesWithinFrame => Left >= 0 && Top >= 0 && Right <= 1 && Bottom <= 1;

        public bool IsEmpty => Left >= Right || Top >= Bottom;
    }
}
