using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Imaging;

namespace MiniPacs.Server;

/// <summary>WADO-RS <c>/frames</c>: each frame's samples, or its compressed stream as it is stored.</summary>
internal static class FrameRetrieval
{
    public static Offer Samples { get; } = new(MediaType.Octets, InParts: true) { Syntax = TransferSyntax.ExplicitLittle };

    public static async Task AnswerAsync(Exchange exchange)
    {
        exchange.Supports();
        int[] numbers = exchange.Frames()!;
        StoredInstance instance = (await exchange.ResolveAsync())[0];
        using ContentCache.Lease lease = await exchange.OpenContentAsync(instance);
        CheckedContent content = lease.Content;
        if (!DicomImage.HasPixels(content.DataSet))
        {
            throw HttpProblem.NotFound("The instance has no frames: it is not an image.");
        }

        DicomImage image = content.Image;
        Offer offer = Choose(exchange, instance, image.IsEncapsulated ? content.Syntax : null, single: numbers.Length == 1);
        BulkData[] stored = Array.ConvertAll(numbers, image.StoredFrame);
        bool decodes = image.IsEncapsulated && offer.Syntax != content.Syntax;
        if (decodes)
        {
            WarnOfChangedColours(exchange, image);
        }

        PartWriter parts = exchange.Parts();
        foreach ((int number, BulkData frame) in numbers.Zip(stored))
        {
            BulkData bytes = decodes
                ? BulkData.FromMemory(await Decoding.RunAsync(() => image.DecodeFrame(number), exchange.Aborted))
                : frame;
            await bytes.CopyToAsync(parts.Begin(offer, $"{exchange.UrlOf(instance)}/frames/{number}"), exchange.Aborted);
        }

        await parts.CompleteAsync();
    }

    /// <param name="exchange">The request.</param>
    /// <param name="instance">To name in a refusal.</param>
    /// <param name="compression">Null for native pixels, which are little-endian whatever the file is.</param>
    /// <param name="single">Whether one part is enough, so that it may be the whole body.</param>
    public static Offer Choose(Exchange exchange, StoredInstance instance, TransferSyntax? compression, bool single)
    {
        Offer[] offers = compression is null ? [Samples] :
        [
            Samples with { Syntax = compression, IsDefault = false },
            .. Decompression.CanDecode(compression) ? [Samples] : Array.Empty<Offer>(),
            .. MediaTypesOf(compression).Select(type => new Offer(type, InParts: true) { Syntax = compression }),
        ];
        offers = single ? [.. offers, .. offers.Select(offer => offer with { InParts = false })] : offers;
        return exchange.Accept.Rank(offers).FirstOrDefault() ?? throw (exchange.Accept.TakesTypeOf(offers)
            ? InstanceRetrieval.NoSyntax(instance, TransferSyntax.FromUid(instance.TransferSyntaxUid))
            : exchange.Accept.Refusal(
                offers, "This server never compresses frames. For a picture, add /rendered to the instance's or the frame's path."));
    }

    /// <summary>Bare samples have no attributes of their own, and those of the metadata describe the compressed image.</summary>
    public static void WarnOfChangedColours(Exchange exchange, DicomImage image)
    {
        if (image.DecodedLayout != image.Layout)
        {
            exchange.Warn(
                $"Decompressed, the pixels are {image.DecodedLayout.Photometric} with Planar Configuration 0, unlike in the metadata.");
        }
    }

    /// <summary>PS3.18 Table 8.7.3-5, with the older names that clients still use.</summary>
    private static string[] MediaTypesOf(TransferSyntax syntax) => syntax.Uid switch
    {
        Uids.RLELossless => ["image/dicom-rle", "image/x-dicom-rle"],
        var uid when uid.StartsWith("1.2.840.10008.1.2.4.", StringComparison.Ordinal) => uid.Split('.')[7] switch
        {
            "50" or "51" or "57" or "70" => ["image/jpeg"],
            "80" or "81" => ["image/jls", "image/x-jls"],
            "90" or "91" => ["image/jp2"],
            "92" or "93" => ["image/jpx"],
            "100" or "101" => ["video/mpeg", "video/mpeg2"],
            "102" or "103" or "104" or "105" or "106" => ["video/mp4"],
            "107" or "108" => ["video/h265"],
            "110" or "111" or "112" => ["image/jxl"],
            "201" or "202" or "203" => ["image/jphc", "image/jhc"],
            _ => [],
        },
        _ => [],
    };
}
