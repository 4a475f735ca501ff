using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>What the server agrees to in an association, and which service gets each request.</summary>
internal sealed class ServiceDirectory
{
    private readonly ServerContext context;
    private readonly ServerOptions options;
    private readonly StorageService storage;
    private readonly Dictionary<string, IDicomService> byClass;
    private readonly AcceptPolicy policy;

    public ServiceDirectory(ServerContext context, IEnumerable<IDicomService> services)
    {
        (this.context, options) = (context, context.Options);
        storage = new StorageService(context, IsStorage);
        byClass = services.SelectMany(service => service.SopClasses.Select(uid => (uid, service))).ToDictionary();
        policy = new AcceptPolicy
        {
            Supports = uid => uid == Uids.Verification || byClass.ContainsKey(uid) || IsStorage(uid),
            ChooseSyntax = ChooseSyntax,
            AllowsPeerAsScp = uid => IsStorage(uid),
            AnswerExtended = item => byClass.GetValueOrDefault(item.SopClassUid)?.AnswerExtended(item),
            CalledTitles = options.CalledTitles,
            CallingTitles = options.CallingTitles,
        };
    }

    public async ValueTask<AssociateResponse> NegotiateAsync(
        AssociateRequest request, ConnectionRecord connection, CancellationToken cancellationToken)
    {
        AssociateResponse response =
            TitleBinding.Refusal(options.TitleBindings, request.CallingAe, connection.Tls?.PeerCertificate, context.Logger.Warn)
            ?? policy.Decide(request);
        if (response is not AssociateAccept || !request.Contexts.Any(proposal => RetrieveService.IsGet(proposal.AbstractSyntax)))
        {
            return response;
        }

        Dictionary<byte, string> forGet = await GetSyntaxes.ChooseAsync(SendingContexts(request), context.Archive, cancellationToken);
        return (policy with { ChooseSyntax = proposal => forGet.GetValueOrDefault(proposal.Id) ?? ChooseSyntax(proposal) }).Decide(request);
    }

    public ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken) => request.Command.Field switch
    {
        DimseField.CEchoRequest => new(request.Reply(DimseStatus.Success)),
        DimseField.CStoreRequest => storage.HandleAsync(request, cancellationToken),
        _ when byClass.TryGetValue(request.Context.AbstractSyntax, out IDicomService? service) =>
            service.HandleAsync(request, cancellationToken),
        _ => new(request.Reply(DimseStatus.UnrecognizedOperation, $"{request.Command.Name} is not served in this context")),
    };

    private bool IsStorage(string uid) => options.IsStorageClass(uid);

    private string? ChooseSyntax(ProposedContext proposal) => Receivable(proposal).FirstOrDefault();

    /// <summary>The storage contexts in which the peer can receive, each with the syntaxes that may be accepted.</summary>
    private List<ProposedContext> SendingContexts(AssociateRequest request)
    {
        var contexts = new List<ProposedContext>();
        foreach (ProposedContext proposal in request.Contexts.Where(proposal => IsStorage(proposal.AbstractSyntax)))
        {
            RoleSelection? role = request.User.Roles.FirstOrDefault(role => role.SopClassUid == proposal.AbstractSyntax);
            if (role is null or { Scp: true })
            {
                // The list of accepted syntaxes is about what may be stored, so it does not bind a peer that only receives.
                bool onlyReceives = role is { Scu: false };
                contexts.Add(proposal with { TransferSyntaxes = [.. onlyReceives ? Supported(proposal) : Receivable(proposal)] });
            }
        }

        return contexts;
    }

    /// <summary>The proposed syntaxes in which the peer may send, best first.</summary>
    private IEnumerable<string> Receivable(ProposedContext proposal) =>
        IsStorage(proposal.AbstractSyntax) && options.AcceptedSyntaxes.Count > 0
            ? options.AcceptedSyntaxes.Select(syntax => syntax.Uid).Where(proposal.TransferSyntaxes.Contains)
            : Supported(proposal);

    // The peer's first choice is most likely its file's own syntax, which spares a conversion. Big-endian is retired, so it comes last.
    private IEnumerable<string> Supported(ProposedContext proposal)
    {
        bool stores = IsStorage(proposal.AbstractSyntax);
        return proposal.TransferSyntaxes.Select(TransferSyntax.FromUid)
            .Where(syntax => syntax.IsUncompressed || (stores && (syntax.IsKnown || (!syntax.IsStandard && options.AcceptUnknown))))
            .OrderBy(syntax => syntax.IsBigEndian || syntax.HasBigEndianPixels)
            .Select(syntax => syntax.Uid);
    }
}
