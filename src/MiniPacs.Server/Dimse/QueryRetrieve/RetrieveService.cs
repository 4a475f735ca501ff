using MiniPacs.Archive;
using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>C-MOVE and C-GET (PS3.4 C.4.2 and C.4.3), which differ only in the association that the objects take.</summary>
internal sealed class RetrieveService(ServerContext context) : IDicomService
{
    public IReadOnlyCollection<string> SopClasses { get; } =
    [
        Uids.PatientRootQueryRetrieveInformationModelMove, Uids.StudyRootQueryRetrieveInformationModelMove,
        Uids.PatientRootQueryRetrieveInformationModelGet, Uids.StudyRootQueryRetrieveInformationModelGet,
    ];

    public static bool IsGet(string sopClass) =>
        sopClass is Uids.PatientRootQueryRetrieveInformationModelGet or Uids.StudyRootQueryRetrieveInformationModelGet;

    /// <summary>Grants relational retrieval, the first byte, and nothing else.</summary>
    public byte[]? AnswerExtended(ExtendedNegotiation item) =>
        [.. item.Information.Select((asked, i) => asked == 1 && i == 0 ? (byte)1 : (byte)0)];

    public async ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        bool isMove = !IsGet(request.Context.AbstractSyntax);
        if (request.Command.Field != (isMove ? DimseField.CMoveRequest : DimseField.CGetRequest))
        {
            return request.FailAsForeign();
        }

        string title = request.Command.MoveDestination ?? "";
        DicomEndpoint? destination = isMove ? context.FindPeer(title) : null;
        if (isMove && destination is null)
        {
            return request.Fail(
                DimseStatus.UnknownMoveDestination,
                $"'{title}' is not a known peer",
                $"'{title}' is not a known peer. Add it with --peer {title}=HOST:PORT.");
        }

        IReadOnlyList<StoredInstance> instances;
        Tag? sharedKey;
        try
        {
            Identifier identifier = await Identifier.ReadAsync(request, context);
            instances = await context.Archive.Matcher.ResolveAsync(identifier.Level, identifier.Keys, cancellationToken);
            sharedKey = await identifier.FindSharedKeyAsync(request, context.Archive.Matcher, identifier.Level, cancellationToken);
        }
        catch (QueryException e)
        {
            return request.Fail(e);
        }
        catch (ArchiveException e)
        {
            return request.Fail(DimseStatus.CannotCountMatches, e, context.Logger);
        }

        var progress = new SubOperations(request, instances.Count, sharedKey);
        var options =
            new SendOptions { Association = context.Association, Priority = request.Command.Priority, OnResult = progress.ReportAsync };
        IEnumerable<OutgoingObject> objects =
            instances.Select(instance => new ArchivedObject(instance, context.Archive.Instances, request.Association.Warn));
        return progress.Conclude(await (destination is null
            ? GetAsync(request, objects, options)
            : MoveAsync(request, objects, destination, options with { CalledAe = title }, cancellationToken)));
    }

    private async Task<SendReport> GetAsync(DimseRequest request, IEnumerable<OutgoingObject> objects, SendOptions options)
    {
        SendReport report = await Sender.SendOverAsync(objects, request.Association, options, () => request.IsCancelled);
        SendResult[] sent = [.. report.Results.Where(result => result.Outcome == SendOutcome.Stored)];
        context.Journal.CountSent(request.Association, sent.Length);
        foreach (string sopClass in sent.Select(result => result.Source!.SopClassUid)
            .Except(request.Association.Request.User.Roles.Select(role => role.SopClassUid)))
        {
            request.Association.Warn($"The peer did not propose the SCP role for {UidRegistry.Describe(sopClass)}, as C-GET requires "
                + "(PS3.4 C.5.3). The objects were sent all the same.");
        }

        return report;
    }

    private async Task<SendReport> MoveAsync(
        DimseRequest request,
        IEnumerable<OutgoingObject> objects,
        DicomEndpoint destination,
        SendOptions options,
        CancellationToken requesterGone)
    {
        // Retrying is the requester's business, and many viewers take only one association.
        options = options with
        {
            CallingAe = context.Options.AeTitle,
            MoveOriginator = (request.Association.Request.CallingAe, request.Command.MessageId),
            Parallel = 1,
            Retries = 0,
            OnAssociationEnded = (record, sent) => context.Journal.Outgoing(record, sent),
            OnConnectionFailed = error =>
                context.Journal.OutgoingFailed(destination, context.Options.AeTitle, request.Command.MoveDestination!, error),
        };
        return await Sender.SendAsync(objects, destination, options, () => request.IsCancelled, requesterGone);
    }
}
