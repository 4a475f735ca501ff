using System.Buffers.Binary;
using System.Text.Json;

namespace MiniPacs.Dicom;

/// <summary>Reads DICOM JSON, and the shorter forms that <see cref="DicomJson.Read"/> allows.</summary>
internal static class JsonDataSetReader
{
    public static DataSet Read(JsonElement json)
    {
        try
        {
            return ReadItem(json, depth: 0);
        }
        catch (InvalidOperationException e)
        {
            throw new DicomFormatException("The JSON holds text that is not valid Unicode.", e);
        }
    }

    private static DataSet ReadItem(JsonElement json, int depth)
    {
        if (json.ValueKind != JsonValueKind.Object)
        {
            throw new DicomFormatException("A DICOM JSON data set must be an object whose keys are tags.");
        }

        if (depth > ReadOptions.Default.MaxSequenceDepth)
        {
            throw new DicomFormatException(DicomFault.LimitExceeded, $"The data set has more than {depth - 1} levels of nested sequences.");
        }

        var dataSet = new DataSet();
        foreach (JsonProperty attribute in json.EnumerateObject())
        {
            if (!Tag.TryParse(attribute.Name, out Tag tag) || tag.Group == Lookahead.MarkerGroup)
            {
                throw new DicomFormatException($"'{attribute.Name}' is neither a tag, such as 00100010, nor a keyword.");
            }

            dataSet.Set(ReadElement(tag, attribute.Value, depth));
        }

        return dataSet;
    }

    private static Element ReadElement(Tag tag, JsonElement json, int depth)
    {
        Vr vr = TagRegistry.VrOf(tag);
        JsonElement value = json;
        if (json.ValueKind == JsonValueKind.Object)
        {
            value = default;
            JsonElement inline = default;
            foreach (JsonProperty member in json.EnumerateObject())
            {
                switch (member.Name.ToUpperInvariant())
                {
                    case "VR":
                        vr = ReadVr(tag, member.Value);
                        break;
                    case "VALUE":
                        value = member.Value;
                        break;
                    case "INLINEBINARY":
                        inline = member.Value;
                        break;
                    case "BULKDATAURI" or "KEYWORD" or "PRIVATECREATOR":
                        break;
                    default:
                        throw Malformed(tag, $"has '{member.Name}' where vr, Value, InlineBinary or BulkDataURI is expected");
                }
            }

            if (inline.ValueKind != JsonValueKind.Undefined)
            {
                return ReadInline(tag, vr, inline);
            }
        }

        JsonElement[] values = value.ValueKind switch
        {
            JsonValueKind.Array => [.. value.EnumerateArray()],
            JsonValueKind.Undefined or JsonValueKind.Null => [],
            _ => [value],
        };
        if (vr == Vr.SQ)
        {
            return new Element(tag, values.Select(item => item.ValueKind == JsonValueKind.Null ? [] : ReadItem(item, depth + 1)));
        }

        return Element.FromText(tag, vr, string.Join('\\', values.Select(one => ReadValue(tag, vr, one))));
    }

    private static Vr ReadVr(Tag tag, JsonElement json)
    {
        string letters = json.ToString().ToUpperInvariant();
        bool isTwoLetters = letters.Length == 2 && letters.All(char.IsAsciiLetterUpper);
        Vr vr = isTwoLetters ? VrRules.FromLetters(letters[0], letters[1]) : Vr.None;
        if (!vr.IsKnown())
        {
            throw Malformed(tag, $"has the unknown VR '{json}'");
        }

        return vr;
    }

    private static Element ReadInline(Tag tag, Vr vr, JsonElement json)
    {
        if (json.ValueKind == JsonValueKind.Array && json.GetArrayLength() == 1)
        {
            json = json[0];
        }

        if (vr == Vr.SQ || json.ValueKind != JsonValueKind.String || !json.TryGetBytesFromBase64(out byte[]? bytes))
        {
            throw Malformed(tag, "has an InlineBinary that is not a value in Base64");
        }

        if (tag == Tags.PixelData && SplitItems(bytes) is { Count: > 1 } items)
        {
            return Element.Encapsulated(tag, fragments: items.Skip(1), offsetTable: items[0]);
        }

        return new Element(tag, vr, bytes);
    }

    /// <summary>The items that the bytes consist of; null if they are anything else.</summary>
    private static List<BulkData>? SplitItems(ReadOnlyMemory<byte> bytes)
    {
        var items = new List<BulkData>();
        while (bytes.Length >= Lookahead.ShortHeader && bytes.Span.StartsWith(JsonDataSetWriter.ItemTag))
        {
            uint length = BinaryPrimitives.ReadUInt32LittleEndian(bytes.Span[JsonDataSetWriter.ItemTag.Length..]);
            bytes = bytes[Lookahead.ShortHeader..];
            if (length > bytes.Length)
            {
                return null;
            }

            items.Add(BulkData.FromMemory(bytes[..(int)length]));
            bytes = bytes[(int)length..];
        }

        return bytes.IsEmpty ? items : null;
    }

    private static string ReadValue(Tag tag, Vr vr, JsonElement json) => json.ValueKind switch
    {
        JsonValueKind.Null => "",
        JsonValueKind.String => json.GetString()!,
        JsonValueKind.Number when vr == Vr.DS && json.GetRawText().Length > BinaryValues.MaxDecimalStringLength =>
            BinaryValues.ToDecimalString(json.GetDouble()),
        JsonValueKind.Number => json.GetRawText(),
        JsonValueKind.Object when vr == Vr.PN => ReadName(tag, json),
        _ => throw Malformed(tag, $"has a value that does not suit its VR, {vr}"),
    };

    private static string ReadName(Tag tag, JsonElement json)
    {
        string[] groups = ["", "", ""];
        foreach (JsonProperty group in json.EnumerateObject())
        {
            int index = JsonDataSetWriter.NameGroups.IndexOf(group.Name, StringComparer.OrdinalIgnoreCase);
            if (index < 0)
            {
                throw Malformed(tag, $"has '{group.Name}' where Alphabetic, Ideographic or Phonetic is expected");
            }

            groups[index] = ReadValue(tag, Vr.LO, group.Value);
        }

        return string.Join('=', groups).TrimEnd('=');
    }

    private static DicomFormatException Malformed(Tag tag, string what) => new($"{tag.Describe()} {what}.");
}
