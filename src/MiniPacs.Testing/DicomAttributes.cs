using MiniPacs.Dicom;

namespace MiniPacs.Testing;

/// <summary>
/// A data set or a sequence item. An attribute is named by its keyword ("PatientName") or its tag ("0010,0010"); a name that is
/// neither throws <see cref="ArgumentException"/>, so that a misspelling cannot pass for an absent attribute.
/// </summary>
public sealed class DicomAttributes
{
    private readonly DataSet dataSet;

    internal DicomAttributes(DataSet dataSet) => this.dataSet = dataSet;

    /// <summary>The keyword of each attribute, or its tag if it has none, in order.</summary>
    public IReadOnlyList<string> Names => [.. dataSet.Select(element => element.Tag.Keyword ?? element.Tag.ToString())];

    /// <summary>The value as decoded text without padding, several joined by backslashes. Null if absent, "" if empty.</summary>
    public string? this[string attribute] => dataSet.GetString(Parse(attribute));

    /// <summary>Each value as text; none if the attribute is absent or empty.</summary>
    public IReadOnlyList<string> GetValues(string attribute) => dataSet.GetStrings(Parse(attribute));

    /// <summary>Each value of a binary or text number.</summary>
    public IReadOnlyList<double> GetNumbers(string attribute) => dataSet.GetDoubles(Parse(attribute));

    /// <summary>The value's bytes with their padding, little-endian. For compressed pixels, the fragments one after another.</summary>
    public ReadOnlyMemory<byte> GetBytes(string attribute) => dataSet[Parse(attribute)] switch
    {
        { IsEncapsulated: true } pixels => pixels.Fragments.SelectMany(fragment => fragment.ToMemory().ToArray()).ToArray(),
        var element => element?.Bytes ?? default,
    };

    /// <summary>The items of a sequence; none if it is absent.</summary>
    public IReadOnlyList<DicomAttributes> GetItems(string attribute) =>
        [.. dataSet.GetItems(Parse(attribute)).Select(item => new DicomAttributes(item))];

    /// <summary>The DICOM JSON model of PS3.18 Annex F.</summary>
    public string ToJson() => DicomJson.ToJson(dataSet);

    private static Tag Parse(string attribute)
    {
        if (!Tag.TryParse(attribute, out Tag tag))
        {
            throw new ArgumentException(
                $"'{attribute}' is neither a keyword of the DICOM dictionary nor a tag like 0010,0010.", nameof(attribute));
        }

        return tag;
    }
}
