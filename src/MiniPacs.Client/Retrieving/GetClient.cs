using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>The SCU of C-GET (PS3.4 C.4.3). The objects come over the same association, and go to the caller's receiver.</summary>
public static class GetClient
{
    // The peer may have this many C-STOREs under way, so that one object's wait for the disk does not hold up the next.
    private const ushort StoresAtOnce = 32;

    // More matches than this are unlikely to show a further SOP class.
    private const int DiscoveryLimit = 10_000;

    /// <summary>Asks by C-FIND which SOP classes a retrieve will bring. The list is empty if the peer cannot say.</summary>
    public static async Task<IReadOnlyList<string>> DiscoverSopClassesAsync(
        RemoteAe peer, DicomQuery query, CancellationToken cancellationToken = default)
    {
        (DicomQuery lookup, Tag classesKey) = DiscoveryQuery(query);
        FindRequest request = FindRequest.InArchive(lookup) with { Limit = DiscoveryLimit };
        var matches = new List<DataSet>();
        try
        {
            await FindClient.FindAsync(peer, request, matches.Add, cancellationToken);
            return [.. matches.SelectMany(match => match.GetStrings(classesKey)).Where(Uid.IsValid).Distinct()];
        }
        catch (Exception e) when (MayStillServeGet(e))
        {
            return [];
        }
    }

    /// <summary>Fetches objects. The result counts what the receiver kept, since the peer's own counts may be missing or wrong.</summary>
    /// <param name="peer">Who has the objects.</param>
    /// <param name="request">Which of them, and in what form.</param>
    /// <param name="receiver">Takes each object.</param>
    /// <param name="cancellationToken">Once the request has been sent, this sends C-CANCEL, and the result has the peer's answer.</param>
    public static async Task<RetrieveResult> GetAsync(
        RemoteAe peer, GetRequest request, ObjectReceiver receiver, CancellationToken cancellationToken = default)
    {
        string sopClassUid = request.Query.GetSopClass;
        DataSet identifier = request.Query.ToIdentifier();
        AssociateRequest proposal = AddStorageContexts(QueryAssociation.Propose(peer, sopClassUid, identifier), request);
        var subOperations = new GetSubOperations(receiver);
        DimseRouter router = new DimseRouter().On(DimseField.CStoreRequest, subOperations.StoreAsync);

        await using Association association = await peer.ConnectAsync(proposal, router.HandleAsync, cancellationToken);
        var command = new DimseCommand(DimseField.CGetRequest) { SopClassUid = sopClassUid };
        var get = new RetrieveOperation(peer, association, request.OnProgress);
        RetrieveResult reported = await get.RunAsync(command, identifier, cancellationToken);
        return subOperations.WithOwnCounts(reported);
    }

    /// <summary>A query for the classes in the studies concerned or, where no study or patient is named, for that of each image.</summary>
    private static (DicomQuery Query, Tag ClassesKey) DiscoveryQuery(DicomQuery query)
    {
        IdentifierKey[] studyKeys = [.. query.Keys.Where(key => key.Tag == Tags.PatientID || key.Tag == Tags.StudyInstanceUID)];
        if (studyKeys.Length > 0)
        {
            IdentifierKey[] keys = [new(Tags.StudyInstanceUID), new(Tags.SOPClassesInStudy), .. studyKeys];
            return (query with { Level = QueryRetrieveLevel.Study, Keys = keys }, Tags.SOPClassesInStudy);
        }

        IdentifierKey[] imageKeys = [new(Tags.SOPInstanceUID), new(Tags.SOPClassUID), .. query.Keys];
        return (query with { Level = QueryRetrieveLevel.Image, Keys = imageKeys }, Tags.SOPClassUID);
    }

    /// <summary>A peer that refuses or garbles a C-FIND may serve C-GET all the same. One that is absent or silent will not.</summary>
    private static bool MayStillServeGet(Exception findFailure) => findFailure switch
    {
        DicomNetworkException { Outcome: ConnectionOutcome.Unreachable or ConnectionOutcome.TimedOut } => false,
        DicomNetworkException or DicomFormatException => true,
        _ => false,
    };

    /// <summary>Adds the contexts for the objects to come, and asks to be their SCP (PS3.7 D.3.3.4).</summary>
    private static AssociateRequest AddStorageContexts(AssociateRequest proposal, GetRequest request)
    {
        var storage = GetStorageContexts.Propose(request.ExpectedSopClasses, request.UncompressedOnly).ToList();
        IEnumerable<string> storageClasses = storage.Select(context => context.SopClass).Distinct();
        return proposal with
        {
            Contexts = ProposedContext.Number([(request.Query.GetSopClass, RemoteAe.LittleEndianSyntaxes), .. storage]),
            User = proposal.User with
            {
                Window = new OperationsWindow(Invoked: 1, Performed: StoresAtOnce),
                Roles = [.. storageClasses.Select(sopClass => new RoleSelection(sopClass, Scu: false, Scp: true))],
            },
        };
    }
}
