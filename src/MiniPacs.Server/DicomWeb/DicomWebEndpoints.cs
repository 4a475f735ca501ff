using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using MiniPacs.Archive;

namespace MiniPacs.Server;

/// <summary>The resources of the Studies service (PS3.18 10).</summary>
internal static class DicomWebEndpoints
{
    public const string Root = "/dicomweb";

    private const string Study = "/studies/{study}";
    private const string Series = Study + "/series/{series}";
    private const string Instance = Series + "/instances/{instance}";
    private const string Frames = Instance + "/frames/{frames}";

    public static void Map(IEndpointRouteBuilder app, string root, Func<HttpContext, Exchange> exchangeFor)
    {
        Get(x => Search.AnswerAsync(x, QueryLevel.Study), "/studies");
        Get(x => Search.AnswerAsync(x, QueryLevel.Series), "/series", Study + "/series");
        Get(x => Search.AnswerAsync(x, QueryLevel.Instance), "/instances", Study + "/instances", Series + "/instances");

        Retrieve(InstanceRetrieval.AnswerAsync, Study, Series, Instance);
        Retrieve(MetadataRetrieval.AnswerAsync, Below("/metadata", Study, Series, Instance));
        Retrieve(FrameRetrieval.AnswerAsync, Frames);
        Retrieve(BulkDataRetrieval.AnswerAsync, Instance + "/bulkdata/{**attribute}");
        Retrieve(Rendering.RenderedAsync, Below("/rendered", Study, Series, Instance, Frames));
        Retrieve(Rendering.ThumbnailAsync, Below("/thumbnail", Study, Series, Instance, Frames));

        foreach (string path in new[] { "/studies", Study })
        {
            app.MapPost(root + path, http => StoreRequest.AnswerAsync(exchangeFor(http)));
        }

        void Get(Func<Exchange, Task> answer, params string[] paths) =>
            Array.ForEach(paths, path => app.MapGetAndHead(root + path, http => answer(exchangeFor(http))));

        void Retrieve(Func<Exchange, Task> answer, params string[] paths) =>
            Get(exchange => AnswerIfModifiedAsync(exchange, answer), paths);
    }

    private static async Task AnswerIfModifiedAsync(Exchange exchange, Func<Exchange, Task> answer)
    {
        if (!await exchange.TryAnswerNotModifiedAsync())
        {
            await answer(exchange);
        }
    }

    private static string[] Below(string name, params string[] parents) => Array.ConvertAll(parents, parent => parent + name);
}
