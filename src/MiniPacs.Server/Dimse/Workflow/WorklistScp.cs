using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>Modality Worklist C-FIND (PS3.4 Annex K).</summary>
internal sealed class WorklistScp(WorklistService worklist, ReadOptions readOptions) : IScp
{
    // The extended negotiation of PS3.4 Table K.5.1-2 begins with two reserved bytes, which are always 1.
    private const int ReservedBytes = 2;
    private const int TimezoneAdjustment = 3;

    public IReadOnlyCollection<string> SopClasses { get; } = [Uids.ModalityWorklistInformationModelFind];

    public byte[]? AnswerExtended(ExtendedNegotiation item)
    {
        byte[] answer = ExtendedOptions.Grant(item, TimezoneAdjustment);
        answer.AsSpan(0, Math.Min(ReservedBytes, answer.Length)).Fill(ExtendedOptions.On);
        return answer;
    }

    public async ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        if (request.Command.Field != DimseField.CFindRequest)
        {
            return request.Reply(DimseStatus.UnrecognizedOperation, "The worklist takes only C-FIND");
        }

        DataSet query = await request.ReadDataSetAsync(readOptions);
        if (query.Count == 0)
        {
            return WorkflowResponses.Noted(request, DimseStatus.DoesNotMatchSopClass, "The query has no keys");
        }

        IEnumerable<DataSet> matches;
        try
        {
            matches = worklist.Find(query, request.Association.Request.CalledAe);
        }
        catch (QueryException e)
        {
            return QueryResponses.BadKey(request, e);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            request.Association.Warn(e.Message);
            return WorkflowResponses.Noted(request, DimseStatus.CannotUnderstand, "The worklist folder cannot be read");
        }

        foreach (DataSet match in matches)
        {
            cancellationToken.ThrowIfCancellationRequested();
            if (request.IsCancelled)
            {
                return request.Reply(DimseStatus.Cancelled);
            }

            await QueryResponses.SendMatchAsync(request, DimseStatus.Pending, match);
        }

        return request.Reply(DimseStatus.Success);
    }
}
