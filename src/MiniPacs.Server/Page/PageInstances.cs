using System.Text.Json;
using Microsoft.AspNetCore.Http;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>What the page shows of one instance.</summary>
internal sealed class PageInstances(ServerContext context, StoredData stored)
{
    public async Task<AttributeTree> AttributesAsync(string uid, CancellationToken cancellationToken)
    {
        DicomFile file = await OpenAsync(uid, cancellationToken);
        using DicomContent content = file.OpenContent();
        return new AttributeTree([.. file.Meta, .. content.DataSet]);
    }

    /// <summary>What there is to show of an instance that is no image.</summary>
    public async Task<Content> ContentAsync(string uid, CancellationToken cancellationToken)
    {
        DicomFile file = await OpenAsync(uid, cancellationToken);
        using DicomContent content = file.OpenContent();
        DataSet dataSet = content.DataSet;
        StructuredReport? report = StructuredReport.IsReport(dataSet) ? new StructuredReport(dataSet) : null;
        Document? document = EncapsulatedDocument.Of(dataSet) is { } inner
            ? new Document(dataSet.GetString(Tags.DocumentTitle), inner.Extension, inner.Length)
            : null;
        return new Content(UidRegistry.Describe(file.SopClassUid ?? ""), report, document);
    }

    public async Task SendDocumentAsync(HttpContext http, string uid)
    {
        DicomFile file = await OpenAsync(uid, http.RequestAborted);
        using DicomContent content = file.OpenContent();
        EncapsulatedDocument document = EncapsulatedDocument.Of(content.DataSet) ?? throw PageStudies.NotInArchive("document");
        await using var body = new ResponseBody(http, context);
        await document.SendAsync(http, body, uid);
    }

    public async Task SendFrameAsync(HttpContext http, string uid, int number)
    {
        StoredInstance instance = await FindAsync(uid, http.RequestAborted);
        using ContentCache.Lease lease = await stored.Contents.OpenAsync(instance, http.RequestAborted);
        PageFrame frame = await DecoderPool.RunAsync(() => PageFrame.Read(lease.Content.Image, number), http.RequestAborted);
        http.Response.Headers["MiniPacs-Frame"] = JsonSerializer.Serialize(frame.Header, PageJsonContext.Default.FrameHeader);
        await using var body = new ResponseBody(http, context);
        await body.SendAllAsync(frame.Type, frame.Body);
    }

    private async Task<DicomFile> OpenAsync(string uid, CancellationToken cancellationToken)
    {
        StoredInstance instance = await FindAsync(uid, cancellationToken);
        return await stored.Files.OpenAsync(instance, cancellationToken);
    }

    private async Task<StoredInstance> FindAsync(string uid, CancellationToken cancellationToken)
    {
        StoredInstance? instance = await context.Archive.Instances.GetAsync(uid, cancellationToken);
        return instance ?? throw PageStudies.NotInArchive("instance");
    }

    /// <param name="Kind">The name of its SOP class.</param>
    /// <param name="Report">Set for a structured report.</param>
    /// <param name="Document">Set for an encapsulated document.</param>
    public sealed record Content(string Kind, StructuredReport? Report, Document? Document);

    public sealed record Document(string? Title, string Extension, long Length);
}
