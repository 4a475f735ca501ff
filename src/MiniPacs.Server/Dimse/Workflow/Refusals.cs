using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>Responses with a status other than success, each of which is also noted in the journal.</summary>
internal static class Refusals
{
    private static readonly DimseStatus NoSuchSopClass = new(0x0118);

    /// <summary>For a request that names another SOP class than that of its context; null for any other.</summary>
    public static DimseResponse? OfOtherClass(DimseRequest request) =>
        request.Command.SopClassUid is { Length: > 0 } named && named != request.Context.AbstractSyntax
            ? Note(request, NoSuchSopClass, $"The SOP class must be {request.Context.AbstractSyntax}")
            : null;

    public static DimseResponse Note(DimseRequest request, DimseStatus status, string comment)
    {
        request.Association.Warn(
            $"A {request.Command.Name} for {UidRegistry.Describe(request.Context.AbstractSyntax)} got status {status}: {comment}.");
        return request.Reply(status, comment);
    }

    /// <summary>With the attribute or argument that is wrong, as statuses 0106, 0115 and 0121 have it (PS3.7 C.5).</summary>
    public static DimseResponse WithValue(DimseRequest request, DimseStatus status, string comment, Element wrong) =>
        request.ReplyWith(status, new DataSet().Set(wrong)) with { Command = Note(request, status, comment).Command };

    /// <summary>With an Attribute Identifier List, as statuses 0107 and 0120 have it.</summary>
    public static DimseResponse WithTags(DimseRequest request, DimseStatus status, string comment, params Tag[] tags) =>
        new(Note(request, status, comment).Command with { AttributeIdentifiers = Array.ConvertAll(tags, tag => tag.Value) });
}
