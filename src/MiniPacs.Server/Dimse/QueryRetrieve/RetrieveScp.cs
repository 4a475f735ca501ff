using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>C-MOVE and C-GET (PS3.4 C.4.2 and C.4.3), which differ only in the association that the objects take.</summary>
internal sealed class RetrieveScp(PacsNode pacs, LocalNode local, ConnectionJournal journal, ILogger logger) : IScp
{
    // Its position in the extended negotiation of PS3.4 C.5.2 and C.5.3.
    private const int Relational = 0;

    public IReadOnlyCollection<string> SopClasses { get; } =
    [
        Uids.PatientRootQueryRetrieveInformationModelMove, Uids.StudyRootQueryRetrieveInformationModelMove,
        Uids.PatientRootQueryRetrieveInformationModelGet, Uids.StudyRootQueryRetrieveInformationModelGet,
    ];

    public static bool IsGet(string sopClass) =>
        sopClass is Uids.PatientRootQueryRetrieveInformationModelGet or Uids.StudyRootQueryRetrieveInformationModelGet;

    public byte[]? AnswerExtended(ExtendedNegotiation item) => ExtendedOptions.Grant(item, Relational);

    public async ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        bool isMove = !IsGet(request.Context.AbstractSyntax);
        DimseField expected = isMove ? DimseField.CMoveRequest : DimseField.CGetRequest;
        if (request.Command.Field != expected)
        {
            return QueryResponses.WrongOperation(request);
        }

        DicomEndpoint? destination = isMove ? pacs.Peers.Find(DestinationTitle(request)) : null;
        if (isMove && destination is null)
        {
            return UnknownDestination(request);
        }

        InstanceSelection selection;
        try
        {
            Identifier identifier = await Identifier.ReadAsync(request, pacs.ReadOptions);
            selection = await pacs.Queries.SelectAsync(new RetrieveQuery(identifier.Level, identifier.Keys), cancellationToken);
        }
        catch (QueryException e)
        {
            return QueryResponses.BadKey(request, e);
        }
        catch (ArchiveException e)
        {
            return QueryResponses.IndexFailure(request, DimseStatus.CannotCountMatches, e, logger);
        }

        return await DeliverAsync(request, selection, destination, cancellationToken);
    }

    private static string DestinationTitle(DimseRequest request) => request.Command.MoveDestination ?? "";

    private DimseResponse UnknownDestination(DimseRequest request)
    {
        string title = DestinationTitle(request);
        string comment = $"'{title}' is not a known peer";
        string remedy = pacs.Devices is null ? $"Add it with --peer {title}=HOST:PORT." : "Give it a host and a port in the device list.";
        string reason = $"{comment}. {remedy}";
        return QueryResponses.Failure(request, DimseStatus.UnknownMoveDestination, comment, reason);
    }

    /// <summary>Without a destination, the objects go back on the association that asked for them.</summary>
    private async Task<DimseResponse> DeliverAsync(
        DimseRequest request, InstanceSelection selection, DicomEndpoint? destination, CancellationToken cancellationToken)
    {
        if (selection.SharedKey is { } sharedKey)
        {
            QueryResponses.WarnOfSharedKey(request, sharedKey);
        }

        var progress = new SubOperations(request, selection.Instances.Count, selection.SharedKey);
        var options = new SendOptions
        {
            Association = local.Association,
            Priority = request.Command.Priority,
            OnResult = progress.ReportAsync,
        };
        IEnumerable<OutgoingObject> objects =
            selection.Instances.Select(instance => new ArchivedObject(instance, pacs.Archive.Instances, request.Association.Warn));
        if (destination is null)
        {
            return progress.Conclude(await GetAsync(request, objects, options));
        }

        return progress.Conclude(await MoveAsync(request, objects, destination, options, cancellationToken));
    }

    private async Task<SendReport> GetAsync(DimseRequest request, IEnumerable<OutgoingObject> objects, SendOptions options)
    {
        Association association = request.Association;
        SendReport report = await Sender.SendOverAsync(objects, association, options, () => request.IsCancelled);
        SendResult[] sent = [.. report.Results.Where(result => result.Outcome == SendOutcome.Stored)];
        journal.CountSent(association, sent.Length);

        IEnumerable<string> sentClasses = sent.Select(result => result.Source!.SopClassUid);
        IEnumerable<string> classesWithRole = association.Request.User.Roles.Select(role => role.SopClassUid);
        foreach (string sopClass in sentClasses.Except(classesWithRole))
        {
            association.Warn(
                $"The peer did not propose the SCP role for {UidRegistry.Describe(sopClass)}, as C-GET requires (PS3.4 C.5.3). "
                + "The objects were sent all the same.");
        }

        return report;
    }

    /// <summary>The token is cancelled when the requester's association has ended, which stops the move.</summary>
    private Task<SendReport> MoveAsync(
        DimseRequest request,
        IEnumerable<OutgoingObject> objects,
        DicomEndpoint destination,
        SendOptions options,
        CancellationToken cancellationToken)
    {
        string calledAe = pacs.Peers.TitleOf(DestinationTitle(request));
        SendOptions moveOptions = local.SendOptionsFor(destination, calledAe, journal) with
        {
            Priority = options.Priority,
            OnResult = options.OnResult,
            MoveOriginator = (request.Association.Request.CallingAe, request.Command.MessageId),

            // Many viewers take only one association, and retrying is the requester's business.
            Parallel = 1,
            Retries = 0,
        };
        return Sender.SendAsync(objects, destination, moveOptions, () => request.IsCancelled, cancellationToken);
    }
}
