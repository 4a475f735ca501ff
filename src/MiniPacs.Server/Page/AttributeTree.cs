using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>A data set's attributes as text, cut to a size that a browser shows at once.</summary>
internal sealed class AttributeTree
{
    private const int MaxNodes = 20_000;
    private const int MaxValueBytes = 64 * 1024;
    private const int MaxValueLength = 1024;

    private int nodes;

    public AttributeTree(List<Element> elements) => Attributes = Convert(elements);

    public Node[] Attributes { get; }

    /// <summary>Whether attributes or items were left out.</summary>
    public bool IsCut { get; private set; }

    /// <summary>"SOPClassUID" as "SOP Class UID".</summary>
    private static string NameOf(Tag tag) => tag.Keyword is not { Length: > 0 } keyword
        ? (tag.Group % 2 == 1 ? "Private" : "Unknown")
        : string.Concat(keyword.Select((letter, i) => i > 0 && char.IsUpper(letter)
            && (char.IsLower(keyword[i - 1]) || (i + 1 < keyword.Length && char.IsLower(keyword[i + 1]))) ? $" {letter}" : $"{letter}"));

    private static string ValueOf(Element element)
    {
        if (element.IsEncapsulated)
        {
            return $"{element.Fragments.Sum(fragment => fragment.Length):N0} bytes, encapsulated";
        }

        if (element.Length > MaxValueBytes || element.Vr is Vr.OB or Vr.OW or Vr.OL or Vr.OV or Vr.OF or Vr.OD or Vr.UN)
        {
            return $"{element.Length:N0} bytes";
        }

        string text = element.GetString();
        return text.Length > MaxValueLength
            ? text[..(char.IsLowSurrogate(text[MaxValueLength]) ? MaxValueLength + 1 : MaxValueLength)] + "…"
            : element.Vr == Vr.UI && UidRegistry.NameOf(text) is { } name ? $"{name}\n{text}"
            : text;
    }

    private Node[] Convert(IEnumerable<Element> elements)
    {
        // An item's own attributes are counted before its sequences, so one long sequence cannot crowd out the rest.
        Element[] kept = [.. elements.TakeWhile(_ => HasRoom())];
        return Array.ConvertAll(kept, element => element.Vr == Vr.SQ
            ? new Node(
                element.Tag.ToString(), "SQ", NameOf(element.Tag), null, [.. element.Items.TakeWhile(_ => HasRoom()).Select(Convert)])
            : new Node(element.Tag.ToString(), element.Vr.ToString(), NameOf(element.Tag), ValueOf(element), null));
    }

    private bool HasRoom() => !(IsCut |= ++nodes > MaxNodes);

    public sealed record Node(string Tag, string Vr, string Name, string? Value, Node[][]? Items);
}
