using System.Buffers;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.WebUtilities;
using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>STOW-RS (PS3.18 10.5): streams each part into the archive, and answers once all are on disk.</summary>
internal sealed class StoreRequest(Exchange exchange, StoreReport report)
{
    private const int MaxBoundaryLength = 256;
    private const int BufferSize = 64 * 1024;

    // The next part is read while earlier ones are flushed, so that their flushes are grouped.
    private const int MaxCommitsUnderWay = 32;

    private const ushort SopClassNotSupported = 0x0122;
    private const ushort TransferSyntaxNotSupported = 0xC122;

    private readonly Queue<Task<StoredPart>> underWay = new();

    public static async Task AnswerAsync(Exchange exchange)
    {
        exchange.Supports("charset");
        string? boundary = BoundaryOf(exchange.Http.Request);
        var report = new StoreReport(exchange);
        var request = new StoreRequest(exchange, report);
        HttpProblem? broken = new(StatusCodes.Status500InternalServerError, "The request failed. The server's log says why.");
        report.Begin();
        try
        {
            broken = await request.ReadAsync(boundary);
        }
        finally
        {
            await request.SettleAsync(leave: 0);
            report.End(broken);
        }

        await report.WriteAsync(broken);
    }

    /// <returns>Null if the whole body is one file.</returns>
    private static string? BoundaryOf(HttpRequest request)
    {
        var type = MediaType.Parse(request.ContentType ?? "");
        if (request.Headers.ContentEncoding.ToString() is not ("" or "identity"))
        {
            throw new HttpProblem(
                StatusCodes.Status415UnsupportedMediaType, "A Content-Encoding is not supported. Send the body as it is.");
        }

        return type switch
        {
            { Name: MediaType.Dicom } => null,
            {
                Name: MediaType.Multipart or "multipart/mixed" or "multipart/form-data",
                PartType: null or MediaType.Dicom or MediaType.Octets,
            } =>
                type["boundary"] is { Length: > 0 and <= MaxBoundaryLength } boundary
                    ? boundary
                    : throw HttpProblem.BadParameter(
                        "boundary", $"of the Content-Type is missing, or has over {MaxBoundaryLength} characters."),
            _ => throw new HttpProblem(
                StatusCodes.Status415UnsupportedMediaType,
                $"The Content-Type {HttpProblem.Quote(request.ContentType ?? "")} is not supported. Send DICOM files as multipart/related; "
                    + "type=\"application/dicom\"; boundary=..., or one file as application/dicom."),
        };
    }

    /// <returns>What broke the request off, if anything did.</returns>
    private async Task<HttpProblem?> ReadAsync(string? boundary)
    {
        await using var body = new RequestBody(exchange.Http, exchange.Context);
        try
        {
            await (boundary is null ? TakeAsync(body) : TakePartsAsync(new MultipartReader(boundary, body, BufferSize)));
            return null;
        }
        catch (Exception e) when (e is HttpProblem or IOException or InvalidDataException or OperationCanceledException)
        {
            return e switch
            {
                HttpProblem problem => problem,
                _ when exchange.Aborted.IsCancellationRequested || e is OperationCanceledException
                    || (boundary is null && e is not BadHttpRequestException) =>
                    new(StatusCodes.Status400BadRequest, "The connection ended in the middle of the request."),
                BadHttpRequestException bad => ErrorResponses.Explain(bad, exchange.Context.Options.Http!),
                InvalidDataException => new(StatusCodes.Status400BadRequest,
                    "A part's headers are malformed or too long. They end with an empty line, and lines with CR LF."),
                _ => new(StatusCodes.Status400BadRequest,
                    "The body ends without its closing boundary. Check that it uses the Content-Type's 'boundary', and CR LF."),
            };
        }
    }

    private async Task TakePartsAsync(MultipartReader reader)
    {
        (int count, int most) = (0, exchange.Context.Options.Http!.MaxParts);
        while (await reader.ReadNextSectionAsync(exchange.Aborted) is { } part)
        {
            if (++count > most)
            {
                throw new HttpProblem(
                    StatusCodes.Status413PayloadTooLarge, $"The request has over {most:N0} parts. Send the rest in another.");
            }

            await TakeAsync(part.Body);
        }

        if (count == 0)
        {
            throw new HttpProblem(StatusCodes.Status400BadRequest, "The body has no part. Send at least one DICOM file.");
        }
    }

    // A part is judged by its content: clients label files in many ways, or not at all.
    private async Task TakeAsync(Stream part)
    {
        byte[] buffer = ArrayPool<byte>.Shared.Rent(FileHead.Size);
        try
        {
            int count =
                await part.ReadAtLeastAsync(buffer.AsMemory(0, FileHead.Size), FileHead.Size, throwOnEndOfStream: false, exchange.Aborted);
            FileHead head = FileHead.Read(buffer.AsSpan(0, count));
            if (RefusalOf(head) is { } refusal)
            {
                underWay.Enqueue(Task.FromResult(new StoredPart(head, refusal)));
                return;
            }

            var announced = new IngestRequest(head.SopClassUid, head.SopInstanceUid, head.TransferSyntax.Uid)
            {
                AssociationId = report.Id,
                StudyInstanceUid = exchange.Study,
            };
            using IncomingInstance incoming = exchange.Context.Archive.BeginIngest(announced);
            incoming.Write(buffer.AsSpan(head.DataSetOffset..count));
            await incoming.WriteAsync(part, exchange.Aborted);
            underWay.Enqueue(CommitAsync(head, incoming));
        }
        catch (DicomFormatException e)
        {
            underWay.Enqueue(
                Task.FromResult(new StoredPart(null, Refusal(IngestStatus.CannotUnderstand, "The part is not a DICOM file", e.Message))));
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(buffer);
            await SettleAsync(leave: MaxCommitsUnderWay);
        }
    }

    private static async Task<StoredPart> CommitAsync(FileHead head, IncomingInstance incoming) =>
        new(head, await incoming.CommitAsync(), incoming.Length);

    private static IngestResult Refusal(ushort status, string comment, string reason) =>
        new(IngestOutcome.Refused, status, null, []) { Comment = comment, Reason = reason };

    /// <summary>What the DICOM port would refuse in negotiation.</summary>
    private IngestResult? RefusalOf(FileHead head)
    {
        (ServerOptions options, TransferSyntax syntax) = (exchange.Context.Options, head.TransferSyntax);
        bool isPrivate = UidRegistry.NameOf(head.SopClassUid) is null;
        if (!UidRegistry.IsStorageClass(head.SopClassUid) && !(isPrivate && options.AcceptUnknown))
        {
            string remedy = isPrivate ? " A private storage class needs --accept-unknown." : "";
            return Refusal(SopClassNotSupported, "The SOP class is not stored here",
                $"{HttpProblem.Quote(UidRegistry.Describe(head.SopClassUid))} is no standard storage class.{remedy}");
        }

        bool taken = options.AcceptedSyntaxes.Count > 0
            ? options.AcceptedSyntaxes.Contains(syntax)
            : syntax.IsKnown || (!syntax.IsStandard && options.AcceptUnknown);
        return taken ? null : Refusal(TransferSyntaxNotSupported, "The transfer syntax is not accepted here",
            $"{syntax.Name} is not accepted. See --accept-syntax and --accept-unknown.");
    }

    private async Task SettleAsync(int leave)
    {
        while (underWay.Count > leave || (underWay.TryPeek(out Task<StoredPart>? next) && next.IsCompleted))
        {
            report.Add(await underWay.Dequeue());
        }
    }
}
