namespace MiniPacs.Network;

/// <summary>Answers an association request. Negotiators compose by wrapping.</summary>
/// <param name="request">What the peer proposes.</param>
/// <param name="connection">Its address and its TLS handshake.</param>
/// <param name="cancellationToken">Cancelled when the acceptor stops.</param>
public delegate ValueTask<AssociateResponse> Negotiator(
    AssociateRequest request, ConnectionRecord connection, CancellationToken cancellationToken);

/// <summary>The usual negotiation, as data. Pass <see cref="NegotiateAsync"/> as the <see cref="Negotiator"/>.</summary>
public sealed record AcceptPolicy
{
    /// <summary>Which SOP classes are served.</summary>
    public Func<string, bool> Supports { get; init; } = _ => true;

    /// <summary>For a context of a supported class, the transfer syntax to accept, or null. By default the first one proposed.</summary>
    public Func<ProposedContext, string?> ChooseSyntax { get; init; } = context =>
        context.TransferSyntaxes is [var first, ..] ? first : null;

    /// <summary>The SOP classes for which the peer may be the SCP, as it must be to receive by C-GET.</summary>
    public Func<string, bool> AllowsPeerAsScp { get; init; } = _ => false;

    /// <summary>The answer to an extended negotiation item, or null to leave it unanswered.</summary>
    public Func<ExtendedNegotiation, byte[]?> AnswerExtended { get; init; } = _ => null;

    /// <summary>The titles that the peer may call. Empty means any.</summary>
    public IReadOnlyCollection<string> CalledTitles { get; init; } = [];

    /// <summary>The titles that may call. Empty means any.</summary>
    public IReadOnlyCollection<string> CallingTitles { get; init; } = [];

    /// <summary>The largest asynchronous operations window that is granted.</summary>
    public ushort MaxOperations { get; init; } = 32;

    /// <summary>A <see cref="ChooseSyntax"/> that takes the first of our list that the peer proposed.</summary>
    public static Func<ProposedContext, string?> Prefer(IReadOnlyList<string> syntaxes) =>
        context => syntaxes.FirstOrDefault(context.TransferSyntaxes.Contains);

    public ValueTask<AssociateResponse> NegotiateAsync(
        AssociateRequest request, ConnectionRecord connection, CancellationToken cancellationToken) =>
        new(Decide(request));

    public AssociateResponse Decide(AssociateRequest request)
    {
        if (CalledTitles.Count > 0 && !CalledTitles.Contains(request.CalledAe))
        {
            return AssociateReject.UnknownCalledTitle with
            {
                Explanation = $"The peer called '{request.CalledAe}', but this server answers to {string.Join(", ", CalledTitles)}.",
            };
        }

        if (CallingTitles.Count > 0 && !CallingTitles.Contains(request.CallingAe))
        {
            return AssociateReject.UnknownCallingTitle with
            {
                Explanation = $"'{request.CallingAe}' is not among the allowed calling titles.",
            };
        }

        var answers = new List<ContextAnswer>(request.Contexts.Count);
        var accepted = new HashSet<string>();
        foreach (ProposedContext context in request.Contexts)
        {
            ContextAnswer answer = AnswerContext(context, request.User);
            answers.Add(answer);
            if (answer.Result == ContextResult.Accepted)
            {
                accepted.Add(context.AbstractSyntax);
            }
        }

        return new AssociateAccept(request.CallingAe, request.CalledAe, answers) { User = AnswerUser(request.User, accepted) };
    }

    private ContextAnswer AnswerContext(ProposedContext context, UserInformation user)
    {
        if (context.AbstractSyntax.Length == 0 || !Supports(context.AbstractSyntax))
        {
            return new(context.Id, ContextResult.AbstractSyntaxNotSupported);
        }

        RoleSelection? role = user.Roles.FirstOrDefault(role => role.SopClassUid == context.AbstractSyntax);
        bool hasUsableRole = role is null || role.Scu || GrantsScp(role);
        if (!hasUsableRole)
        {
            return new(context.Id, ContextResult.UserRejection);
        }

        return ChooseSyntax(context) is { Length: > 0 } syntax
            ? new(context.Id, ContextResult.Accepted, syntax)
            : new(context.Id, ContextResult.TransferSyntaxesNotSupported);
    }

    private bool GrantsScp(RoleSelection role) => role.Scp && AllowsPeerAsScp(role.SopClassUid);

    private UserInformation AnswerUser(UserInformation user, HashSet<string> acceptedClasses)
    {
        IEnumerable<RoleSelection> roles = user.Roles
            .Where(role => acceptedClasses.Contains(role.SopClassUid))
            .DistinctBy(role => role.SopClassUid)
            .Select(role => role with { Scp = GrantsScp(role) });
        var extended = new List<ExtendedNegotiation>();
        foreach (ExtendedNegotiation item in user.Extended.Where(item => acceptedClasses.Contains(item.SopClassUid)))
        {
            if (AnswerExtended(item) is { } information)
            {
                extended.Add(item with { Information = information });
            }
        }

        return new UserInformation { Window = AnswerWindow(user.Window), Roles = [.. roles], Extended = extended };
    }

    private OperationsWindow? AnswerWindow(OperationsWindow? asked)
    {
        // An answer without a window means one operation at a time.
        if (asked is null || MaxOperations == 1)
        {
            return null;
        }

        return new OperationsWindow(
            Agreement.SmallerWindow(asked.Invoked, MaxOperations), Agreement.SmallerWindow(asked.Performed, MaxOperations));
    }
}
