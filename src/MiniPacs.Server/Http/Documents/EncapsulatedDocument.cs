using Microsoft.AspNetCore.Http;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>The file inside an Encapsulated PDF, CDA or 3D model (PS3.3 C.24.2).</summary>
/// <param name="Type">The media type of its SOP class. A peer chose the one in the object, which could name a page with scripts.</param>
/// <param name="Extension">For the name of a download, without the dot.</param>
/// <param name="Content">The value, which may end with a byte of padding.</param>
/// <param name="Length">Without the padding, if the object tells.</param>
internal sealed record EncapsulatedDocument(string Type, string Extension, BulkData Content, long Length)
{
    /// <returns>Null if the object holds no document.</returns>
    public static EncapsulatedDocument? Of(DataSet dataSet)
    {
        if (dataSet[Tags.EncapsulatedDocument] is not { Length: > 0 } value)
        {
            return null;
        }

        (string mediaType, string extension) = dataSet.GetString(Tags.SOPClassUID) switch
        {
            Uids.EncapsulatedPDFStorage => (MediaType.Pdf, "pdf"),
            Uids.EncapsulatedCDAStorage => ("text/xml", "xml"),
            Uids.EncapsulatedSTLStorage => ("model/stl", "stl"),
            Uids.EncapsulatedOBJStorage => ("model/obj", "obj"),
            Uids.EncapsulatedMTLStorage => ("model/mtl", "mtl"),
            _ => (MediaType.Octets, "bin"),
        };
        bool isPadded = dataSet.GetLong(Tags.EncapsulatedDocumentLength) == value.Length - 1;
        return new EncapsulatedDocument(mediaType, extension, value.Value, isPadded ? value.Length - 1 : value.Length);
    }

    /// <summary>Sends it as a download, so that a browser never opens it with the rights of this site.</summary>
    public async Task SendAsync(HttpContext http, ResponseBody body, string sopInstanceUid)
    {
        http.Response.ContentType = Type;
        http.Response.Headers.ContentDisposition = $"attachment; filename=\"{Sanitizer.FileNameFor(sopInstanceUid)}.{Extension}\"";
        await Content.CopyToAsync(body, 0, Length, http.RequestAborted);
        await body.CompleteAsync();
    }
}
