using System.Text.Json;
using System.Text.Json.Serialization;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;

namespace MiniPacs.Server;

/// <summary>The page's routes. What lies under <c>/page</c> serves the page alone, and may change with it.</summary>
internal static class PageEndpoints
{
    public static void Map(IEndpointRouteBuilder app, ServerContext context, StoredData stored)
    {
        app.MapGetAndHead("/", http => PageAssets.SendAsync(http, context, "index.html"));
        app.MapGetAndHead("/page/assets/{name}", http => PageAssets.SendAsync(http, context, Segment(http, "name")));

        var studies = new PageStudies(context.Archive);
        var connections = new PageConnections(context.Archive);
        var instances = new PageInstances(context, stored);
        RouteGroupBuilder data = app.MapGroup("/page/data");
        MapJson("/server", _ => Task.FromResult(PageServer.Describe(context)));
        MapJson("/certificates", _ => Task.FromResult(PageServer.Certificates(context)));
        MapJson("/connections", http => connections.ListAsync(Text(http, "outcome"), Number(http, "before"), http.RequestAborted));
        MapJson("/connections/{id}", http => connections.GetAsync(Segment(http, "id"), http.RequestAborted));
        MapJson("/studies", http => studies.SearchAsync(SearchOf(http), http.RequestAborted));
        MapJson("/studies/{study}", http => studies.GetAsync(Segment(http, "study"), Text(http, "patient"), http.RequestAborted));
        MapJson("/studies/{study}/series/{series}", http =>
            studies.InstancesAsync(Segment(http, "study"), Text(http, "patient"), Segment(http, "series"), http.RequestAborted));
        MapJson("/instances/{uid}/attributes", http => instances.AttributesAsync(Segment(http, "uid"), http.RequestAborted));
        MapJson("/instances/{uid}/content", http => instances.ContentAsync(Segment(http, "uid"), http.RequestAborted));
        data.MapGetAndHead("/instances/{uid}/document", http => instances.SendDocumentAsync(http, Segment(http, "uid")));
        data.MapGetAndHead("/instances/{uid}/frames/{frame:int}", http => instances.SendFrameAsync(
            http, Segment(http, "uid"), int.Parse(Segment(http, "frame"), System.Globalization.CultureInfo.InvariantCulture)));

        void MapJson<T>(string path, Func<HttpContext, Task<T>> read) => data.MapGetAndHead(path, async http =>
        {
            byte[] json = JsonSerializer.SerializeToUtf8Bytes(await read(http), typeof(T), PageJson.Default);
            await using var body = new ResponseBody(http, context);
            await body.SendAllAsync("application/json; charset=utf-8", json);
        });
    }

    private static StudySearch SearchOf(HttpContext http) =>
        new(Text(http, "text"), Text(http, "modality"), Text(http, "date"), Text(http, "sort"), Number(http, "page") ?? 1);

    // Routing decodes all but an escaped slash, which a device may have put into a UID.
    private static string Segment(HttpContext http, string name) =>
        ((string)http.GetRouteValue(name)!).Replace("%2F", "/", StringComparison.OrdinalIgnoreCase);

    private static string? Text(HttpContext http, string name) => http.Request.Query[name].ToString().Trim() is { Length: > 0 } text
        ? text
        : null;

    private static long? Number(HttpContext http, string name) => Text(http, name) is null ? null : http.Request.Query.Number(name, 1);
}

// Each level of a sequence takes three levels of JSON, and sequences may nest 64 deep.
[JsonSourceGenerationOptions(JsonSerializerDefaults.Web, UseStringEnumConverter = true, MaxDepth = 256)]
[JsonSerializable(typeof(PageServer.Summary))]
[JsonSerializable(typeof(PageServer.CertificateList))]
[JsonSerializable(typeof(PageConnections.Listing))]
[JsonSerializable(typeof(PageConnections.Detail))]
[JsonSerializable(typeof(PageStudies.StudyList))]
[JsonSerializable(typeof(PageStudies.StudyDetail))]
[JsonSerializable(typeof(List<PageStudies.Instance>))]
[JsonSerializable(typeof(AttributeTree))]
[JsonSerializable(typeof(PageInstances.Content))]
[JsonSerializable(typeof(PageInstances.FrameHeader))]
internal sealed partial class PageJson : JsonSerializerContext;
