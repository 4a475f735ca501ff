using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Primitives;
using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>Reads the parameters of a search (PS3.18 8.3.4) into a query for the matcher.</summary>
internal static class SearchQuery
{
    private const int MaxDepth = 8;

    private static readonly string[] Controls =
        ["includefield", "limit", "offset", "fuzzymatching", "emptyvaluematching", "multiplevaluematching", "orderby", "accept", "charset"];

    public static ArchiveQuery Read(Exchange exchange, QueryLevel level)
    {
        IQueryCollection query = exchange.Query;
        DataSet keys = new DataSet().Set(Tags.SpecificCharacterSet, CharacterSet.Utf8.Name);
        foreach ((Tag tag, string uid) in exchange.PathKeys)
        {
            keys.Set(tag, uid);
        }

        string[] attributes = [.. query.Others(Controls).Where(MeansAnAttribute)];
        exchange.Supports([.. Controls, .. attributes]);
        foreach (string name in attributes)
        {
            Tag[] path = PathOf(name) ?? throw HttpProblem.BadParameter(
                name, "is not an attribute. Give a keyword or a tag, such as PatientID or 00100020.");
            Match(ItemFor(keys, path), path[^1], name, query[name]);
        }

        string[] fields =
            query["includefield"].ToString().Split(',', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
        foreach (string field in fields.Where(field => !IsAll(field)))
        {
            Tag[] path = PathOf(field)
                ?? throw HttpProblem.BadParameter("includefield", $"takes keywords, tags or 'all', not {HttpProblem.Quote(field)}.");
            Include(ItemFor(keys, path), path[^1]);
        }

        WarnOfUnsupported(exchange);
        return new ArchiveQuery(level, keys)
        {
            Offset = (int)(query.Number("offset", 0, int.MaxValue) ?? 0),
            Limit = (int)Math.Min(query.Number("limit", 0) ?? long.MaxValue, Search.MaxResults),
            PatientKey = exchange.PatientKey,
            IncludeDefaults = true,
            IncludeAll = fields.Any(IsAll),
            CombinedDateTime = true,
            EmptyValueMatching = query.Switch("emptyvaluematching"),
            MultipleValueMatching = query.Switch("multiplevaluematching"),
        };
    }

    /// <summary>Reads <c>-StudyDate,PatientName</c>, where a minus sorts downwards; null unless each name is an attribute.</summary>
    public static List<SortKey>? OrderOf(string text)
    {
        List<SortKey> order = [];
        foreach (string name in text.Split(',', StringSplitOptions.TrimEntries))
        {
            if (!Tag.TryParse(name.TrimStart('-'), out Tag tag))
            {
                return null;
            }

            order.Add(new SortKey(tag, Descending: name.StartsWith('-')));
        }

        return order;
    }

    // Keywords begin with a capital and tags with a digit. A misspelt one is no extra to ignore: that would select everything.
    private static bool MeansAnAttribute(string name) =>
        name is [(>= 'A' and <= 'Z') or (>= '0' and <= '9'), ..] || Tag.TryParse(name.Split('.')[0], out _);

    private static bool IsAll(string field) => field.Equals("all", StringComparison.OrdinalIgnoreCase);

    private static void WarnOfUnsupported(Exchange exchange)
    {
        if (exchange.Query.Switch("fuzzymatching"))
        {
            exchange.Warn("The fuzzymatching parameter is not supported. Only literal matching has been performed.");
        }
    }

    /// <summary>
    /// Reads <c>RequestAttributesSequence.00401001</c>; null unless each step is an attribute and each but the last a sequence.
    /// </summary>
    private static Tag[]? PathOf(string name)
    {
        Tag?[] steps = Array.ConvertAll(name.Split('.'), step => Tag.TryParse(step, out Tag tag) ? tag : (Tag?)null);
        return steps.Length <= MaxDepth && steps.All(step => step is { Group: not 0xFFFE })
            && steps.SkipLast(1).All(step => TagRegistry.VrOf(step!.Value) == Vr.SQ)
            ? Array.ConvertAll(steps, step => step!.Value)
            : null;
    }

    private static DataSet ItemFor(DataSet keys, Tag[] path)
    {
        foreach (Tag sequence in path[..^1])
        {
            keys = keys.GetItem(sequence) ?? keys.SetItems(sequence, new DataSet()).GetItem(sequence)!;
        }

        return keys;
    }

    private static void Include(DataSet item, Tag tag)
    {
        if (!item.Contains(tag))
        {
            item.SetEmpty(tag);
        }
    }

    private static void Match(DataSet item, Tag tag, string name, StringValues given)
    {
        // A UID or a code holds no comma, so there it separates alternatives, as repeating the parameter does.
        Vr vr = TagRegistry.VrOf(tag);
        bool takesList = vr is Vr.UI or Vr.CS;
        string[] values =
            [.. given.SelectMany(value => takesList ? value!.Split(',') : [value!]).Where(value => value.Length > 0).Distinct()];
        string text = string.Join('\\', values);
        if (values.Length == 0)
        {
            Include(item, tag);
        }
        else if (vr == Vr.SQ)
        {
            throw HttpProblem.BadParameter(
                name, "is a sequence. Match an attribute inside it, as in RequestAttributesSequence.RequestedProcedureID.");
        }
        else if ((values.Length > 1 && !takesList)
            || (item.GetString(tag) is { Length: > 0 } earlier && earlier != text && tag != Tags.SpecificCharacterSet))
        {
            throw HttpProblem.BadParameter(name, "has two different values, in the path or the query. Keep one.");
        }
        else
        {
            // As text, a number that is none reaches the matcher, which names it.
            item.Set(tag, vr.IsText() ? vr : Vr.LO, text);
        }
    }
}
