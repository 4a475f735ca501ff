using System.Globalization;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace MiniPacs.Dicom;

/// <summary>The DICOM JSON model of PS3.18 Annex F.</summary>
public static class DicomJson
{
    // Each level of sequences takes three of JSON: the attribute, its array and the item.
    private const int MaxDepth = 256;

    /// <summary>Writes one object, and never flushes.</summary>
    /// <param name="json">Where to write.</param>
    /// <param name="dataSet">What to write.</param>
    /// <param name="bulkDataUri">
    /// Asked about each value of bytes or words (OB, OW, UN and the like) that is not empty, with its path, such as
    /// <c>00880200/0/7FE00010</c>. Where it gives null, the value is written inline.
    /// </param>
    public static void Write(Utf8JsonWriter json, DataSet dataSet, Func<string, Element, string?>? bulkDataUri = null) =>
        new JsonDataSetWriter(json, bulkDataUri, flush: false).Write(dataSet, pathPrefix: "");

    /// <summary>Writes one indented object with every value inline, in flat memory.</summary>
    public static void Write(Stream destination, DataSet dataSet)
    {
        var options = new JsonWriterOptions { Indented = true, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };
        using var json = new Utf8JsonWriter(destination, options);
        new JsonDataSetWriter(json, bulkDataUri: null, flush: true).Write(dataSet, pathPrefix: "");
    }

    public static string ToJson(DataSet dataSet)
    {
        using var stream = new MemoryStream();
        Write(stream, dataSet);
        return Encoding.UTF8.GetString(stream.ToArray());
    }

    /// <summary>The element at a path that was given to a <c>bulkDataUri</c> function, or null.</summary>
    public static Element? Find(DataSet dataSet, string path)
    {
        // Tags and the indexes of items alternate, and a tag comes last.
        ReadOnlySpan<string> steps = path.Split('/');
        while (steps is [var sequenceTag, var itemIndex, .. var rest])
        {
            IReadOnlyList<DataSet> items = ElementOf(dataSet, sequenceTag)?.Items ?? [];
            if (!uint.TryParse(itemIndex, CultureInfo.InvariantCulture, out uint index) || index >= items.Count)
            {
                return null;
            }

            dataSet = items[(int)index];
            steps = rest;
        }

        return steps is [var lastTag] ? ElementOf(dataSet, lastTag) : null;
    }

    /// <summary>
    /// Reads one object. For files written by hand, a key may be a keyword, <c>vr</c> may be left out, and an attribute may be just its
    /// value. A BulkDataURI is never fetched: its attribute is empty.
    /// </summary>
    public static DataSet Read(JsonElement json) => JsonDataSetReader.Read(json);

    /// <summary>Reads one object, or an array of them.</summary>
    public static IReadOnlyList<DataSet> Parse(string text)
    {
        try
        {
            var options =
                new JsonDocumentOptions { MaxDepth = MaxDepth, AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip };
            using var document = JsonDocument.Parse(text, options);
            JsonElement root = document.RootElement;
            return root.ValueKind == JsonValueKind.Array ? [.. root.EnumerateArray().Select(Read)] : [Read(root)];
        }
        catch (JsonException e)
        {
            throw new DicomFormatException($"Not valid JSON at line {e.LineNumber + 1}, column {e.BytePositionInLine + 1}.", e);
        }
    }

    private static Element? ElementOf(DataSet dataSet, string tagOrKeyword) =>
        Tag.TryParse(tagOrKeyword, out Tag tag) ? dataSet[tag] : null;
}
