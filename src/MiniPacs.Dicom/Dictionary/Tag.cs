using System.Globalization;

namespace MiniPacs.Dicom;

/// <summary>An attribute's number: the group in the high half, the element in the low half.</summary>
public readonly record struct Tag(uint Value) : IComparable<Tag>
{
    public Tag(ushort group, ushort element)
        : this(((uint)group << 16) | element)
    {
    }

    public ushort Group => (ushort)(Value >> 16);

    public ushort Element => (ushort)Value;

    public bool IsPrivate => (Group & 1) == 1;

    public bool IsPrivateCreator => IsPrivate && Element is >= 0x10 and <= 0xFF;

    internal bool IsGroupLength => Element == 0;

    /// <summary>Whether it belongs to a command (group 0000) or a file's meta header (group 0002), and so not in a data set.</summary>
    internal bool IsCommandOrFileMeta => Group is 0 or FileMeta.Group;

    /// <summary>The standard's keyword, or null for a private or unknown tag.</summary>
    public string? Keyword => TagRegistry.KeywordOf(this);

    public static bool operator <(Tag left, Tag right) => left.Value < right.Value;

    public static bool operator >(Tag left, Tag right) => left.Value > right.Value;

    public static bool operator <=(Tag left, Tag right) => left.Value <= right.Value;

    public static bool operator >=(Tag left, Tag right) => left.Value >= right.Value;

    /// <summary>Reads <c>00100010</c>, <c>0010,0010</c>, <c>(0010,0010)</c>, or a keyword in any letter case.</summary>
    public static bool TryParse(string text, out Tag tag)
    {
        string digits = text.Trim().TrimStart('(').TrimEnd(')');
        if (digits is [_, _, _, _, ',', _, _, _, _])
        {
            digits = digits.Remove(4, 1);
        }

        if (digits.Length == 8 && uint.TryParse(digits, NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out uint value))
        {
            tag = new Tag(value);
            return true;
        }

        return TagRegistry.TryFind(text.Trim(), out tag);
    }

    public int CompareTo(Tag other) => Value.CompareTo(other.Value);

    /// <summary>Eight hexadecimal digits, as in DICOM JSON.</summary>
    public string ToHex() => Value.ToString("X8", CultureInfo.InvariantCulture);

    /// <summary>For messages: <c>PatientName (0010,0010)</c>.</summary>
    public string Describe() => Keyword is { } keyword ? $"{keyword} {this}" : ToString();

    public override string ToString() => $"({Group:X4},{Element:X4})";
}
