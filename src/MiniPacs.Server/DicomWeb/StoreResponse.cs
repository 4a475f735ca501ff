using Microsoft.AspNetCore.Http;
using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>The answer to a STOW-RS request, which lists what was stored and what was not (PS3.18 10.5.3).</summary>
internal sealed class StoreResponse(DicomWebRequest request)
{
    private static readonly Representation[] Available =
        [new(MediaType.DicomJson), new(MediaType.Json), new(MediaType.DicomXml), new(MediaType.Xml)];

    // This is chosen at once, so that nothing is stored for a client that could not read the answer.
    private readonly string mediaType = request.Accept.Choose(Available).Type;
    private readonly List<DataSet> stored = [];
    private readonly List<DataSet> failed = [];

    /// <summary>The failures that belong to no known instance.</summary>
    private readonly List<DataSet> otherFailures = [];
    private readonly HashSet<string> studies = [];

    public void Add(StoredPart part)
    {
        IngestResult result = part.Result;
        if (part.Head is null)
        {
            otherFailures.Add(WithFailure(new DataSet(), result.Status, result.Comment!));
            return;
        }

        DataSet item = new DataSet()
            .Set(Tags.ReferencedSOPClassUID, Sanitizer.Shorten(part.Head.SopClassUid))
            .Set(Tags.ReferencedSOPInstanceUID, Sanitizer.Shorten(part.Head.SopInstanceUid));
        if (result.Instance is { } instance)
        {
            stored.Add(item.Set(Tags.RetrieveURL, request.UrlOf(instance)));
            studies.Add(instance.StudyInstanceUid);
        }
        else
        {
            failed.Add(WithFailure(item, result.Status, result.Comment!));
        }
    }

    /// <param name="interruption">What broke the request off, if anything did.</param>
    public Task SendAsync(HttpProblem? interruption)
    {
        if (interruption is not null)
        {
            if (stored.Count == 0)
            {
                throw interruption;
            }

            // The client has to learn of the instances that were stored before the request broke off.
            request.Warn(interruption.Message);
            otherFailures.Add(WithFailure(new DataSet(), IngestStatus.CannotUnderstand, "The rest of the request could not be read"));
        }

        DataSet answer = new DataSet().Set(Tags.RetrieveURL, studies.Count == 1 ? request.UrlOf(studies.Single()) : null);
        AddUnlessEmpty(answer, Tags.FailedSOPSequence, failed);
        AddUnlessEmpty(answer, Tags.ReferencedSOPSequence, stored);
        AddUnlessEmpty(answer, Tags.OtherFailuresSequence, otherFailures);

        request.Http.Response.StatusCode = Status();
        request.Http.Response.ContentType = mediaType;
        if (mediaType is MediaType.DicomXml or MediaType.Xml)
        {
            NativeXml.Write(request.Body, answer);
        }
        else
        {
            DataSetListWriter.WriteJson(request.Body, answer);
        }

        return request.Body.CompleteAsync();
    }

    private static DataSet WithFailure(DataSet item, ushort status, string comment) =>
        item.Set(Tags.FailureReason, status).Set(Tags.ErrorComment, comment);

    private static void AddUnlessEmpty(DataSet answer, Tag sequence, List<DataSet> items)
    {
        if (items.Count > 0)
        {
            answer.SetItems(sequence, items);
        }
    }

    private int Status()
    {
        if (stored.Count == 0)
        {
            return StatusCodes.Status409Conflict;
        }

        bool hasFailures = failed.Count > 0 || otherFailures.Count > 0;
        return hasFailures ? StatusCodes.Status202Accepted : StatusCodes.Status200OK;
    }
}
