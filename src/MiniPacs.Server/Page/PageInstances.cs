using System.Buffers.Binary;
using System.Text.Json;
using Microsoft.AspNetCore.Http;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Imaging;

namespace MiniPacs.Server;

/// <summary>What the viewer needs of one instance.</summary>
internal sealed class PageInstances(ServerContext context, StoredData stored)
{
    private const int MaxSide = 2048;

    public async Task<AttributeTree> AttributesAsync(string uid, CancellationToken cancellation)
    {
        DicomFile file = await OpenAsync(uid, cancellation);
        using DicomContent content = file.OpenContent();
        return new AttributeTree([.. file.Meta, .. content.DataSet]);
    }

    /// <summary>What there is to show of an instance that is no image.</summary>
    public async Task<Content> ContentAsync(string uid, CancellationToken cancellation)
    {
        DicomFile file = await OpenAsync(uid, cancellation);
        using DicomContent content = file.OpenContent();
        DataSet dataSet = content.DataSet;
        var document = EncapsulatedDocument.Of(dataSet);
        return new Content(
            UidRegistry.Describe(file.SopClassUid ?? ""),
            StructuredReport.IsReport(dataSet) ? new StructuredReport(dataSet) : null,
            document is null ? null : new(dataSet.GetString(Tags.DocumentTitle), document.Extension, document.Length));
    }

    public async Task SendDocumentAsync(HttpContext http, string uid)
    {
        using DicomContent content = (await OpenAsync(uid, http.RequestAborted)).OpenContent();
        EncapsulatedDocument document = EncapsulatedDocument.Of(content.DataSet) ?? throw PageStudies.Gone("document");
        await using var body = new ResponseBody(http, context);
        await document.SendAsync(http, body, uid);
    }

    /// <summary>Sends a colour frame as PNG, and a grey one as 16-bit codes for the browser to window.</summary>
    public async Task SendFrameAsync(HttpContext http, string uid, int number)
    {
        using ContentCache.Lease lease = await stored.Contents.OpenAsync(await FindAsync(uid, http.RequestAborted), http.RequestAborted);
        (FrameHeader header, byte[] frame) = await Decoding.RunAsync(() => Read(lease.Content.Image, number), http.RequestAborted);
        http.Response.Headers["MiniPacs-Frame"] = JsonSerializer.Serialize(header, PageJson.Default.FrameHeader);
        await using var body = new ResponseBody(http, context);
        await body.SendAllAsync(header.Window is null ? Rendering.Png : MediaType.Octets, frame);
    }

    private static (FrameHeader Header, byte[] Body) Read(DicomImage image, int number)
    {
        if (!GreyFrame.IsGrey(image))
        {
            Picture picture =
                Picture.Render(image, new RenderOptions { Frame = number, Width = MaxSide, Height = MaxSide, Enlarge = false });
            return (new FrameHeader(picture.Width, picture.Height, image.Layout.Columns, image.Layout.Rows), picture.ToPng());
        }

        GreyFrame frame = GreyFrame.Read(image, number).Shrink(MaxSide);
        (double low, double high, bool isWhole) = (float.MaxValue, float.MinValue, true);
        foreach (float value in frame.Values)
        {
            if (float.IsFinite(value))
            {
                (low, high, isWhole) = (Math.Min(low, value), Math.Max(high, value), isWhole && float.IsInteger(value));
            }
        }

        double step = high <= low || (isWhole && high - low <= ushort.MaxValue) ? 1 : (high - low) / ushort.MaxValue;
        byte[] codes = new byte[frame.Values.Length * 2];
        for (int i = 0; i < frame.Values.Length; i++)
        {
            BinaryPrimitives.WriteUInt16LittleEndian(codes.AsSpan(2 * i), ushort.CreateSaturating(((frame.Values[i] - low) / step) + 0.5));
        }

        var header = new FrameHeader(frame.Columns, frame.Rows, image.Layout.Columns, image.Layout.Rows);
        return (header with { Window = frame.Window, IsInverted = frame.IsInverted, Offset = low, Step = step }, codes);
    }

    private async Task<DicomFile> OpenAsync(string uid, CancellationToken cancellation) =>
        await stored.Files.OpenAsync(await FindAsync(uid, cancellation), cancellation);

    private async Task<StoredInstance> FindAsync(string uid, CancellationToken cancellation) =>
        await context.Archive.Instances.GetAsync(uid, cancellation) ?? throw PageStudies.Gone("instance");

    /// <param name="Kind">The name of its SOP class.</param>
    /// <param name="Report">Set for a structured report.</param>
    /// <param name="Document">Set for an encapsulated document.</param>
    public sealed record Content(string Kind, StructuredReport? Report, Document? Document);

    public sealed record Document(string? Title, string Extension, long Length);

    /// <summary>The size as sent and as stored. A grey frame has a window, and each of its codes stands for Offset + code x Step.</summary>
    public sealed record FrameHeader(
        int Width, int Height, int Columns, int Rows, Window? Window = null, bool IsInverted = false, double Offset = 0, double Step = 1);
}
