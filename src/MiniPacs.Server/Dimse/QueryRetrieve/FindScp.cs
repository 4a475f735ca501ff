using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>C-FIND over the archive (PS3.4 C.4.1).</summary>
internal sealed class FindScp(PacsNode pacs, LocalNode local, ILogger logger) : IScp
{
    // Positions in the extended negotiation of PS3.4 Table C.5-1.
    private const int Relational = 0;
    private const int CombinedDateTime = 1;
    private const int TimezoneAdjustment = 3;
    private const int EmptyValueMatching = 5;
    private const int MultipleValueMatching = 6;

    public IReadOnlyCollection<string> SopClasses { get; } =
        [Uids.PatientRootQueryRetrieveInformationModelFind, Uids.StudyRootQueryRetrieveInformationModelFind];

    public byte[]? AnswerExtended(ExtendedNegotiation item) =>
        ExtendedOptions.Grant(item, Relational, CombinedDateTime, TimezoneAdjustment, EmptyValueMatching, MultipleValueMatching);

    public async ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        if (request.Command.Field != DimseField.CFindRequest)
        {
            return QueryResponses.WrongOperation(request);
        }

        try
        {
            Identifier identifier = await Identifier.ReadAsync(request, pacs.ReadOptions);
            return await FindAsync(request, identifier, cancellationToken);
        }
        catch (QueryException e)
        {
            return QueryResponses.BadKey(request, e);
        }
        catch (ArchiveException e)
        {
            return QueryResponses.IndexFailure(request, DimseStatus.OutOfResources, e, logger);
        }
    }

    private async Task<DimseResponse> FindAsync(DimseRequest request, Identifier identifier, CancellationToken cancellationToken)
    {
        var query = new ArchiveQuery(identifier.Level, identifier.Keys)
        {
            CombinedDateTime = ExtendedOptions.IsGranted(request, CombinedDateTime),
            EmptyValueMatching = ExtendedOptions.IsGranted(request, EmptyValueMatching),
            MultipleValueMatching = ExtendedOptions.IsGranted(request, MultipleValueMatching),
        };
        DeviceMatches found = await pacs.Queries.FindForDeviceAsync(query, cancellationToken);
        if (found.SharedParentKey is { } sharedKey)
        {
            QueryResponses.WarnOfSharedKey(request, sharedKey);
        }

        DimseStatus pending = found.Matches.IgnoredKeys.Count > 0 ? DimseStatus.PendingWithUnsupportedKeys : DimseStatus.Pending;
        string retrieveTitle = local.RetrieveTitleFor(request.Association);
        await foreach (QueryMatch match in found.Matches.WithCancellation(cancellationToken))
        {
            if (request.IsCancelled)
            {
                return request.Reply(DimseStatus.Cancelled);
            }

            DataSet answer = match.Attributes.Set(Tags.QueryRetrieveLevel, identifier.LevelName).Set(Tags.RetrieveAETitle, retrieveTitle);
            await QueryResponses.SendMatchAsync(request, pending, answer);
        }

        return request.Reply(DimseStatus.Success);
    }
}
