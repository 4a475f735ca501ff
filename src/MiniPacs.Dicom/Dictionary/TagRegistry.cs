using System.Globalization;

namespace MiniPacs.Dicom;

/// <summary>The data dictionary of PS3.6, with the command elements of PS3.7.</summary>
public static partial class TagRegistry
{
    // A line of the table has the tag in hexadecimal, the VR, the multiplicity and the keyword, separated by tabs.
    private const int TagDigits = 8;
    private const int VrOffset = TagDigits + 1;
    private const int MultiplicityField = 2;
    private const int KeywordField = 3;

    // Curves (50xx), overlays (60xx) and variable pixel data (7Fxx) repeat in many groups, and are listed for xx = 00.
    private const uint RepeatingGroupMask = 0xFF00FFFF;

    // Source Image IDs is (0020,31xx), and is listed likewise.
    private const uint SourceImageIds = 0x00203100;
    private const uint RepeatingElementMask = 0xFFFFFF00;

    /// <summary>The VR that Implicit VR implies: UN for an unknown tag, OW for "OB or OW", US for "US or SS".</summary>
    public static Vr VrOf(Tag tag) => VrOf(tag, signedPixels: false);

    /// <summary>The value multiplicity, such as <c>1</c> or <c>2-n</c>.</summary>
    public static string? MultiplicityOf(Tag tag) => SortedTable.FieldAsString(Find(tag), MultiplicityField);

    internal static string? KeywordOf(Tag tag) => SortedTable.FieldAsString(Find(tag), KeywordField);

    /// <summary>Finds a keyword in any letter case.</summary>
    internal static bool TryFind(string keyword, out Tag tag)
    {
        ReadOnlySpan<byte> line = SortedTable.Scan(Table, KeywordField, keyword);
        if (line.IsEmpty)
        {
            tag = default;
            return false;
        }

        tag = new Tag(uint.Parse(line[..TagDigits], NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture));
        return true;
    }

    internal static Vr VrOf(Tag tag, bool signedPixels)
    {
        if (tag.IsGroupLength)
        {
            return Vr.UL;
        }

        ReadOnlySpan<byte> line = Find(tag);
        if (line.IsEmpty)
        {
            return tag.IsPrivateCreator ? Vr.LO : Vr.UN;
        }

        // The table has "xs" for "US or SS".
        if (line[VrOffset] == 'x')
        {
            return signedPixels ? Vr.SS : Vr.US;
        }

        return VrRules.FromLetters((char)line[VrOffset], (char)line[VrOffset + 1]);
    }

    private static ReadOnlySpan<byte> Find(Tag tag)
    {
        if (tag.IsPrivate)
        {
            return default;
        }

        ReadOnlySpan<byte> line = FindExactly(tag.Value);
        if (!line.IsEmpty)
        {
            return line;
        }

        bool isInRepeatingGroup = tag.Group >> 8 is 0x50 or 0x60 or 0x7F;
        if (isInRepeatingGroup)
        {
            return FindExactly(tag.Value & RepeatingGroupMask);
        }

        return (tag.Value & RepeatingElementMask) == SourceImageIds ? FindExactly(SourceImageIds) : default;
    }

    private static ReadOnlySpan<byte> FindExactly(uint tag)
    {
        // Implicit VR looks up every attribute, so the digits are made without a string.
        Span<byte> key = stackalloc byte[TagDigits];
        for (int i = TagDigits - 1; i >= 0; i--)
        {
            key[i] = "0123456789ABCDEF"u8[(int)(tag & 0xF)];
            tag >>= 4;
        }

        return SortedTable.Find(Table, key);
    }
}
