using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>The failures and warnings of worklist, procedure steps and commitment. Each is also noted in the journal.</summary>
internal static class WorkflowResponses
{
    private static readonly DimseStatus NoSuchSopClass = new(0x0118);

    /// <summary>The refusal of a request that names another SOP class than that of its context, or null.</summary>
    public static DimseResponse? CheckSopClass(DimseRequest request)
    {
        string? named = request.Command.SopClassUid;
        if (string.IsNullOrEmpty(named) || named == request.Context.AbstractSyntax)
        {
            return null;
        }

        return Noted(request, NoSuchSopClass, $"The SOP class must be {request.Context.AbstractSyntax}");
    }

    public static DimseResponse Noted(DimseRequest request, DimseStatus status, string comment)
    {
        request.Association.Warn(
            $"A {request.Command.Name} for {UidRegistry.Describe(request.Context.AbstractSyntax)} got status {status}: {comment}.");
        return request.Reply(status, comment);
    }

    /// <summary>With the attribute or argument that is wrong, as statuses 0106, 0115 and 0121 have it (PS3.7 C.5).</summary>
    public static DimseResponse WithValue(DimseRequest request, DimseStatus status, string comment, Element wrong)
    {
        DimseCommand command = Noted(request, status, comment).Command;
        return request.ReplyWith(status, new DataSet().Set(wrong)) with { Command = command };
    }

    /// <summary>With an Attribute Identifier List, as statuses 0107 and 0120 have it.</summary>
    public static DimseResponse WithTags(DimseRequest request, DimseStatus status, string comment, IEnumerable<Tag> tags)
    {
        DimseCommand command = Noted(request, status, comment).Command;
        return new DimseResponse(command with { AttributeIdentifiers = [.. tags.Select(tag => tag.Value)] });
    }
}
