using System.Runtime.ExceptionServices;
using MiniPacs.Archive;
using MiniPacs.Imaging;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary><c>/rendered</c> and <c>/thumbnail</c>: pictures for a screen.</summary>
internal static class RenderedRetrieval
{
    private const int ThumbnailSize = 128;
    private const int MaxThumbnailTries = 16;

    private static readonly Representation[] ManyPictures = [new(MediaType.Jpeg, IsMultipart: true), new(MediaType.Png, IsMultipart: true)];

    public static Representation[] OnePicture { get; } = [new(MediaType.Jpeg), new(MediaType.Png)];

    /// <summary>One picture shows one frame, by default the first. A multipart answer shows every frame under the path.</summary>
    public static async Task AnswerRenderedAsync(DicomWebRequest request)
    {
        var query = RenderQuery.Read(request, new RenderOptions());
        int[]? askedFrames = FramesAskedFor(request, query);
        bool needsParts = request.Instance is null || askedFrames is { Length: > 1 };
        Representation representation = request.Accept.Choose(needsParts ? ManyPictures : [.. OnePicture, .. ManyPictures]);
        PartWriter parts = request.CreatePartWriter();
        bool hasPicture = false;
        foreach (StoredInstance instance in await request.ResolveAsync())
        {
            using ContentCache.Lease lease = await request.OpenContentAsync(instance);
            if (!DicomImage.HasPixels(lease.Content.DataSet))
            {
                continue;
            }

            DicomImage image = lease.Content.Image;
            foreach (int frame in FramesToDraw(image, askedFrames, representation))
            {
                byte[] picture = await DecoderPool.RunAsync(() => query.Draw(image, frame, representation.Type), request.Aborted);
                Stream part = parts.Begin(representation, $"{request.UrlOf(instance)}/frames/{frame}/rendered");
                await part.WriteAsync(picture, request.Aborted);
                hasPicture = true;
            }
        }

        if (!hasPicture)
        {
            throw HttpProblem.NotAcceptable("There is no image to render here. Retrieve the instances or their /metadata instead.");
        }

        await parts.CompleteAsync();
    }

    /// <summary>Shows the first candidate that can be drawn. If none can, the answer tells why the first could not.</summary>
    public static async Task AnswerThumbnailAsync(DicomWebRequest request)
    {
        var query = RenderQuery.Read(request, new RenderOptions { Width = ThumbnailSize, Height = ThumbnailSize, Enlarge = false });
        int frame = FramesAskedFor(request, query)?[0] ?? 1;
        string mediaType = request.Accept.Choose(OnePicture).Type;
        ExceptionDispatchInfo? firstFailure = null;
        foreach (StoredInstance instance in ThumbnailCandidates(await request.ResolveAsync()))
        {
            try
            {
                byte[] picture = await request.Stored.Thumbnails.GetAsync(instance, query, frame, mediaType, () => DrawAsync(instance));
                await request.Body.SendAllAsync(mediaType, picture);
                return;
            }
            catch (Exception e) when (e is ImagingException or UnusableFileException)
            {
                firstFailure ??= ExceptionDispatchInfo.Capture(e);
            }
        }

        firstFailure!.Throw();

        async Task<byte[]> DrawAsync(StoredInstance instance)
        {
            using ContentCache.Lease lease = await request.OpenContentAsync(instance);
            return await DecoderPool.RunAsync(() => query.Draw(lease.Content.Image, frame, mediaType), request.Aborted);
        }
    }

    /// <summary>The middle instance of each series comes first, as the ends of a scan often show little. The others follow.</summary>
    private static IEnumerable<StoredInstance> ThumbnailCandidates(IReadOnlyList<StoredInstance> instances)
    {
        StoredInstance[][] allSeries = [.. instances.GroupBy(instance => instance.SeriesInstanceUid).Select(series => series.ToArray())];
        IEnumerable<StoredInstance> middles = allSeries.Select(series => series[series.Length / 2]);
        return middles.Union(allSeries.SelectMany(series => series)).Take(MaxThumbnailTries);
    }

    private static IEnumerable<int> FramesToDraw(DicomImage image, int[]? askedFrames, Representation representation)
    {
        if (askedFrames is null)
        {
            return Enumerable.Range(1, representation.IsMultipart ? image.FrameCount : 1);
        }

        // Looking a frame up throws if its number is too high, and that has to happen before the answer begins.
        foreach (int frame in askedFrames)
        {
            image.StoredFrame(frame);
        }

        return askedFrames;
    }

    /// <summary>The frames that the path lists or the parameter <c>frame</c> names; null if neither does.</summary>
    private static int[]? FramesAskedFor(DicomWebRequest request, RenderQuery query)
    {
        int[]? listed = request.FramesInPath();
        if (query.Frame is not { } frame)
        {
            return listed;
        }

        if (listed is not null || request.Instance is null)
        {
            throw HttpProblem.BadParameter("frame", "is for an instance whose path lists no frames.");
        }

        return [frame];
    }
}
