using System.Globalization;
using System.Text;

namespace MiniPacs.Dicom;

/// <summary>
/// One attribute: a value, a sequence of items, or encapsulated fragments. Binary values are little-endian whatever they were read
/// from, and text remembers its character set, so an element can be moved to any data set.
/// </summary>
public sealed class Element
{
    private static readonly BulkData NoBytes = BulkData.FromMemory(default);

    public Element(Tag tag, Vr vr, ReadOnlyMemory<byte> value)
        : this(tag, vr, BulkData.FromMemory(value))
    {
    }

    public Element(Tag tag, Vr vr, BulkData value)
    {
        Tag = tag;
        Vr = vr;
        Value = value;
    }

    /// <summary>A sequence.</summary>
    public Element(Tag tag, IEnumerable<DataSet> items)
        : this(tag, Vr.SQ, NoBytes) => Items = [.. items];

    public Tag Tag { get; }

    public Vr Vr { get; }

    /// <summary>The value, padding included. Empty for a sequence and for encapsulated pixels.</summary>
    public BulkData Value { get; }

    public long Length => Value.Length;

    /// <summary>The value's bytes, loaded from disk if they were left there.</summary>
    public ReadOnlyMemory<byte> Bytes => Value.ToMemory();

    public IReadOnlyList<DataSet> Items { get; } = [];

    /// <summary>The Basic Offset Table of encapsulated pixels, often empty; null for any other element.</summary>
    public BulkData? OffsetTable { get; private init; }

    /// <summary>The fragments that follow the offset table.</summary>
    public IReadOnlyList<BulkData> Fragments { get; private init; } = [];

    public bool IsEncapsulated => OffsetTable is not null;

    public bool IsEmpty => Length == 0 && Items.Count == 0 && !IsEncapsulated;

    /// <summary>The encoding of <see cref="Bytes"/>, if they are text. Null means that of the data set they are written in.</summary>
    internal CharacterSet? CharacterSet { get; init; }

    /// <summary>True if the VR comes from the dictionary because the encoded one was UN.</summary>
    public bool WasUnknown { get; internal init; }

    private bool HoldsText => Vr.IsText() || Vr == Vr.UN;

    /// <summary>Any value but a sequence, from text. Backslashes separate values, and binary numbers are parsed.</summary>
    public static Element FromText(Tag tag, Vr vr, string? text)
    {
        text ??= "";
        if (vr.IsText() || vr == Vr.UN)
        {
            return new Element(tag, vr, Encoding.UTF8.GetBytes(text)) { CharacterSet = CharacterSet.Utf8 };
        }

        return new Element(tag, vr, BinaryValues.Parse(tag, vr, text));
    }

    public static Element Encapsulated(Tag tag, IEnumerable<BulkData> fragments, BulkData? offsetTable = null) =>
        new(tag, Vr.OB, NoBytes) { OffsetTable = offsetTable ?? NoBytes, Fragments = [.. fragments] };

    /// <summary>The whole value as text without padding, values joined by backslashes. Numbers are formatted.</summary>
    public string GetString()
    {
        if (!HoldsText)
        {
            return string.Join('\\', GetStrings());
        }

        string text = Decode();
        bool isOneValue = Vr.IsSingleText() || !text.Contains('\\', StringComparison.Ordinal);
        return isOneValue ? Trim(text) : string.Join('\\', Split(text));
    }

    /// <summary>Each value as text without padding; none if the element is empty.</summary>
    public string[] GetStrings()
    {
        if (HoldsText)
        {
            string text = Trim(Decode());
            if (text.Length == 0)
            {
                return [];
            }

            return Vr.IsSingleText() ? [text] : Split(text);
        }

        ReadOnlySpan<byte> bytes = Bytes.Span;
        int size = BinaryValues.SizeOf(Vr);
        var values = new string[bytes.Length / size];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = BinaryValues.ToText(Vr, bytes[(i * size)..]);
        }

        return values;
    }

    /// <summary>One value as a number, or null if it is missing or not a number.</summary>
    public double? GetDouble(int index = 0)
    {
        if (HoldsText)
        {
            string[] values = GetStrings();
            double number = index < values.Length ? ToNumber(values[index]) : double.NaN;
            return double.IsFinite(number) ? number : null;
        }

        Span<byte> word = stackalloc byte[Vr.WordSize()];
        if ((index + 1L) * word.Length > Length)
        {
            return null;
        }

        Value.Read((long)index * word.Length, word);
        return BinaryValues.ToDouble(Vr, word);
    }

    /// <summary>Every value as a number, with NaN for one that is not.</summary>
    public double[] GetDoubles()
    {
        if (HoldsText)
        {
            return Array.ConvertAll(GetStrings(), ToNumber);
        }

        ReadOnlySpan<byte> bytes = Bytes.Span;
        int size = Vr.WordSize();
        var values = new double[bytes.Length / size];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = BinaryValues.ToDouble(Vr, bytes[(i * size)..]);
        }

        return values;
    }

    public override string ToString() => $"{Tag.Describe()} {Vr}";

    private static double ToNumber(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) ? number : double.NaN;

    private string Decode() => (CharacterSet ?? CharacterSet.Default).Decode(Bytes.Span, Vr);

    private string[] Split(string text) => Array.ConvertAll(text.Split('\\'), Trim);

    // Devices pad with either byte, whatever the VR. Leading spaces count only in running text.
    private string Trim(string text) => Vr is Vr.LT or Vr.ST or Vr.UT or Vr.UC ? text.TrimEnd(' ', '\0') : text.Trim(' ', '\0');
}
