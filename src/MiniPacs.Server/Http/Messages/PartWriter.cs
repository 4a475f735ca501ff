using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Http;

namespace MiniPacs.Server;

/// <summary>Writes an answer as multipart/related, or its only part as the whole body, whichever its representation says.</summary>
internal sealed class PartWriter(HttpContext http, ResponseBody body)
{
    private const int BoundaryLength = 40;

    private readonly string boundary = RandomNumberGenerator.GetHexString(BoundaryLength, lowercase: true);
    private bool hasParts;

    /// <returns>Where to write the part's content.</returns>
    public Stream Begin(Representation representation, string? location = null, string? range = null)
    {
        if (!representation.IsMultipart)
        {
            IHeaderDictionary headers = http.Response.Headers;
            headers.ContentType = representation.ContentType;
            headers.ContentLocation = location;
            headers.ContentRange = range;
            return body;
        }

        if (hasParts)
        {
            Write("\r\n");
        }
        else
        {
            http.Response.ContentType = $"{representation}; boundary={boundary}";
            hasParts = true;
        }

        Write($"--{boundary}\r\n");
        WriteHeader("Content-Type", representation.ContentType);
        WriteHeader("Content-Location", location);
        WriteHeader("Content-Range", range);
        Write("\r\n");
        return body;
    }

    public Task CompleteAsync()
    {
        if (hasParts)
        {
            Write($"\r\n--{boundary}--\r\n");
        }

        return body.CompleteAsync();
    }

    private void WriteHeader(string name, string? value)
    {
        if (value is not null)
        {
            Write($"{name}: {value}\r\n");
        }
    }

    private void Write(string text) => body.Write(Encoding.ASCII.GetBytes(text));
}
