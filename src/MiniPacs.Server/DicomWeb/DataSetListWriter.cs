using System.Text.Encodings.Web;
using System.Text.Json;
using Microsoft.AspNetCore.Http;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>Streams data sets as a DICOM JSON array, or as one XML part each, whichever the client takes.</summary>
internal sealed class DataSetListWriter(DicomWebRequest request)
{
    private static readonly Representation[] Available =
        [new(MediaType.DicomJson), new(MediaType.Json), new(MediaType.DicomXml, IsMultipart: true)];

    private readonly Representation representation = request.Accept.Choose(Available);
    private readonly PartWriter parts = request.CreatePartWriter();
    private bool isEmpty = true;

    private bool IsJsonArray => !representation.IsMultipart;

    public static void WriteJson(Stream body, DataSet dataSet, Func<string, Element, string?>? bulkDataUri = null)
    {
        using var json = new Utf8JsonWriter(body, new JsonWriterOptions { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping });
        DicomJson.Write(json, dataSet, bulkDataUri);
    }

    /// <param name="dataSet">The next in the list.</param>
    /// <param name="bulkDataUri">Gives the link for the binary value at a path, or null to have that value inline.</param>
    public Task AddAsync(DataSet dataSet, Func<string, Element, string?>? bulkDataUri = null)
    {
        if (IsJsonArray)
        {
            Stream body = isEmpty ? parts.Begin(representation) : request.Body;
            body.Write(isEmpty ? "["u8 : ","u8);
            WriteJson(body, dataSet, bulkDataUri);
        }
        else
        {
            NativeXml.Write(parts.Begin(representation), dataSet, bulkDataUri);
        }

        isEmpty = false;
        return request.Body.FlushAsync(request.Aborted);
    }

    /// <summary>Without any data set, the answer is 204.</summary>
    public Task CompleteAsync()
    {
        if (isEmpty)
        {
            request.Http.Response.StatusCode = StatusCodes.Status204NoContent;
            return Task.CompletedTask;
        }

        if (IsJsonArray)
        {
            request.Body.Write("]"u8);
        }

        return parts.CompleteAsync();
    }
}
