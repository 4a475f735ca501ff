using System.Text.Encodings.Web;
using System.Text.Json;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>Streams data sets as a DICOM JSON array, or as one XML part each, whichever the client takes.</summary>
internal sealed class DataSetList(Exchange exchange)
{
    private readonly Offer offer =
        exchange.Accept.Choose(new(MediaType.DicomJson), new("application/json"), new(MediaType.DicomXml, InParts: true));
    private readonly PartWriter parts = exchange.Parts();
    private Stream? array;

    public static void WriteJson(Stream body, DataSet dataSet, Func<string, Element, string?>? bulkDataUri = null)
    {
        using var json = new Utf8JsonWriter(body, new JsonWriterOptions { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping });
        DicomJson.Write(json, dataSet, bulkDataUri);
    }

    public Task AddAsync(DataSet dataSet, Func<string, Element, string?>? bulkDataUri = null)
    {
        if (offer.InParts)
        {
            NativeXml.Write(parts.Begin(offer), dataSet, bulkDataUri);
        }
        else
        {
            exchange.Body.Write(array is null ? "["u8 : ","u8);
            array ??= parts.Begin(offer);
            WriteJson(array, dataSet, bulkDataUri);
        }

        return exchange.Body.FlushAsync(exchange.Aborted);
    }

    /// <summary>Without any data set, the answer is 204.</summary>
    public Task CompleteAsync()
    {
        array?.Write("]"u8);
        if (exchange.Http.Response.ContentType is not null)
        {
            return parts.CompleteAsync();
        }

        exchange.Http.Response.StatusCode = Microsoft.AspNetCore.Http.StatusCodes.Status204NoContent;
        return Task.CompletedTask;
    }
}
