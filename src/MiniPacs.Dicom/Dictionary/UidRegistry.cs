using System.Text;

namespace MiniPacs.Dicom;

/// <summary>The UID registry of PS3.6.</summary>
public static partial class UidRegistry
{
    // A line of the table has the UID, a letter for its kind, its keyword and its name, separated by tabs.
    private const int UidField = 0;
    private const int KindField = 1;
    private const int KeywordField = 2;
    private const int NameField = 3;

    private const char StorageClassKind = 'S';
    private const char OtherSopClassKind = 'C';
    private const char TransferSyntaxKind = 'T';

    private const string StorageClassRoot = "1.2.840.10008.5.1.4.1.1.";

    /// <summary>Every listed storage SOP class, retired ones included. DICOMDIR's class is not one.</summary>
    public static IReadOnlyList<string> StorageClasses => field ??= OfKind(StorageClassKind);

    /// <summary>Such as <c>CT Image Storage</c>; null for a UID that is not listed.</summary>
    public static string? NameOf(string uid) => SortedTable.FieldAsString(Find(uid), NameField);

    /// <summary>The name if there is one, and otherwise the UID.</summary>
    public static string Describe(string uid) => NameOf(uid) ?? uid;

    /// <summary>The UID that has this keyword or name, in any letter case.</summary>
    public static string? FindUid(string keywordOrName)
    {
        ReadOnlySpan<byte> line = SortedTable.Scan(Table, KeywordField, keywordOrName);
        if (line.IsEmpty)
        {
            line = SortedTable.Scan(Table, NameField, keywordOrName);
        }

        return SortedTable.FieldAsString(line, UidField);
    }

    /// <summary>True for a listed storage class, and for a later one under the root where the standard puts them.</summary>
    public static bool IsStorageClass(string uid)
    {
        ReadOnlySpan<byte> line = Find(uid);
        if (line.IsEmpty)
        {
            return uid.StartsWith(StorageClassRoot, StringComparison.Ordinal) && Uid.IsValid(uid);
        }

        return KindOf(line) == StorageClassKind;
    }

    /// <summary>True for any listed SOP class or meta SOP class, whatever its service.</summary>
    public static bool IsSopClass(string uid)
    {
        ReadOnlySpan<byte> line = Find(uid);
        return !line.IsEmpty && KindOf(line) is StorageClassKind or OtherSopClassKind;
    }

    /// <summary>Such as <c>CTImageStorage</c>; null for a UID that is not listed.</summary>
    internal static string? KeywordOf(string uid) => SortedTable.FieldAsString(Find(uid), KeywordField);

    internal static List<string> TransferSyntaxes() => OfKind(TransferSyntaxKind);

    private static char KindOf(ReadOnlySpan<byte> line) => (char)SortedTable.Field(line, KindField)[0];

    private static List<string> OfKind(char kind)
    {
        var uids = new List<string>();
        ReadOnlySpan<byte> rest = Table;
        while (!rest.IsEmpty)
        {
            ReadOnlySpan<byte> line = SortedTable.TakeLine(ref rest);
            if (KindOf(line) == kind)
            {
                uids.Add(SortedTable.FieldAsString(line, UidField)!);
            }
        }

        return uids;
    }

    private static ReadOnlySpan<byte> Find(string uid)
    {
        Span<byte> key = stackalloc byte[Uid.MaxLength];
        return Encoding.ASCII.TryGetBytes(uid, key, out int length) ? SortedTable.Find(Table, key[..length]) : default;
    }
}
