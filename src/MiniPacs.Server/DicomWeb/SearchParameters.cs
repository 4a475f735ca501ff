using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Primitives;
using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>Reads the parameters of a search (PS3.18 8.3.4) into a query for the archive.</summary>
internal static class SearchParameters
{
    private const int MaxResults = 10_000;
    private const int MaxDepth = 8;

    /// <summary>The group of the tags that delimit items and sequences. They are no attributes.</summary>
    private const ushort DelimiterGroup = 0xFFFE;

    /// <summary>The parameters that are not attributes to match.</summary>
    private static readonly string[] Controls =
        ["includefield", "limit", "offset", "fuzzymatching", "emptyvaluematching", "multiplevaluematching", "orderby", "accept", "charset"];

    public static ArchiveQuery Read(DicomWebRequest request, QueryLevel level)
    {
        IQueryCollection query = request.Query;
        DataSet keys = new DataSet().Set(Tags.SpecificCharacterSet, CharacterSet.Utf8.Name);
        foreach ((Tag tag, string uid) in request.PathKeys)
        {
            keys.Set(tag, uid);
        }

        string[] attributes = [.. query.NamesOtherThan(Controls).Where(MeansAnAttribute)];
        request.WarnOfParametersOtherThan([.. Controls, .. attributes]);
        foreach (string name in attributes)
        {
            AddMatchingKey(keys, name, query[name]);
        }

        const StringSplitOptions TrimmedAndNotEmpty = StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries;
        string[] fields = query["includefield"].ToString().Split(',', TrimmedAndNotEmpty);
        foreach (string field in fields.Where(field => !IsAll(field)))
        {
            Tag[] path = ParsePath(field)
                ?? throw HttpProblem.BadParameter("includefield", $"takes keywords, tags or 'all', not {Sanitizer.Quote(field)}.");
            AddReturnKey(ItemFor(keys, path), path[^1]);
        }

        if (query.Switch("fuzzymatching"))
        {
            request.Warn("The fuzzymatching parameter is not supported. Only literal matching has been performed.");
        }

        return new ArchiveQuery(level, keys)
        {
            Offset = (int)(query.Number("offset", least: 0, int.MaxValue) ?? 0),
            Limit = (int)Math.Min(query.Number("limit", least: 0) ?? MaxResults, MaxResults),
            PatientKey = request.PatientKey,
            IncludeDefaults = true,
            IncludeAll = fields.Any(IsAll),
            CombinedDateTime = true,
            EmptyValueMatching = query.Switch("emptyvaluematching"),
            MultipleValueMatching = query.Switch("multiplevaluematching"),
        };
    }

    /// <summary>Reads <c>-StudyDate,PatientName</c>, where a minus sorts downwards; null unless each name is an attribute.</summary>
    public static List<SortKey>? ParseOrder(string text)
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

    /// <summary>Asks for an attribute in the answer, unless it is a key already.</summary>
    public static void AddReturnKey(DataSet keys, Tag tag)
    {
        if (!keys.Contains(tag))
        {
            keys.SetEmpty(tag);
        }
    }

    /// <summary>
    /// Keywords begin with a capital and tags with a digit. Such a name counts even if it is misspelt, so that it is refused:
    /// to ignore it like other unknown parameters would select everything.
    /// </summary>
    private static bool MeansAnAttribute(string name)
    {
        bool beginsLikeAttribute = name.Length > 0 && (char.IsAsciiLetterUpper(name[0]) || char.IsAsciiDigit(name[0]));
        return beginsLikeAttribute || Tag.TryParse(name.Split('.')[0], out _);
    }

    private static bool IsAll(string field) => field.Equals("all", StringComparison.OrdinalIgnoreCase);

    /// <summary>
    /// Reads <c>RequestAttributesSequence.00401001</c>; null unless each step is an attribute and each but the last a sequence.
    /// </summary>
    private static Tag[]? ParsePath(string name)
    {
        List<Tag> path = [];
        foreach (string step in name.Split('.'))
        {
            if (!Tag.TryParse(step, out Tag tag) || tag.Group == DelimiterGroup)
            {
                return null;
            }

            path.Add(tag);
        }

        bool leadsThroughSequences = path.SkipLast(1).All(tag => TagRegistry.VrOf(tag) == Vr.SQ);
        return leadsThroughSequences && path.Count <= MaxDepth ? [.. path] : null;
    }

    /// <summary>The item that holds the last attribute of the path. Sequences on the way there are added if they are missing.</summary>
    private static DataSet ItemFor(DataSet keys, Tag[] path)
    {
        DataSet item = keys;
        foreach (Tag sequence in path[..^1])
        {
            if (item.GetItem(sequence) is null)
            {
                item.SetItems(sequence, new DataSet());
            }

            item = item.GetItem(sequence)!;
        }

        return item;
    }

    private static void AddMatchingKey(DataSet keys, string name, StringValues given)
    {
        Tag[] path = ParsePath(name)
            ?? throw HttpProblem.BadParameter(name, "is not an attribute. Give a keyword or a tag, such as PatientID or 00100020.");
        DataSet item = ItemFor(keys, path);
        Tag tag = path[^1];
        Vr vr = TagRegistry.VrOf(tag);

        // A UID or a code holds no comma, so there it separates alternatives, as repeating the parameter does.
        bool takesList = vr is Vr.UI or Vr.CS;
        IEnumerable<string> listed = given.SelectMany(value => takesList ? value!.Split(',') : [value!]);
        string[] values = [.. listed.Where(value => value.Length > 0).Distinct()];
        if (values.Length == 0)
        {
            AddReturnKey(item, tag);
            return;
        }

        if (vr == Vr.SQ)
        {
            throw HttpProblem.BadParameter(
                name, "is a sequence. Match an attribute inside it, as in RequestAttributesSequence.RequestedProcedureID.");
        }

        string text = string.Join('\\', values);
        bool hasTooManyValues = values.Length > 1 && !takesList;
        if (hasTooManyValues || ContradictsEarlierKey(item, tag, text))
        {
            throw HttpProblem.BadParameter(name, "has two different values, in the path or the query. Keep one.");
        }

        // A binary number is passed on as text, so that the archive can name a value that is no number.
        item.Set(tag, vr.IsText() ? vr : Vr.LO, text);
    }

    /// <summary>The character set is no contradiction: its earlier value is ours, not the client's.</summary>
    private static bool ContradictsEarlierKey(DataSet item, Tag tag, string text)
    {
        string? earlier = item.GetString(tag);
        return !string.IsNullOrEmpty(earlier) && earlier != text && tag != Tags.SpecificCharacterSet;
    }
}
