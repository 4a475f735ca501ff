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

    public static void Map(IEndpointRouteBuilder routes, string root, Func<HttpContext, DicomWebRequest> requestFor)
    {
        MapSearch(QueryLevel.Study, "/studies");
        MapSearch(QueryLevel.Series, "/series", Study + "/series");
        MapSearch(QueryLevel.Instance, "/instances", Study + "/instances", Series + "/instances");

        MapRetrieval(InstanceRetrieval.AnswerAsync, Study, Series, Instance);
        MapRetrieval(MetadataRetrieval.AnswerAsync, Below("/metadata", Study, Series, Instance));
        MapRetrieval(FrameRetrieval.AnswerAsync, Frames);
        MapRetrieval(BulkDataRetrieval.AnswerAsync, Instance + "/bulkdata/{**attribute}");
        MapRetrieval(RenderedRetrieval.AnswerRenderedAsync, Below("/rendered", Study, Series, Instance, Frames));
        MapRetrieval(RenderedRetrieval.AnswerThumbnailAsync, Below("/thumbnail", Study, Series, Instance, Frames));

        routes.MapPost(root + "/studies", http => StoreRequest.AnswerAsync(requestFor(http)));
        routes.MapPost(root + Study, http => StoreRequest.AnswerAsync(requestFor(http)));

        void MapSearch(QueryLevel level, params string[] paths)
        {
            foreach (string path in paths)
            {
                routes.MapGetAndHead(root + path, http => SearchRequest.AnswerAsync(requestFor(http), level));
            }
        }

        void MapRetrieval(Func<DicomWebRequest, Task> answer, params string[] paths)
        {
            foreach (string path in paths)
            {
                routes.MapGetAndHead(root + path, http => AnswerIfModifiedAsync(requestFor(http), answer));
            }
        }
    }

    private static async Task AnswerIfModifiedAsync(DicomWebRequest request, Func<DicomWebRequest, Task> answer)
    {
        if (!await request.TryAnswerNotModifiedAsync())
        {
            await answer(request);
        }
    }

    private static string[] Below(string name, params string[] parents) => Array.ConvertAll(parents, parent => parent + name);
}
