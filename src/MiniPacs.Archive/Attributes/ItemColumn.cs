using MiniPacs.Dicom;

namespace MiniPacs.Archive;

/// <summary>
/// A column for an attribute inside a sequence. It holds one value for each item, joined by backslashes, so values at the same
/// position in two such columns are of one item. It is null only without items, so that a sequence is always replaced as a whole.
/// </summary>
internal static class ItemColumn
{
    private const char Separator = '\\';

    public static string? Join(IReadOnlyList<DataSet> items, Tag tag)
    {
        if (items.Count == 0)
        {
            return null;
        }

        return string.Join(Separator, items.Select(item => FirstValue(item, tag)));
    }

    public static string[] Split(string? column) => column?.Split(Separator) ?? [];

    // A second value would be taken for that of the next item.
    private static string? FirstValue(DataSet item, Tag tag) => StorableValue.Of(item.GetString(tag)?.Split(Separator)[0]);
}
