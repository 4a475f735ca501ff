using Microsoft.Extensions.Logging;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>
/// The DIMSE side of the PACS: what the server agrees to in an association, and which provider gets each request. Dispose it after
/// the port has closed and before the PACS stops.
/// </summary>
internal sealed class ServiceDirectory : IAsyncDisposable
{
    private readonly IReadOnlyList<TitleBinding> titleBindings;
    private readonly DeviceAdmission? admission;
    private readonly DimseHandler dispatch;
    private readonly ILogger logger;
    private readonly StorageScp storage;
    private readonly CommitmentScp commitment;
    private readonly OutboxDispatcher outbox;
    private readonly Dictionary<string, IScp> providersByClass = [];
    private readonly SyntaxChoice syntaxes;
    private readonly GetSyntaxChoice getSyntaxes;
    private readonly AcceptPolicy policy;

    public ServiceDirectory(
        PacsNode pacs, ServerOptions options, AssociationOptions association, ConnectionJournal journal, ILoggerFactory loggers)
    {
        var local = new LocalNode(options.AeTitle, options.CalledTitles, UsesTls: options.Tls is not null, association);
        titleBindings = options.TitleBindings;
        logger = loggers.CreateLogger(LogCategories.Dimse);
        dispatch = DispatchAsync;
        if (pacs.Devices is { } devices)
        {
            admission = new DeviceAdmission(devices, new CallerRules(options, devices.Addresses, logger.Warn));
        }

        storage = new StorageScp(pacs, local, journal, logger);
        ILogger workflowLogger = loggers.CreateLogger(LogCategories.Workflow);
        var reporter = new CommitmentReporter(pacs, local, journal, workflowLogger);
        commitment = new CommitmentScp(pacs, local, reporter, workflowLogger);
        Add(commitment);
        Add(new FindScp(pacs, local, logger));
        Add(new RetrieveScp(pacs, local, journal, logger));
        Add(new ProcedureStepScp(pacs.Steps));
        if (pacs.Worklist is not null)
        {
            Add(new WorklistScp(pacs.Worklist, pacs.ReadOptions));
        }

        syntaxes = new SyntaxChoice(pacs.Storage);
        getSyntaxes = new GetSyntaxChoice(pacs.Archive.Instances);
        policy = new AcceptPolicy
        {
            Supports = uid => uid == Uids.Verification || providersByClass.ContainsKey(uid) || pacs.Storage.AdmitsClass(uid),
            ChooseSyntax = syntaxes.Choose,
            AllowsPeerAsScp = pacs.Storage.AdmitsClass,
            AnswerExtended = item => providersByClass.GetValueOrDefault(item.SopClassUid)?.AnswerExtended(item),
            CalledTitles = options.CalledTitles,
            CallingTitles = options.CallingTitles,
        };

        ILogger outboxLogger = loggers.CreateLogger(LogCategories.Outbox);
        var forwarder =
            new ObjectForwarder(pacs.Archive.Instances, (peer, title) => local.SendOptionsFor(peer, title, journal), outboxLogger);
        outbox = new OutboxDispatcher(pacs, forwarder, reporter, outboxLogger, association.Time);
    }

    public async ValueTask<AssociateResponse> NegotiateAsync(
        AssociateRequest request, ConnectionRecord connection, CancellationToken cancellationToken)
    {
        AssociateReject? refusal = admission is null
            ? TitleBinding.Refusal(titleBindings, request.CallingAe, connection.Tls?.PeerCertificate, logger.Warn)
            : await admission.RefusalAsync(request, connection, cancellationToken);
        if (refusal is not null)
        {
            return refusal;
        }

        AssociateResponse response = policy.Decide(request);
        bool proposesGet = request.Contexts.Any(proposal => RetrieveScp.IsGet(proposal.AbstractSyntax));
        if (response is not AssociateAccept || !proposesGet)
        {
            return response;
        }

        // The syntaxes for C-GET depend on the archive's contents, which are worth counting only for a peer that is accepted.
        Dictionary<byte, string> forGet = await getSyntaxes.ChooseAsync(syntaxes.ContextsToSendIn(request), cancellationToken);
        AcceptPolicy withGet = policy with
        {
            ChooseSyntax = proposal => forGet.GetValueOrDefault(proposal.Id) ?? syntaxes.Choose(proposal),
        };
        return withGet.Decide(request);
    }

    public ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken) =>
        admission is null ? DispatchAsync(request, cancellationToken) : admission.HandleAsync(request, dispatch, cancellationToken);

    private ValueTask<DimseResponse> DispatchAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        if (request.Command.Field == DimseField.CEchoRequest)
        {
            return ValueTask.FromResult(request.Reply(DimseStatus.Success));
        }

        if (request.Command.Field == DimseField.CStoreRequest)
        {
            return storage.HandleAsync(request, cancellationToken);
        }

        if (providersByClass.TryGetValue(request.Context.AbstractSyntax, out IScp? provider))
        {
            return provider.HandleAsync(request, cancellationToken);
        }

        string comment = $"{request.Command.Name} is not served in this context";
        return ValueTask.FromResult(request.Reply(DimseStatus.UnrecognizedOperation, comment));
    }

    /// <summary>Ends the commitment reports and the deliveries that are under way, the only work that outlasts an association.</summary>
    public async ValueTask DisposeAsync() => await Task.WhenAll(commitment.DisposeAsync().AsTask(), outbox.DisposeAsync().AsTask());

    private void Add(IScp provider)
    {
        foreach (string sopClass in provider.SopClasses)
        {
            providersByClass.Add(sopClass, provider);
        }
    }
}
