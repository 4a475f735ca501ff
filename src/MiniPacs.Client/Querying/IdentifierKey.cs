using MiniPacs.Dicom;

namespace MiniPacs.Client;

/// <summary>One key of a query or retrieve.</summary>
/// <param name="Path">The sequences that lead to the attribute, if any, and then the attribute.</param>
/// <param name="Value">What to match. An empty value only asks for the attribute to be returned.</param>
public sealed record IdentifierKey(Tag[] Path, string Value)
{
    public IdentifierKey(Tag tag, string value = "")
        : this([tag], value)
    {
    }

    public Tag Tag => Path[^1];

    /// <summary>Writes the key into an identifier, adding the sequences on its path that are missing.</summary>
    public void SetIn(DataSet identifier)
    {
        DataSet item = identifier;
        foreach (Tag sequence in Path[..^1])
        {
            if (item.GetItem(sequence) is null)
            {
                item.SetItems(sequence, new DataSet());
            }

            item = item.GetItem(sequence)!;
        }

        item.Set(Tag, Value.Length == 0 ? null : Value);
    }

    /// <summary>This attribute in a match, looking only at the first item of each sequence. Null if the peer did not return it.</summary>
    public Element? FindIn(DataSet match)
    {
        DataSet? item = match;
        foreach (Tag sequence in Path[..^1])
        {
            item = item?.GetItem(sequence);
        }

        return item?[Tag];
    }
}
