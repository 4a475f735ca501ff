using System.Globalization;
using Microsoft.AspNetCore.Http;
using Microsoft.Net.Http.Headers;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>The value behind a BulkDataURI of the metadata.</summary>
internal sealed class BulkDataRetrieval(DicomWebRequest request, StoredInstance instance, string url)
{
    private readonly PartWriter parts = request.CreatePartWriter();

    public static async Task AnswerAsync(DicomWebRequest request)
    {
        request.WarnOfParameters();
        string path = request.Http.Request.RouteValues["attribute"] as string ?? "";
        StoredInstance instance = await request.ResolveInstanceAsync();
        using ContentCache.Lease lease = await request.OpenContentAsync(instance);
        Element? element = DicomJson.Find(lease.Content.DataSet, path);
        if (element is null || element.Vr == Vr.SQ)
        {
            throw HttpProblem.NotFound($"The instance has no value at {Sanitizer.Quote(path)}. Use a BulkDataURI of its /metadata.");
        }

        // A path that was found is made of tags and numbers, but those may have stood between white space.
        string escapedPath = string.Join('/', path.Split('/').Select(Uri.EscapeDataString));
        var retrieval = new BulkDataRetrieval(request, instance, $"{request.UrlOf(instance)}/bulkdata/{escapedPath}");
        await retrieval.WriteAsync(lease.Content, path, element);
    }

    /// <summary>The data set that holds the attribute: the root, or for a path that ends in SEQUENCE/INDEX/TAG that item.</summary>
    private static DataSet OwnerOf(DataSet root, string path)
    {
        if (path.Split('/') is not [.. var sequencePath, var index, _])
        {
            return root;
        }

        Element sequence = DicomJson.Find(root, string.Join('/', sequencePath))!;
        return sequence.Items[int.Parse(index, CultureInfo.InvariantCulture)];
    }

    /// <summary>Null unless the client asks for one range of bytes. Any other Range may get the whole (RFC 9110 14.2).</summary>
    private static (long First, long Last)? RequestedRange(HttpContext http, long length)
    {
        // If-Range holds only for a strong ETag, and ours are weak (RFC 9110 13.1.5).
        if (http.Request.Headers.IfRange.Count > 0)
        {
            return null;
        }

        if (http.Request.GetTypedHeaders().Range is not { Unit.Value: "bytes", Ranges.Count: 1 } header)
        {
            return null;
        }

        RangeItemHeaderValue range = header.Ranges.Single();
        long first;
        long last = length - 1;
        if (range.From is { } from)
        {
            first = from;
            last = Math.Min(range.To ?? last, last);
        }
        else
        {
            // Without a start, the number says how many of the last bytes are wanted.
            first = Math.Max(length - range.To!.Value, 0);
        }

        if (first > last)
        {
            http.Response.Headers.ContentRange = $"bytes */{length}";
            throw new HttpProblem(StatusCodes.Status416RangeNotSatisfiable, $"The Range lies outside the value's {length} bytes.");
        }

        return (first, last);
    }

    private async Task WriteAsync(CheckedContent content, string path, Element element)
    {
        TransferSyntax syntax = content.Syntax;
        if (element.IsEncapsulated && CompressedMediaTypes.IsVideo(syntax))
        {
            await WriteVideoAsync(element, syntax);
        }
        else if (element.IsEncapsulated)
        {
            await WriteFramesAsync(new DicomImage(OwnerOf(content.DataSet, path), syntax), syntax);
        }
        else if (syntax.IsKnown)
        {
            await WriteValueAsync(element);
        }
        else
        {
            // A bare value is labelled as little-endian, which nothing vouches for here.
            throw HttpProblem.NotAcceptable($"{Decompression.WhyNot(syntax)} Retrieve the whole instance with transfer-syntax=*.");
        }

        await parts.CompleteAsync();
    }

    private Task WriteValueAsync(Element element)
    {
        List<Representation> available = [FrameRetrieval.Samples, FrameRetrieval.Samples with { IsMultipart = false }];
        bool isPdf = element.Tag == Tags.EncapsulatedDocument && instance.SopClassUid == Uids.EncapsulatedPDFStorage;
        if (isPdf)
        {
            available.AddRange([new(MediaType.Pdf, IsMultipart: true), new(MediaType.Pdf)]);
        }

        Representation representation = request.Accept.Choose(available);
        request.Http.Response.Headers.AcceptRanges = "bytes";
        if (RequestedRange(request.Http, element.Length) is not (long first, long last))
        {
            return element.Value.CopyToAsync(parts.Begin(representation, url), request.Aborted);
        }

        request.Http.Response.StatusCode = StatusCodes.Status206PartialContent;
        Stream part = parts.Begin(representation, url, range: $"bytes {first}-{last}/{element.Length}");
        return element.Value.CopyToAsync(part, first, last - first + 1, request.Aborted);
    }

    /// <summary>A video stream is one part, however many fragments hold it (PS3.18 8.7.3.3).</summary>
    private async Task WriteVideoAsync(Element pixels, TransferSyntax syntax)
    {
        Representation representation = FrameRetrieval.Choose(request, instance, syntax, isOnePart: true);
        Stream part = parts.Begin(representation, url);
        foreach (BulkData fragment in pixels.Fragments)
        {
            await fragment.CopyToAsync(part, request.Aborted);
        }
    }

    /// <summary>Compressed frames are a part each, and decoded frames are one part together (PS3.18 8.7.3.3).</summary>
    private async Task WriteFramesAsync(DicomImage image, TransferSyntax syntax)
    {
        Representation representation = FrameRetrieval.Choose(request, instance, syntax, isOnePart: image.FrameCount == 1);
        IEnumerable<int> numbers = Enumerable.Range(1, image.FrameCount);
        if (representation.Syntax == syntax)
        {
            foreach (int number in numbers)
            {
                await image.StoredFrame(number).CopyToAsync(parts.Begin(representation, url), request.Aborted);
            }

            return;
        }

        FrameRetrieval.WarnOfChangedColours(request, image);
        Stream? part = null;
        foreach (int number in numbers)
        {
            // The part begins after the first frame is decoded, so that a failure there still gets an answer of its own.
            byte[] frame = await DecoderPool.RunAsync(() => image.DecodeFrame(number), request.Aborted);
            part ??= parts.Begin(representation, url);
            await part.WriteAsync(frame, request.Aborted);
        }
    }
}
