using System.Globalization;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Primitives;

namespace MiniPacs.Server;

/// <summary>Reads a URL's query. An absent parameter gives null, and a wrong one is a 400 that names it.</summary>
internal static class QueryParameters
{
    /// <summary>The name that scripts add to a URL to get past a cache.</summary>
    private const string CacheBuster = "_";

    public static IEnumerable<string> NamesOtherThan(this IQueryCollection query, IEnumerable<string> names) =>
        query.Keys.Where(key => key != CacheBuster).Except(names, StringComparer.OrdinalIgnoreCase);

    /// <summary>Refuses any other parameter, because a misspelt filter that was passed over would select everything.</summary>
    public static void AllowOnly(this IQueryCollection query, params string[] names)
    {
        if (query.NamesOtherThan(names).FirstOrDefault() is { } unknown)
        {
            string allowed = names.Length == 0 ? "none" : string.Join(", ", names);
            throw HttpProblem.BadParameter(unknown, $"is unknown. This resource takes {allowed}.");
        }
    }

    /// <summary>The one value of a parameter, which may be repeated with that same value.</summary>
    public static string? Value(this IQueryCollection query, string name)
    {
        StringValues values = query[name];
        if (values.Count == 0)
        {
            return null;
        }

        if (values.Distinct().Count() > 1)
        {
            throw HttpProblem.BadParameter(name, "is given more than once. Keep one.");
        }

        return values[0];
    }

    /// <summary>Null also for an empty value, which clients that fill in a template send for what they do not know.</summary>
    public static string? NonEmptyValue(this IQueryCollection query, string name)
    {
        string? text = query.Value(name);
        return string.IsNullOrEmpty(text) ? null : text;
    }

    public static long? Number(this IQueryCollection query, string name, long least, long most = long.MaxValue)
    {
        if (query.Value(name) is not { } text)
        {
            return null;
        }

        bool isNumber = long.TryParse(text, CultureInfo.InvariantCulture, out long number);
        if (!isNumber || number < least || number > most)
        {
            string range = most == long.MaxValue ? $"from {least}" : $"from {least} to {most}";
            throw HttpProblem.BadParameter(name, $"takes a whole number {range}, not {Sanitizer.Quote(text)}.");
        }

        return number;
    }

    /// <summary>A parameter that is true or false, and false when absent.</summary>
    public static bool Switch(this IQueryCollection query, string name)
    {
        if (query.Value(name) is not { } text)
        {
            return false;
        }

        if (!bool.TryParse(text, out bool isOn))
        {
            throw HttpProblem.BadParameter(name, $"takes true or false, not {Sanitizer.Quote(text)}.");
        }

        return isOn;
    }

    /// <summary>Null unless the text is a finite number.</summary>
    public static double? ParseReal(string? text)
    {
        bool isNumber = double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number);
        return isNumber && double.IsFinite(number) ? number : null;
    }

    /// <summary>Routing decodes all of a path's segment but an escaped slash, which a device may have put into a UID.</summary>
    public static string UnescapeSlashes(string segment) => segment.Replace("%2F", "/", StringComparison.OrdinalIgnoreCase);
}
