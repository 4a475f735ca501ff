using System.Text.RegularExpressions;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>The content tree of a structured report (PS3.3 C.17.3), with each item as a name and a value in words.</summary>
internal sealed partial class StructuredReport
{
    private const int MaxItems = 20_000;
    private const int MaxTextBytes = 1 << 20;

    private int itemCount;

    public StructuredReport(DataSet dataSet)
    {
        Title = MeaningOf(dataSet.GetItem(Tags.ConceptNameCodeSequence)) ?? "Report";
        Tag[] flags = [Tags.PreliminaryFlag, Tags.CompletionFlag, Tags.VerificationFlag];
        Flags = [.. flags.Select(tag => TextOf(dataSet, tag)?.ToLowerInvariant()).OfType<string>()];
        Items = ItemsOf(dataSet);
    }

    public string Title { get; }

    /// <summary>Whether it is preliminary, complete and verified, in the report's own words.</summary>
    public string[] Flags { get; }

    public Item[] Items { get; }

    /// <summary>Whether items were left out.</summary>
    public bool IsCut { get; private set; }

    /// <summary>A report's data set is itself the container at the root of the tree.</summary>
    public static bool IsReport(DataSet dataSet) => IsContainer(dataSet);

    private static bool IsContainer(DataSet item) => item.GetString(Tags.ValueType) == "CONTAINER";

    private static string? TextOf(DataSet? item, Tag tag) => item?[tag] switch
    {
        null or { IsEmpty: true } => null,
        { Length: > MaxTextBytes } huge => $"({huge.Length:N0} bytes of text, too long to show)",
        var element => element.GetString(),
    };

    private static string? MeaningOf(DataSet? code) => TextOf(code, Tags.CodeMeaning) ?? TextOf(code, Tags.CodeValue);

    private static string? ValueOf(DataSet item) => item.GetString(Tags.ValueType) switch
    {
        "CONTAINER" => null,
        "TEXT" => TextOf(item, Tags.TextValue),
        "CODE" => MeaningOf(item.GetItem(Tags.ConceptCodeSequence)),
        "NUM" => MeasurementOf(item),
        "PNAME" => TextOf(item, Tags.PersonName)?.Replace('^', ' ').Trim(),
        "UIDREF" => TextOf(item, Tags.UID),
        "DATE" => Reformat(TextOf(item, Tags.Date), DatePattern(), "$1-$2-$3"),
        "TIME" => Reformat(TextOf(item, Tags.Time), TimePattern(), "$1:$2:$3"),
        "DATETIME" => Reformat(TextOf(item, Tags.DateTime), DateTimePattern(), "$1-$2-$3 $4:$5:$6"),
        "IMAGE" or "COMPOSITE" or "WAVEFORM" => ReferenceOf(item.GetItem(Tags.ReferencedSOPSequence)),
        "SCOORD" or "SCOORD3D" => $"Coordinates ({TextOf(item, Tags.GraphicType)})",
        "TCOORD" => $"Times ({TextOf(item, Tags.TemporalRangeType)})",
        null or "" when TextOf(item, Tags.ReferencedContentItemIdentifier) is { } position => $"See item {position.Replace('\\', '.')}",
        var other => $"(A value of type '{other}', which only the attributes show)",
    };

    private static string? Reformat(string? text, Regex pattern, string format) => text is null ? null : pattern.Replace(text, format);

    private static string? MeasurementOf(DataSet item)
    {
        string? qualifier = MeaningOf(item.GetItem(Tags.NumericValueQualifierCodeSequence));
        if (item.GetItem(Tags.MeasuredValueSequence) is not { } measured)
        {
            return qualifier;
        }

        string? number = TextOf(measured, Tags.NumericValue);
        string? unit = SymbolOf(measured.GetItem(Tags.MeasurementUnitsCodeSequence));
        string? remark = qualifier is null ? null : $"({qualifier})";
        return string.Join(' ', new[] { number, unit, remark }.OfType<string>());
    }

    // In UCUM the code is the unit's symbol, and 1 stands for no unit.
    private static string? SymbolOf(DataSet? unit)
    {
        bool isUcum = TextOf(unit, Tags.CodingSchemeDesignator) == "UCUM";
        string? symbol = isUcum ? TextOf(unit, Tags.CodeValue) : MeaningOf(unit);
        return symbol == "1" ? null : symbol;
    }

    private static string ReferenceOf(DataSet? reference)
    {
        string kind = UidRegistry.NameOf(TextOf(reference, Tags.ReferencedSOPClassUID) ?? "") ?? "Instance";
        return $"{kind} {TextOf(reference, Tags.ReferencedSOPInstanceUID)}";
    }

    [GeneratedRegex(@"^(\d{4})(\d\d)(\d\d)$")]
    private static partial Regex DatePattern();

    [GeneratedRegex(@"^(\d\d)(\d\d)(\d\d)")]
    private static partial Regex TimePattern();

    [GeneratedRegex(@"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)")]
    private static partial Regex DateTimePattern();

    private Item[] ItemsOf(DataSet parent)
    {
        List<Item> items = [];
        foreach (DataSet item in parent.GetItems(Tags.ContentSequence))
        {
            if (itemCount == MaxItems)
            {
                IsCut = true;
                break;
            }

            itemCount++;
            string? name = MeaningOf(item.GetItem(Tags.ConceptNameCodeSequence));
            items.Add(new Item(name, ValueOf(item), IsHeading: IsContainer(item), ItemsOf(item)));
        }

        return [.. items];
    }

    public sealed record Item(string? Name, string? Value, bool IsHeading, Item[] Items);
}
