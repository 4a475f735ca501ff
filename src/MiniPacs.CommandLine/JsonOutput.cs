using System.Buffers;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using MiniPacs.Dicom;

namespace MiniPacs.CommandLine;

/// <summary>
/// Prints JSON on stdout: indented UTF-8, with names in any script left readable. What is printed is a record, whose
/// source-generated metadata decides the names and order of the fields, and whether a null is left out.
/// </summary>
public static class JsonOutput
{
    private const int BytesPerWrite = 32_000;

    private static readonly JsonWriterOptions Format = new() { Indented = true, Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    public static async Task WriteAsync<T>(T value, JsonTypeInfo<T> type)
    {
        // Given a stream, the serializer writes as it goes, and never holds the whole text. It takes its format from the metadata,
        // so that is fetched again with ours.
        var options = new JsonSerializerOptions(type.Options) { WriteIndented = Format.Indented, Encoder = Format.Encoder };
        await using Stream stdout = Console.OpenStandardOutput();
        await JsonSerializer.SerializeAsync(stdout, value, (JsonTypeInfo<T>)options.GetTypeInfo(typeof(T)));
        stdout.Write("\n"u8);
    }

    /// <summary>Prints an array while its items arrive, so that a list of any length needs little memory.</summary>
    public static async Task WriteListAsync<T>(IAsyncEnumerable<T> items, JsonTypeInfo<T> itemType, CancellationToken cancellationToken)
    {
        await using Stream stdout = Console.OpenStandardOutput();

        // The serializer flushes its writer after each item. Writing to a buffer saves a system call for each.
        var buffer = new ArrayBufferWriter<byte>();
        await using var json = new Utf8JsonWriter(buffer, Format);
        json.WriteStartArray();
        await foreach (T item in items.WithCancellation(cancellationToken))
        {
            JsonSerializer.Serialize(json, item, itemType);
            json.Flush();
            if (buffer.WrittenCount > BytesPerWrite)
            {
                await stdout.WriteAsync(buffer.WrittenMemory, cancellationToken);
                buffer.ResetWrittenCount();
            }
        }

        json.WriteEndArray();
        json.Flush();
        buffer.Write("\n"u8);
        await stdout.WriteAsync(buffer.WrittenMemory, CancellationToken.None);
    }

    /// <summary>Prints data sets as an array in the DICOM JSON model (PS3.18 annex F).</summary>
    public static async Task WriteDataSetsAsync(IEnumerable<DataSet> dataSets)
    {
        await using Stream stdout = Console.OpenStandardOutput();
        await using var json = new Utf8JsonWriter(stdout, Format);
        json.WriteStartArray();
        foreach (DataSet dataSet in dataSets)
        {
            DicomJson.Write(json, dataSet);
        }

        json.WriteEndArray();
        await json.FlushAsync();
        stdout.Write("\n"u8);
    }
}
