using Microsoft.AspNetCore.Http;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Imaging;

namespace MiniPacs.Server;

/// <summary>The value behind a BulkDataURI of the metadata.</summary>
internal static class BulkDataRetrieval
{
    public static async Task AnswerAsync(Exchange exchange)
    {
        exchange.Supports();
        string path = exchange.Http.Request.RouteValues["attribute"] as string ?? "";
        StoredInstance instance = (await exchange.ResolveAsync())[0];
        using ContentCache.Lease lease = await exchange.OpenContentAsync(instance);
        CheckedContent content = lease.Content;
        Element element = DicomJson.Find(content.DataSet, path) is { Vr: not Vr.SQ } found
            ? found
            : throw HttpProblem.NotFound($"The instance has no value at {HttpProblem.Quote(path)}. Use a BulkDataURI of its /metadata.");

        // A path that was found is made of tags and numbers, but those may have stood between white space.
        string url = $"{exchange.UrlOf(instance)}/bulkdata/{string.Join('/', path.Split('/').Select(Uri.EscapeDataString))}";
        PartWriter parts = exchange.Parts();
        if (element.IsEncapsulated)
        {
            await WritePixelsAsync(
                exchange, instance, content.Syntax, OwnerOf(content.DataSet, path), element, offer => parts.Begin(offer, url));
        }
        else if (content.Syntax.IsKnown)
        {
            await WriteValueAsync(exchange, instance, element, parts, url);
        }
        else
        {
            // A bare value is labelled as little-endian, which nothing vouches for here.
            throw HttpProblem.NotAcceptable($"{Decompression.WhyNot(content.Syntax)} Retrieve the whole instance with transfer-syntax=*.");
        }

        await parts.CompleteAsync();
    }

    private static DataSet OwnerOf(DataSet root, string path) => path.Split('/') is [.. var above, var index, _]
        ? DicomJson.Find(root, string.Join('/', above))!.Items[int.Parse(index, System.Globalization.CultureInfo.InvariantCulture)]
        : root;

    private static Task WriteValueAsync(Exchange exchange, StoredInstance instance, Element element, PartWriter parts, string url)
    {
        Offer[] offers = [FrameRetrieval.Samples, FrameRetrieval.Samples with { InParts = false }];
        bool isPdf = element.Tag == Tags.EncapsulatedDocument && instance.SopClassUid == Uids.EncapsulatedPDFStorage;
        Offer offer = exchange.Accept.Choose(isPdf ? [.. offers, new("application/pdf", InParts: true), new("application/pdf")] : offers);
        exchange.Http.Response.Headers.AcceptRanges = "bytes";
        if (RangeOf(exchange.Http, element.Length) is not (var first, var last))
        {
            return element.Value.CopyToAsync(parts.Begin(offer, url), exchange.Aborted);
        }

        exchange.Http.Response.StatusCode = StatusCodes.Status206PartialContent;
        return element.Value.CopyToAsync(
            parts.Begin(offer, url, $"bytes {first}-{last}/{element.Length}"), first, last - first + 1, exchange.Aborted);
    }

    /// <summary>One range of bytes. A server may answer any other Range with the whole (RFC 9110 14.2).</summary>
    private static (long First, long Last)? RangeOf(HttpContext http, long length)
    {
        // If-Range holds only for a strong ETag, and ours are weak (RFC 9110 13.1.5).
        bool isConditional = http.Request.Headers.IfRange.Count > 0;
        if (isConditional || http.Request.GetTypedHeaders().Range is not { Unit.Value: "bytes", Ranges.Count: 1 } header)
        {
            return null;
        }

        var range = header.Ranges.Single();
        (long first, long last) = range.From is { } from
            ? (from, Math.Min(range.To ?? length, length - 1))
            : (Math.Max(length - range.To!.Value, 0), length - 1);
        if (first <= last)
        {
            return (first, last);
        }

        http.Response.Headers.ContentRange = $"bytes */{length}";
        throw new HttpProblem(StatusCodes.Status416RangeNotSatisfiable, $"The Range lies outside the value's {length} bytes.");
    }

    /// <summary>Decoded pixels are one part, as is a video stream. Compressed frames are a part each (PS3.18 8.7.3.3).</summary>
    private static async Task WritePixelsAsync(
        Exchange exchange, StoredInstance instance, TransferSyntax syntax, DataSet owner, Element pixels, Func<Offer, Stream> begin)
    {
        DicomImage? image = syntax.Uid.StartsWith("1.2.840.10008.1.2.4.10", StringComparison.Ordinal)
            ? null
            : new DicomImage(owner, syntax);
        Offer offer = FrameRetrieval.Choose(exchange, instance, syntax, single: image is null or { FrameCount: 1 });
        if (image is null)
        {
            Stream video = begin(offer);
            foreach (BulkData fragment in pixels.Fragments)
            {
                await fragment.CopyToAsync(video, exchange.Aborted);
            }

            return;
        }

        if (offer.Syntax != syntax)
        {
            FrameRetrieval.WarnOfChangedColours(exchange, image);
        }

        Stream? samples = null;
        foreach (int number in Enumerable.Range(1, image.FrameCount))
        {
            if (offer.Syntax == syntax)
            {
                await image.StoredFrame(number).CopyToAsync(begin(offer), exchange.Aborted);
            }
            else
            {
                byte[] frame = await Decoding.RunAsync(() => image.DecodeFrame(number), exchange.Aborted);
                await (samples ??= begin(offer)).WriteAsync(frame, exchange.Aborted);
            }
        }
    }
}
