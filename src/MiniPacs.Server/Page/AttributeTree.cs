using System.Text;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>A data set's attributes as text, cut to a size that a browser shows at once.</summary>
internal sealed class AttributeTree
{
    private const int MaxNodes = 20_000;
    private const int MaxValueBytes = 64 * 1024;
    private const int MaxValueLength = 1024;

    private int nodeCount;

    public AttributeTree(List<Element> elements)
    {
        Attributes = ToNodes(elements);
    }

    public Node[] Attributes { get; }

    /// <summary>Whether attributes or items were left out.</summary>
    public bool IsCut { get; private set; }

    /// <summary>"SOPClassUID" as "SOP Class UID".</summary>
    private static string NameOf(Tag tag)
    {
        if (tag.Keyword is not { Length: > 0 } keyword)
        {
            bool isOddGroup = tag.Group % 2 == 1;
            return isOddGroup ? "Private" : "Unknown";
        }

        var name = new StringBuilder();
        for (int i = 0; i < keyword.Length; i++)
        {
            if (i > 0 && BeginsWord(keyword, i))
            {
                name.Append(' ');
            }

            name.Append(keyword[i]);
        }

        return name.ToString();
    }

    /// <summary>A capital begins a word unless it stands within an abbreviation, or at the end of one.</summary>
    private static bool BeginsWord(string keyword, int index)
    {
        bool followsSmallLetter = char.IsLower(keyword[index - 1]);
        bool precedesSmallLetter = index + 1 < keyword.Length && char.IsLower(keyword[index + 1]);
        return char.IsUpper(keyword[index]) && (followsSmallLetter || precedesSmallLetter);
    }

    private static string ValueOf(Element element)
    {
        if (element.IsEncapsulated)
        {
            return $"{element.Fragments.Sum(fragment => fragment.Length):N0} bytes, encapsulated";
        }

        bool isBinary = element.Vr is Vr.OB or Vr.OW or Vr.OL or Vr.OV or Vr.OF or Vr.OD or Vr.UN;
        if (isBinary || element.Length > MaxValueBytes)
        {
            return $"{element.Length:N0} bytes";
        }

        string text = element.GetString();
        if (text.Length > MaxValueLength)
        {
            // The cut must not fall between the two halves of a surrogate pair.
            int length = char.IsLowSurrogate(text[MaxValueLength]) ? MaxValueLength + 1 : MaxValueLength;
            return text[..length] + "…";
        }

        string? uidName = element.Vr == Vr.UI ? UidRegistry.NameOf(text) : null;
        return uidName is null ? text : $"{uidName}\n{text}";
    }

    private Node[] ToNodes(IEnumerable<Element> elements)
    {
        // An item's own attributes are counted before those in its sequences, so one long sequence cannot crowd out the rest.
        List<Element> kept = [];
        foreach (Element element in elements)
        {
            if (!TryCountNode())
            {
                break;
            }

            kept.Add(element);
        }

        return [.. kept.ConvertAll(ToNode)];
    }

    private Node ToNode(Element element)
    {
        var node = new Node(element.Tag.ToString(), element.Vr.ToString(), NameOf(element.Tag), Value: null, Items: null);
        if (element.Vr != Vr.SQ)
        {
            return node with { Value = ValueOf(element) };
        }

        List<Node[]> items = [];
        foreach (DataSet item in element.Items)
        {
            if (!TryCountNode())
            {
                break;
            }

            items.Add(ToNodes(item));
        }

        return node with { Items = [.. items] };
    }

    /// <returns>False if the tree has no room for another attribute or item.</returns>
    private bool TryCountNode()
    {
        if (nodeCount == MaxNodes)
        {
            IsCut = true;
            return false;
        }

        nodeCount++;
        return true;
    }

    public sealed record Node(string Tag, string Vr, string Name, string? Value, Node[][]? Items);
}
