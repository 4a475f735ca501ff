using System.Runtime.ExceptionServices;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Imaging;

namespace MiniPacs.Server;

/// <summary><c>/rendered</c> and <c>/thumbnail</c>: pictures for a screen.</summary>
internal static class Rendering
{
    public const string Jpeg = "image/jpeg";
    public const string Png = "image/png";

    private const int ThumbnailSize = 128;
    private const int MaxThumbnailTries = 16;

    private static readonly Offer[] ManyPictures = [new(Jpeg, InParts: true), new(Png, InParts: true)];

    public static Offer[] OnePicture { get; } = [new(Jpeg), new(Png)];

    /// <summary>One picture shows one frame, by default the first. A multipart answer shows every frame under the path.</summary>
    public static async Task RenderedAsync(Exchange exchange)
    {
        RenderQuery query = RenderQuery.Read(exchange, new RenderOptions());
        int[]? asked = FramesAskedFor(exchange, query);
        Offer offer =
            exchange.Accept.Choose(exchange.Instance is null || asked is { Length: > 1 } ? ManyPictures : [.. OnePicture, .. ManyPictures]);
        PartWriter parts = exchange.Parts();
        bool any = false;
        foreach (StoredInstance instance in await exchange.ResolveAsync())
        {
            using ContentCache.Lease lease = await exchange.OpenContentAsync(instance);
            if (!DicomImage.HasPixels(lease.Content.DataSet))
            {
                continue;
            }

            DicomImage image = lease.Content.Image;
            Array.ForEach(asked ?? [], frame => image.StoredFrame(frame));
            foreach (int frame in asked ?? Enumerable.Range(1, offer.InParts ? image.FrameCount : 1))
            {
                byte[] picture = await Decoding.RunAsync(() => query.Draw(image, frame, offer.Type), exchange.Aborted);
                await parts.Begin(offer, $"{exchange.UrlOf(instance)}/frames/{frame}/rendered").WriteAsync(picture, exchange.Aborted);
                any = true;
            }
        }

        if (!any)
        {
            throw HttpProblem.NotAcceptable("There is no image to render here. Retrieve the instances or their /metadata instead.");
        }

        await parts.CompleteAsync();
    }

    /// <summary>The middle image of the first series that can be shown, as the ends of a scan often show little.</summary>
    public static async Task ThumbnailAsync(Exchange exchange)
    {
        RenderQuery query =
            RenderQuery.Read(exchange, new RenderOptions { Width = ThumbnailSize, Height = ThumbnailSize, Enlarge = false });
        int frame = FramesAskedFor(exchange, query)?[0] ?? 1;
        Offer offer = exchange.Accept.Choose(OnePicture);
        StoredInstance[][] series =
            [.. (await exchange.ResolveAsync()).GroupBy(instance => instance.SeriesInstanceUid).Select(group => group.ToArray())];
        ExceptionDispatchInfo? failure = null;
        foreach (StoredInstance instance in series.Select(one => one[one.Length / 2]).Concat(series.SelectMany(one => one)).Distinct()
            .Take(MaxThumbnailTries))
        {
            try
            {
                byte[] picture = await exchange.Stored.Thumbnails.GetAsync(instance, query, frame, offer.Type, () => DrawAsync(instance));
                await exchange.Body.SendAllAsync(offer.Type, picture);
                return;
            }
            catch (Exception e) when (e is ImagingException or DamagedFileProblem)
            {
                failure ??= ExceptionDispatchInfo.Capture(e);
            }
        }

        failure!.Throw();

        async Task<byte[]> DrawAsync(StoredInstance instance)
        {
            using ContentCache.Lease lease = await exchange.OpenContentAsync(instance);
            return await Decoding.RunAsync(() => query.Draw(lease.Content.Image, frame, offer.Type), exchange.Aborted);
        }
    }

    private static int[]? FramesAskedFor(Exchange exchange, RenderQuery query) => (exchange.Frames(), query.Frame) switch
    {
        (var listed, null) => listed,
        (null, { } frame) when exchange.Instance is not null => [frame],
        _ => throw HttpProblem.BadParameter("frame", "is for an instance whose path lists no frames."),
    };
}
