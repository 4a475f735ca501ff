using System.Globalization;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>The page's routes. What lies under <c>/page</c> serves the page alone, and may change with it.</summary>
internal static class PageEndpoints
{
    public static void Map(IEndpointRouteBuilder routes, ServerContext context, StoredData stored, LiveBoard board)
    {
        routes.MapGetAndHead("/", http => PageAssets.SendAsync(http, context, "index.html"));
        routes.MapGetAndHead("/page/assets/{name}", http => PageAssets.SendAsync(http, context, Segment(http, "name")));

        RouteGroupBuilder data = routes.MapGroup("/page/data");
        MapJson("/server", _ => Task.FromResult(PageServer.Describe(context)));
        MapJson("/certificates", _ => Task.FromResult(PageServer.Certificates(context)));

        var connections = new PageConnections(context.Archive);
        MapJson("/connections", http => connections.ListAsync(Parameter(http, "outcome"), Number(http, "before"), http.RequestAborted));
        MapJson("/connections/{id}", http => connections.GetAsync(Segment(http, "id"), http.RequestAborted));

        MapJson("/devices", http => PageDevices.ReadAsync(board, context.Pacs.Devices, http.RequestAborted));

        // A browser names the Origin of every POST, so SiteRules keeps other sites from retrying.
        var outbox = new PageOutbox(context.Pacs);
        MapJson("/outbox", http => outbox.ReadAsync(http.RequestAborted));
        data.MapPost("/outbox/retry", async http =>
            await SendJsonAsync(http, context, await outbox.RetryAsync(Parameter(http, "destination"), http.RequestAborted)));

        var studies = new PageStudies(context.Pacs.Queries);
        MapJson("/studies", http => studies.SearchAsync(ReadSearch(http), http.RequestAborted));
        MapJson("/studies/{study}", http => studies.GetAsync(Segment(http, "study"), Parameter(http, "patient"), http.RequestAborted));
        MapJson("/studies/{study}/series/{series}", http =>
            studies.InstancesAsync(Segment(http, "study"), Parameter(http, "patient"), Segment(http, "series"), http.RequestAborted));

        var instances = new PageInstances(context, stored);
        MapJson("/instances/{uid}/attributes", http => instances.AttributesAsync(Segment(http, "uid"), http.RequestAborted));
        MapJson("/instances/{uid}/content", http => instances.ContentAsync(Segment(http, "uid"), http.RequestAborted));
        data.MapGetAndHead("/instances/{uid}/document", http => instances.SendDocumentAsync(http, Segment(http, "uid")));
        data.MapGetAndHead("/instances/{uid}/frames/{frame:int}", http =>
            instances.SendFrameAsync(http, Segment(http, "uid"), int.Parse(Segment(http, "frame"), CultureInfo.InvariantCulture)));

        void MapJson<T>(string path, Func<HttpContext, Task<T>> read)
        {
            data.MapGetAndHead(path, async http => await SendJsonAsync(http, context, await read(http)));
        }
    }

    private static async Task SendJsonAsync<T>(HttpContext http, ServerContext context, T value)
    {
        byte[] json = JsonSerializer.SerializeToUtf8Bytes(value, typeof(T), PageJsonContext.Default);
        await using var body = new ResponseBody(http, context);
        await body.SendAllAsync("application/json; charset=utf-8", json);
    }

    private static PageStudies.Search ReadSearch(HttpContext http) => new(
        Parameter(http, "text"), Parameter(http, "modality"), Parameter(http, "date"), Parameter(http, "sort"), Number(http, "page") ?? 1);

    private static string Segment(HttpContext http, string name) => QueryParameters.UnescapeSlashes((string)http.GetRouteValue(name)!);

    /// <summary>Null also for a blank value, which the page sends for a field that is not filled in.</summary>
    private static string? Parameter(HttpContext http, string name)
    {
        string text = http.Request.Query[name].ToString().Trim();
        return text.Length > 0 ? text : null;
    }

    private static long? Number(HttpContext http, string name) =>
        Parameter(http, name) is null ? null : http.Request.Query.Number(name, least: 1);
}
