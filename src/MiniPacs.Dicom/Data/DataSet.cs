using System.Collections;
using System.Globalization;

namespace MiniPacs.Dicom;

/// <summary>
/// Elements in tag order. Getters give null or nothing for an absent attribute. Setters take the VR from the dictionary and return
/// the data set. Any text can be set: if the declared character set cannot hold it, the data set is written in UTF-8 and says so.
/// </summary>
public sealed class DataSet : IReadOnlyCollection<Element>
{
    private readonly List<Element> elements = [];

    public int Count => elements.Count;

    /// <summary>Set for a file whose character set is only guessed, so that the writer neither declares nor converts its text.</summary>
    internal bool KeepsText { get; set; }

    public Element? this[Tag tag]
    {
        get
        {
            int index = IndexOf(tag);
            return index >= 0 ? elements[index] : null;
        }
    }

    public bool Contains(Tag tag) => IndexOf(tag) >= 0;

    /// <summary>The whole value without padding: null if the attribute is absent, "" if it is empty.</summary>
    public string? GetString(Tag tag) => this[tag]?.GetString();

    public string[] GetStrings(Tag tag) => this[tag]?.GetStrings() ?? [];

    /// <summary>A binary or text number, or null if there is none that fits.</summary>
    public int? GetInt(Tag tag, int index = 0)
    {
        double? value = GetDouble(tag, index);
        return value is >= int.MinValue and <= int.MaxValue ? (int)value : null;
    }

    public long? GetLong(Tag tag, int index = 0)
    {
        double? value = GetDouble(tag, index);
        return value is >= long.MinValue and <= long.MaxValue ? (long)value : null;
    }

    public double? GetDouble(Tag tag, int index = 0) => this[tag]?.GetDouble(index);

    public double[] GetDoubles(Tag tag) => this[tag]?.GetDoubles() ?? [];

    public ReadOnlyMemory<byte> GetBytes(Tag tag) => this[tag]?.Bytes ?? default;

    public IReadOnlyList<DataSet> GetItems(Tag tag) => this[tag]?.Items ?? [];

    /// <summary>The first item of a sequence.</summary>
    public DataSet? GetItem(Tag tag) => GetItems(tag) is [var first, ..] ? first : null;

    /// <summary>Adds the element, or replaces the one with its tag.</summary>
    public DataSet Set(Element element)
    {
        int index = IndexOf(element.Tag);
        if (index >= 0)
        {
            elements[index] = element;
        }
        else
        {
            elements.Insert(~index, element);
        }

        return this;
    }

    /// <summary>Backslashes separate values, binary numbers are parsed, and null makes any attribute empty.</summary>
    public DataSet Set(Tag tag, string? text) => Set(tag, TagRegistry.VrOf(tag), text);

    public DataSet Set(Tag tag, Vr vr, string? text) => Set(Element.FromText(tag, vr, text));

    public DataSet Set(Tag tag, IEnumerable<string> values) => Set(tag, string.Join('\\', values));

    public DataSet Set(Tag tag, long value)
    {
        Vr vr = TagRegistry.VrOf(tag, signedPixels: value < 0 || GetInt(Tags.PixelRepresentation) == 1);
        return Set(tag, vr, value.ToString(CultureInfo.InvariantCulture));
    }

    public DataSet Set(Tag tag, double value) => Set(tag, [value]);

    public DataSet Set(Tag tag, double[] values)
    {
        Vr vr = TagRegistry.VrOf(tag);
        IEnumerable<string> texts = vr == Vr.DS
            ? values.Select(BinaryValues.ToDecimalString)
            : values.Select(value => value.ToString(CultureInfo.InvariantCulture));
        return Set(tag, vr, string.Join('\\', texts));
    }

    /// <summary>The date, the time or both, as the attribute's VR has it.</summary>
    public DataSet Set(Tag tag, DateTime moment)
    {
        Vr vr = TagRegistry.VrOf(tag);
        string format = vr switch
        {
            Vr.DA => "yyyyMMdd",
            Vr.TM => "HHmmss",
            _ => "yyyyMMddHHmmss",
        };
        return Set(tag, vr, moment.ToString(format, CultureInfo.InvariantCulture));
    }

    /// <summary>Little-endian bytes, which are not copied.</summary>
    public DataSet SetBytes(Tag tag, Vr vr, ReadOnlyMemory<byte> bytes) => Set(new Element(tag, vr, bytes));

    public DataSet SetItems(Tag tag, params IEnumerable<DataSet> items) => Set(new Element(tag, items));

    public DataSet SetEmpty(Tag tag) => Set(tag, (string?)null);

    public bool Remove(Tag tag)
    {
        int index = IndexOf(tag);
        if (index >= 0)
        {
            elements.RemoveAt(index);
        }

        return index >= 0;
    }

    /// <summary>A copy whose attributes and items can be changed apart from these. Values are shared.</summary>
    public DataSet Clone()
    {
        var copy = new DataSet();
        foreach (Element element in elements)
        {
            copy.elements.Add(element.Vr == Vr.SQ ? new Element(element.Tag, element.Items.Select(item => item.Clone())) : element);
        }

        return copy;
    }

    public IEnumerator<Element> GetEnumerator() => elements.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>The element's index, or else the bitwise complement of the index at which it would be inserted.</summary>
    private int IndexOf(Tag tag)
    {
        int low = 0;
        int high = elements.Count - 1;

        // Elements are mostly added in ascending order, which needs no search.
        if (high < 0 || elements[high].Tag < tag)
        {
            return ~elements.Count;
        }

        while (low <= high)
        {
            int middle = (low + high) >>> 1;
            Tag found = elements[middle].Tag;
            if (found == tag)
            {
                return middle;
            }

            if (found < tag)
            {
                low = middle + 1;
            }
            else
            {
                high = middle - 1;
            }
        }

        return ~low;
    }
}
