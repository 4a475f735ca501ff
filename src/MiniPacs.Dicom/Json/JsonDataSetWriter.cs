using System.Buffers.Binary;
using System.Globalization;
using System.Text.Json;

namespace MiniPacs.Dicom;

/// <summary>Writes DICOM JSON. <see cref="DicomJson"/> explains the parameters.</summary>
internal sealed class JsonDataSetWriter(Utf8JsonWriter json, Func<string, Element, string?>? bulkDataUri, bool flush)
{
    // Readers that hold numbers as doubles lose digits beyond this.
    private const double LargestExactInteger = 1L << 53;
    private const int FlushThreshold = 64 * 1024;

    public static string[] NameGroups { get; } = ["Alphabetic", "Ideographic", "Phonetic"];

    /// <summary>(FFFE,E000) in little-endian order.</summary>
    public static ReadOnlySpan<byte> ItemTag => [0xFE, 0xFF, 0x00, 0xE0];

    public void Write(DataSet dataSet, string pathPrefix)
    {
        json.WriteStartObject();
        foreach (Element element in dataSet)
        {
            // PS3.18 F.2.2: group lengths are left out.
            if (!element.Tag.IsGroupLength)
            {
                string key = element.Tag.ToHex();
                json.WriteStartObject(key);
                json.WriteString("vr", element.Vr.ToString());
                WriteContent(element, pathPrefix + key);
                json.WriteEndObject();
                FlushIfFull();
            }
        }

        json.WriteEndObject();
    }

    private void WriteContent(Element element, string path)
    {
        if (element.IsEmpty)
        {
            return;
        }

        if (element.Vr == Vr.SQ)
        {
            json.WriteStartArray("Value");
            for (int i = 0; i < element.Items.Count; i++)
            {
                Write(element.Items[i], $"{path}/{i}/");
            }

            json.WriteEndArray();
        }
        else if (!element.Vr.IsBytes())
        {
            // JSON text is UTF-8, whatever the object was stored in.
            WriteValues(element.Vr, element.Tag == Tags.SpecificCharacterSet ? [CharacterSet.Utf8.Name] : element.GetStrings());
        }
        else if (bulkDataUri?.Invoke(path, element) is { } uri)
        {
            json.WriteString("BulkDataURI", uri);
        }
        else
        {
            WriteInline(element);
        }
    }

    private void WriteValues(Vr vr, string[] values)
    {
        bool isEmptyName = vr == Vr.PN && values is [var only] && only.AsSpan().Trim("^= ").IsEmpty;
        if (values.Length == 0 || isEmptyName)
        {
            return;
        }

        json.WriteStartArray("Value");
        foreach (string value in values)
        {
            if (value.Length == 0)
            {
                json.WriteNullValue();
            }
            else if (vr == Vr.PN)
            {
                WriteName(value);
            }
            else if (vr.IsNumber())
            {
                WriteNumber(vr, value);
            }
            else
            {
                json.WriteStringValue(value);
            }
        }

        json.WriteEndArray();
    }

    private void WriteNumber(Vr vr, string text)
    {
        bool isNumber = double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number);
        bool isExactAsDouble = vr is Vr.FL or Vr.FD || Math.Abs(number) < LargestExactInteger;
        if (isNumber && double.IsFinite(number) && isExactAsDouble)
        {
            json.WriteNumberValue(number);
        }
        else
        {
            json.WriteStringValue(text);
        }
    }

    private void WriteName(string name)
    {
        string[] groups = name.Split('=', NameGroups.Length);
        json.WriteStartObject();
        for (int i = 0; i < groups.Length; i++)
        {
            string group = groups[i].TrimEnd('^', ' ');
            if (group.Length > 0)
            {
                json.WriteString(NameGroups[i], group);
            }
        }

        json.WriteEndObject();
    }

    private void WriteInline(Element element)
    {
        json.WritePropertyName("InlineBinary");
        if (element.OffsetTable is null)
        {
            WriteSegments(element.Value);
        }
        else
        {
            // The value of encapsulated pixels is their items, headers included.
            Span<byte> header = stackalloc byte[Lookahead.ShortHeader];
            ItemTag.CopyTo(header);
            foreach (BulkData item in element.Fragments.Prepend(element.OffsetTable))
            {
                BinaryPrimitives.WriteUInt32LittleEndian(header[ItemTag.Length..], (uint)item.Length);
                json.WriteBase64StringSegment(header, isFinalSegment: false);
                WriteSegments(item);
            }
        }

        ReadOnlySpan<byte> padding = element.Length % 2 == 0 ? [] : [0];
        json.WriteBase64StringSegment(padding, isFinalSegment: true);
    }

    private void WriteSegments(BulkData value)
    {
        foreach (ReadOnlyMemory<byte> block in value.Blocks(0, value.Length))
        {
            json.WriteBase64StringSegment(block.Span, isFinalSegment: false);
            FlushIfFull();
        }
    }

    private void FlushIfFull()
    {
        if (flush && json.BytesPending > FlushThreshold)
        {
            json.Flush();
        }
    }
}
