using MiniPacs.CommandLine;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Files;

/// <summary>Prints a data set as lines of tag, VR, keyword and value, with items indented.</summary>
internal sealed class DataSetPrinter(TextWriter output, bool full)
{
    private const int ValueColumn = 52;
    private const int LongestText = 120;
    private const int LongestCreator = 64;
    private const int LongestUnknownText = 1024;
    private const int BytesShown = 16;

    // A private element (gggg,xxee) belongs to the creator in (gggg,00xx), where xx is at least 10.
    private const int FirstPrivateElement = 0x1000;

    public void Write(DataSet dataSet, string indent = "")
    {
        foreach (Element element in dataSet)
        {
            string head = $"{indent}{element.Tag} {element.Vr} {NameOf(element.Tag, dataSet)}";
            string note = element.WasUnknown ? "  (encoded as UN)" : "";
            output.WriteLine($"{head,-ValueColumn} {ValueOf(element)}{note}".TrimEnd());
            for (int i = 0; i < element.Items.Count; i++)
            {
                output.WriteLine($"{indent}  item {i + 1}");
                Write(element.Items[i], indent + "    ");
            }
        }
    }

    private static string NameOf(Tag tag, DataSet dataSet) => tag.Keyword ?? tag switch
    {
        { Element: 0 } => "GroupLength",
        { IsPrivateCreator: true } => "PrivateCreator",
        { IsPrivate: true } => NameOfPrivate(tag, dataSet),
        _ => "Unknown",
    };

    private static string NameOfPrivate(Tag tag, DataSet dataSet)
    {
        var creatorTag = new Tag(tag.Group, (ushort)(tag.Element >> 8));
        string? creator = tag.Element >= FirstPrivateElement ? dataSet.GetString(creatorTag) : null;
        return creator is null ? "Private" : $"Private: {Terminal.Clean(creator[..Math.Min(creator.Length, LongestCreator)])}";
    }

    // Private text in Implicit VR has no VR to say that it is text.
    private static bool IsUnknownText(Element element) =>
        element is { Vr: Vr.UN, Length: <= LongestUnknownText } && !element.Bytes.Span.ContainsAnyExceptInRange((byte)' ', (byte)'~');

    private static string Count(long count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    private static string Preview(BulkData value)
    {
        var start = new byte[Math.Min(value.Length, BytesShown)];
        value.Read(0, start);
        string hex = BitConverter.ToString(start).Replace('-', ' ');
        return $"{Count(value.Length, "byte")}: {hex}{(value.Length > BytesShown ? " ..." : "")}";
    }

    private string ValueOf(Element element)
    {
        if (element.Vr == Vr.SQ)
        {
            return Count(element.Items.Count, "item");
        }

        if (element.IsEncapsulated)
        {
            return $"{Count(element.Fragments.Count, "fragment")}, {Count(element.Fragments.Sum(fragment => fragment.Length), "byte")}";
        }

        if (element.Vr.IsBytes() && !element.IsEmpty && !IsUnknownText(element))
        {
            return Preview(element.Value);
        }

        string text = element.GetString();
        if (!full && text.Length > LongestText)
        {
            return $"[{Terminal.Clean(text[..LongestText])}]...  {Count(element.Length, "byte")}";
        }

        string? uidName = element.Vr == Vr.UI ? UidRegistry.NameOf(text) : null;
        return uidName is null ? $"[{Terminal.Clean(text)}]" : $"[{Terminal.Clean(text)}]  {uidName}";
    }
}
