using System.Buffers;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.WebUtilities;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>STOW-RS (PS3.18 10.5): streams each part to the ingest service, and answers once all are on disk.</summary>
internal sealed class StoreRequest(DicomWebRequest request)
{
    private const int MaxBoundaryLength = 256;
    private const int BufferSize = 64 * 1024;

    // The next part is read while earlier ones are flushed, so that their flushes are grouped.
    private const int MaxPendingParts = 32;

    private readonly HttpOptions options = request.Context.Options.Http!;
    private readonly StoreResponse response = new(request);
    private readonly StoreJournal journal = new(request.Http, request.Context);

    /// <summary>The parts that have been read but not yet reported, in the order of the request.</summary>
    private readonly Queue<Task<StoredPart>> pending = new();

    public static Task AnswerAsync(DicomWebRequest request)
    {
        request.WarnOfParametersOtherThan("charset");
        string? boundary = BoundaryOf(request.Http.Request);
        return new StoreRequest(request).AnswerAsync(boundary);
    }

    /// <returns>Null if the whole body is one file.</returns>
    private static string? BoundaryOf(HttpRequest request)
    {
        if (request.Headers.ContentEncoding.ToString() is not ("" or "identity"))
        {
            throw new HttpProblem(
                StatusCodes.Status415UnsupportedMediaType, "A Content-Encoding is not supported. Send the body as it is.");
        }

        string contentType = request.ContentType ?? "";
        var type = MediaType.Parse(contentType);
        if (type.Name == MediaType.Dicom)
        {
            return null;
        }

        bool isMultipart = type.Name is MediaType.Multipart or "multipart/mixed" or "multipart/form-data";
        bool mayHoldFiles = type.PartType is null or MediaType.Dicom or MediaType.Octets;
        if (!isMultipart || !mayHoldFiles)
        {
            throw new HttpProblem(
                StatusCodes.Status415UnsupportedMediaType,
                $"The Content-Type {Sanitizer.Quote(contentType)} is not supported. Send DICOM files as multipart/related; "
                    + "type=\"application/dicom\"; boundary=..., or one file as application/dicom.");
        }

        string? boundary = type["boundary"];
        if (string.IsNullOrEmpty(boundary) || boundary.Length > MaxBoundaryLength)
        {
            throw HttpProblem.BadParameter("boundary", $"of the Content-Type is missing, or has over {MaxBoundaryLength} characters.");
        }

        return boundary;
    }

    private static async Task<StoredPart> AwaitCommitAsync(FileHead head, PendingCommit commit) =>
        new(head, await commit.Result, commit.Bytes);

    private static StoredPart NotDicom(DicomFormatException error)
    {
        var refusal = new IngestResult(IngestOutcome.Refused, IngestStatus.CannotUnderstand, Instance: null, Warnings: [])
        {
            Comment = "The part is not a DICOM file",
            Reason = error.Message,
        };
        return new StoredPart(Head: null, refusal, Bytes: 0);
    }

    private async Task AnswerAsync(string? boundary)
    {
        // This stands in the journal if the reading ends with an error that it does not expect.
        HttpProblem? interruption = HttpProblem.Unexplained();
        journal.Begin();
        try
        {
            interruption = await ReadBodyAsync(boundary);
        }
        finally
        {
            await ReportPartsAsync(leavePending: 0);
            journal.End(interruption);
        }

        await response.SendAsync(interruption);
    }

    /// <returns>What broke the request off, if anything did.</returns>
    private async Task<HttpProblem?> ReadBodyAsync(string? boundary)
    {
        await using var body = new RequestBody(request.Http, request.Context);
        try
        {
            if (boundary is null)
            {
                await ReadFileAsync(body);
            }
            else
            {
                await ReadPartsAsync(new MultipartReader(boundary, body, BufferSize));
            }

            return null;
        }
        catch (HttpProblem problem)
        {
            return problem;
        }
        catch (Exception e) when (e is IOException or InvalidDataException or OperationCanceledException)
        {
            return ExplainBrokenBody(e, isMultipart: boundary is not null);
        }
    }

    private HttpProblem ExplainBrokenBody(Exception error, bool isMultipart)
    {
        const string ConnectionEnded = "The connection ended in the middle of the request.";
        if (request.Aborted.IsCancellationRequested || error is OperationCanceledException)
        {
            return HttpProblem.BadRequest(ConnectionEnded);
        }

        if (error is BadHttpRequestException badBody)
        {
            return ErrorResponses.ExplainBadBody(badBody, options);
        }

        if (!isMultipart)
        {
            return HttpProblem.BadRequest(ConnectionEnded);
        }

        // What is left are the two errors of the multipart reader.
        return HttpProblem.BadRequest(error is InvalidDataException
            ? "A part's headers are malformed or too long. They end with an empty line, and lines with CR LF."
            : "The body ends without its closing boundary. Check that it uses the Content-Type's 'boundary', and CR LF.");
    }

    private async Task ReadPartsAsync(MultipartReader reader)
    {
        int count = 0;
        while (await reader.ReadNextSectionAsync(request.Aborted) is { } part)
        {
            count++;
            if (count > options.MaxParts)
            {
                throw new HttpProblem(
                    StatusCodes.Status413PayloadTooLarge, $"The request has over {options.MaxParts:N0} parts. Send the rest in another.");
            }

            await ReadFileAsync(part.Body);
        }

        if (count == 0)
        {
            throw HttpProblem.BadRequest("The body has no part. Send at least one DICOM file.");
        }
    }

    // A part is judged by its content: clients label files in many ways, or not at all.
    private async Task ReadFileAsync(Stream file)
    {
        byte[] buffer = ArrayPool<byte>.Shared.Rent(FileHead.Size);
        try
        {
            Memory<byte> room = buffer.AsMemory(0, FileHead.Size);
            int count = await file.ReadAtLeastAsync(room, room.Length, throwOnEndOfStream: false, request.Aborted);
            FileHead head = FileHead.Read(buffer.AsSpan(0, count));
            var announced = new IngestRequest(head.SopClassUid, head.SopInstanceUid, head.TransferSyntax.Uid)
            {
                AssociationId = journal.AssociationId,
                StudyInstanceUid = request.Study,
            };
            ReadOnlyMemory<byte> dataSetStart = buffer.AsMemory(head.DataSetOffset..count);
            PendingCommit commit = await request.Context.Pacs.Ingest.ReceiveAsync(announced, dataSetStart, file, request.Aborted);
            pending.Enqueue(AwaitCommitAsync(head, commit));
        }
        catch (DicomFormatException e)
        {
            pending.Enqueue(Task.FromResult(NotDicom(e)));
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(buffer);
            await ReportPartsAsync(leavePending: MaxPendingParts);
        }
    }

    /// <summary>Reports the parts whose commits have ended, and waits for more of them until only so many are left.</summary>
    private async Task ReportPartsAsync(int leavePending)
    {
        while (pending.Count > 0)
        {
            bool mayWaitLonger = pending.Count <= leavePending && !pending.Peek().IsCompleted;
            if (mayWaitLonger)
            {
                return;
            }

            StoredPart part = await pending.Dequeue();
            response.Add(part);
            journal.Add(part);
        }
    }
}
