using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Extensions;

namespace MiniPacs.Server;

/// <summary>Sends an answer of <c>/api</c>: indented JSON, with names in any script left readable.</summary>
internal sealed class ApiResponse(HttpContext http, ServerContext context)
{
    private static readonly JsonWriterOptions Format = new() { Indented = true, Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    /// <summary>The next page has a start of its own, and it is there already, so nothing is waited for.</summary>
    private static readonly string[] NotForNextPage = ["after", "wait", "timeout"];

    public Task SendAsync<T>(T value, JsonTypeInfo<T> type) => SendAsync(json => JsonSerializer.Serialize(json, value, type));

    public Task SendListAsync<T>(IEnumerable<T> items, JsonTypeInfo<T> itemType) => SendAsync(json =>
    {
        json.WriteStartArray();
        foreach (T item in items)
        {
            JsonSerializer.Serialize(json, item, itemType);
        }

        json.WriteEndArray();
    });

    /// <summary>Adds a Link header with the same request, continued after the given cursor.</summary>
    public void LinkToNextPage(long after)
    {
        var kept = http.Request.Query.Where(parameter => !NotForNextPage.Contains(parameter.Key, StringComparer.OrdinalIgnoreCase));
        var next = new QueryBuilder(kept) { { "after", after.ToString(CultureInfo.InvariantCulture) } };
        http.Response.Headers.Link = $"<{http.Route()}{next}>; rel=\"next\"";
    }

    private async Task SendAsync(Action<Utf8JsonWriter> write)
    {
        http.Response.ContentType = MediaType.Json;
        await using var body = new ResponseBody(http, context);
        using (var json = new Utf8JsonWriter(body, Format))
        {
            write(json);
        }

        body.Write("\n"u8);
        await body.CompleteAsync();
    }
}
