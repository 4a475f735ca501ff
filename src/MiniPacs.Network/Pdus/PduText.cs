using System.Globalization;
using MiniPacs.Dicom;

namespace MiniPacs.Network;

/// <summary>PDUs and commands in words. The text holds no secret and no data set, but is the peer's: clean it before printing.</summary>
public static class PduText
{
    public static string Describe(ContextResult result) => result switch
    {
        ContextResult.Accepted => "accepted",
        ContextResult.UserRejection => "refused by the application",
        ContextResult.AbstractSyntaxNotSupported => "SOP class not supported",
        ContextResult.TransferSyntaxesNotSupported => "transfer syntax not supported",
        _ => "refused without a reason",
    };

    /// <summary>A headline, then an indented line for each item.</summary>
    public static IReadOnlyList<string> Describe(Pdu pdu)
    {
        string name = PduCodec.Name(pdu.Type);
        return pdu switch
        {
            AssociateRequest request =>
            [
                $"{name} {request.CallingAe} -> {request.CalledAe}",
                .. request.Contexts.Select(DescribeProposal),
                .. Describe(request.User),
            ],
            AssociateAccept accept => [name, .. accept.Contexts.Select(DescribeAnswer), .. Describe(accept.User)],
            AssociateReject reject => [$"{name} {(reject.IsTransient ? "transient" : "permanent")}: {reject.ReasonText}"],
            Abort abort => [$"{name} ({abort.ReasonText})"],
            DataTransfer data => [name, .. data.Values.Select(DescribeFragment)],
            _ => [name],
        };
    }

    /// <summary>One line.</summary>
    public static string Describe(DimseCommand command)
    {
        (string Label, object? Value)[] fields =
        [
            ("message", command.MessageId),
            ("class", command.SopClassUid is { } uid ? UidRegistry.Describe(uid) : null),
            ("instance", command.SopInstanceUid),
            ("destination", command.MoveDestination),
            ("originator", command.MoveOriginatorAe),
            ("event", command.EventTypeId),
            ("action", command.ActionTypeId),
            ("remaining", command.Remaining),
            ("completed", command.Completed),
            ("failed", command.Failed),
            ("warned", command.Warned),
            ("status", command.IsResponse ? command.StatusText : null),
        ];
        IEnumerable<string> present = fields
            .Where(field => field.Value is not null)
            .Select(field => string.Create(CultureInfo.InvariantCulture, $"{field.Label} {field.Value}"));
        return $"{command.Name} {string.Join(", ", present)}";
    }

    private static string DescribeProposal(ProposedContext context)
    {
        string syntaxes = string.Join(" or ", context.TransferSyntaxes.Select(UidRegistry.Describe));
        return $"  context {context.Id}: {UidRegistry.Describe(context.AbstractSyntax)} in {syntaxes}";
    }

    private static string DescribeAnswer(ContextAnswer answer)
    {
        string syntax = answer.Result == ContextResult.Accepted ? $" in {UidRegistry.Describe(answer.TransferSyntax)}" : "";
        return $"  context {answer.Id}: {Describe(answer.Result)}{syntax}";
    }

    private static string DescribeFragment(Pdv fragment)
    {
        string kind = fragment.IsCommand ? "command" : "data set";
        string last = fragment.IsLast ? ", last" : "";
        return $"  context {fragment.ContextId}: {fragment.Data.Length} bytes of a {kind}{last}";
    }

    private static string DescribeRoles(RoleSelection role) => role switch
    {
        { Scu: true, Scp: true } => "SCU and SCP",
        { Scu: true } => "SCU",
        { Scp: true } => "SCP",
        _ => "none",
    };

    private static IEnumerable<string> Describe(UserInformation user)
    {
        yield return $"  implementation {user.ImplementationClassUid} {user.ImplementationVersion}".TrimEnd();
        yield return $"  maximum PDU length {(user.MaxPduLength == 0 ? "unlimited" : user.MaxPduLength)}";
        if (user.Window is { } window)
        {
            yield return $"  asynchronous operations: {window.Invoked} invoked, {window.Performed} performed";
        }

        foreach (RoleSelection role in user.Roles)
        {
            yield return $"  requestor's role for {UidRegistry.Describe(role.SopClassUid)}: {DescribeRoles(role)}";
        }

        foreach (ExtendedNegotiation item in user.Extended)
        {
            yield return $"  extended negotiation for {UidRegistry.Describe(item.SopClassUid)}: {Convert.ToHexString(item.Information)}";
        }

        foreach (CommonExtendedNegotiation item in user.CommonExtended)
        {
            yield return $"  service class of {UidRegistry.Describe(item.SopClassUid)}: {UidRegistry.Describe(item.ServiceClassUid)}";
        }

        if (user.Identity is { } identity)
        {
            yield return $"  user identity: {identity.Type} {identity.Username}".TrimEnd();
        }

        if (user.IdentityResponse is not null)
        {
            yield return "  user identity confirmed";
        }
    }
}
