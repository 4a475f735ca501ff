using MiniPacs.Dicom;

namespace MiniPacs.Network;

/// <summary>What follows from a request and its acceptance.</summary>
internal static class Agreement
{
    private const int MaxWindow = 256;

    public static List<AcceptedContext> Contexts(AssociateRequest request, AssociateAccept accept, bool isRequestor, Action<string> warn)
    {
        var proposals = new ProposedContext?[ProposedContext.IdCount];
        foreach (ProposedContext proposal in request.Contexts)
        {
            proposals[proposal.Id] = proposal;
        }

        bool servesGet = !isRequestor && request.Contexts.Any(proposal => IsGet(proposal.AbstractSyntax));
        var contexts = new List<AcceptedContext>();
        foreach (ContextAnswer answer in accept.Contexts)
        {
            if (answer.Result != ContextResult.Accepted)
            {
                continue;
            }

            ProposedContext? proposal = proposals[answer.Id];
            if (proposal is null || !proposal.TransferSyntaxes.Contains(answer.TransferSyntax))
            {
                warn($"Presentation context {answer.Id} was accepted in a form that was not proposed, so it is not used.");
                continue;
            }

            (bool requestorIsScu, bool requestorIsScp) = RequestorRoles(request, accept, proposal, servesGet);
            contexts.Add(new AcceptedContext(
                answer.Id,
                proposal.AbstractSyntax,
                answer.TransferSyntax,
                IsScu: isRequestor ? requestorIsScu : requestorIsScp,
                IsScp: isRequestor ? requestorIsScp : requestorIsScu));
        }

        return contexts;
    }

    /// <summary>How many operations the requestor may invoke at once, and how many the acceptor may.</summary>
    public static (int Requestor, int Acceptor) Windows(AssociateRequest request, AssociateAccept accept)
    {
        if (request.User.Window is not { } asked || accept.User.Window is not { } granted)
        {
            return (Requestor: 1, Acceptor: 1);
        }

        return (SmallerWindow(asked.Invoked, granted.Invoked), SmallerWindow(asked.Performed, granted.Performed));
    }

    public static ushort SmallerWindow(int a, int b) => (ushort)Math.Min(Bounded(a), Bounded(b));

    /// <summary>A window of 0 is one without a limit. We have a limit all the same.</summary>
    private static int Bounded(int window) => window == 0 ? MaxWindow : Math.Min(window, MaxWindow);

    /// <summary>Without an agreed role selection the requestor is the SCU and nothing else (PS3.7 D.3.3.4).</summary>
    private static (bool Scu, bool Scp) RequestorRoles(
        AssociateRequest request, AssociateAccept accept, ProposedContext context, bool servesGet)
    {
        if (RoleFor(request.User, context) is not { } asked)
        {
            // Some viewers ask for C-GET without proposing a role, and take the objects all the same.
            return (Scu: true, Scp: servesGet);
        }

        if (RoleFor(accept.User, context) is not { } granted)
        {
            return (Scu: true, Scp: false);
        }

        return (asked.Scu && granted.Scu, asked.Scp && granted.Scp);
    }

    private static bool IsGet(string sopClass) =>
        sopClass is Uids.PatientRootQueryRetrieveInformationModelGet or Uids.StudyRootQueryRetrieveInformationModelGet;

    private static RoleSelection? RoleFor(UserInformation user, ProposedContext context) =>
        user.Roles.FirstOrDefault(role => role.SopClassUid == context.AbstractSyntax);
}
