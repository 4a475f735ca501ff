using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>WADO-RS <c>/frames</c>: each frame's samples, or its compressed stream as it is stored.</summary>
internal static class FrameRetrieval
{
    /// <summary>Pixels that are not compressed. They are little-endian, whatever the file is.</summary>
    public static Representation Samples { get; } = new(MediaType.Octets, IsMultipart: true) { Syntax = TransferSyntax.ExplicitLittle };

    public static async Task AnswerAsync(DicomWebRequest request)
    {
        request.WarnOfParameters();
        int[] numbers = request.FramesInPath()!;
        StoredInstance instance = await request.ResolveInstanceAsync();
        using ContentCache.Lease lease = await request.OpenContentAsync(instance);
        CheckedContent content = lease.Content;
        if (!DicomImage.HasPixels(content.DataSet))
        {
            throw HttpProblem.NotFound("The instance has no frames: it is not an image.");
        }

        DicomImage image = content.Image;
        TransferSyntax? compression = image.IsEncapsulated ? content.Syntax : null;
        Representation representation = Choose(request, instance, compression, isOnePart: numbers.Length == 1);

        // All frames are looked up first, so that a number that is too high is refused before the answer begins.
        BulkData[] storedFrames = Array.ConvertAll(numbers, image.StoredFrame);
        bool mustDecode = compression is not null && representation.Syntax != compression;
        if (mustDecode)
        {
            WarnOfChangedColours(request, image);
        }

        PartWriter parts = request.CreatePartWriter();
        foreach ((int number, BulkData storedFrame) in numbers.Zip(storedFrames))
        {
            BulkData frame = storedFrame;
            if (mustDecode)
            {
                frame = BulkData.FromMemory(await DecoderPool.RunAsync(() => image.DecodeFrame(number), request.Aborted));
            }

            await frame.CopyToAsync(parts.Begin(representation, $"{request.UrlOf(instance)}/frames/{number}"), request.Aborted);
        }

        await parts.CompleteAsync();
    }

    /// <summary>The form of an instance's pixels that the client likes best.</summary>
    /// <param name="request">The request.</param>
    /// <param name="instance">To name in a refusal.</param>
    /// <param name="compression">Null for native pixels.</param>
    /// <param name="isOnePart">Whether one part is enough, so that it may be the whole body.</param>
    public static Representation Choose(DicomWebRequest request, StoredInstance instance, TransferSyntax? compression, bool isOnePart)
    {
        Representation[] available = [.. MultipartRepresentations(compression)];
        if (isOnePart)
        {
            available = [.. available, .. available.Select(multipart => multipart with { IsMultipart = false })];
        }

        if (request.Accept.Rank(available).FirstOrDefault() is { } best)
        {
            return best;
        }

        if (request.Accept.TakesTypeOf(available))
        {
            throw InstanceRetrieval.NoAcceptableSyntax(instance, TransferSyntax.FromUid(instance.TransferSyntaxUid));
        }

        throw request.Accept.Refusal(
            available, "This server never compresses frames. For a picture, add /rendered to the instance's or the frame's path.");
    }

    /// <summary>Bare samples have no attributes of their own, and those of the metadata describe the compressed image.</summary>
    public static void WarnOfChangedColours(DicomWebRequest request, DicomImage image)
    {
        if (image.DecodedLayout != image.Layout)
        {
            request.Warn(
                $"Decompressed, the pixels are {image.DecodedLayout.Photometric} with Planar Configuration 0, unlike in the metadata.");
        }
    }

    private static IEnumerable<Representation> MultipartRepresentations(TransferSyntax? compression)
    {
        if (compression is null)
        {
            yield return Samples;
            yield break;
        }

        yield return Samples with { Syntax = compression, IsDefault = false };
        if (Decompression.CanDecode(compression))
        {
            yield return Samples;
        }

        foreach (string type in CompressedMediaTypes.Of(compression))
        {
            yield return new Representation(type, IsMultipart: true) { Syntax = compression };
        }
    }
}
