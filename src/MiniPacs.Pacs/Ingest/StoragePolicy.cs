using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>Which objects the PACS admits. Negotiation asks it about each presentation context, and ingest about each object.</summary>
public sealed record StoragePolicy
{
    /// <summary>The syntaxes in which objects are taken, best first. Empty takes every standard one.</summary>
    public IReadOnlyList<TransferSyntax> AcceptedSyntaxes { get; init; } = [];

    /// <summary>Takes private SOP classes as storage classes, and private transfer syntaxes.</summary>
    public bool AcceptUnknown { get; init; }

    /// <summary>A standard class of another service, such as printing, is never taken for a private storage class.</summary>
    public bool AdmitsClass(string sopClassUid) => UidRegistry.IsStorageClass(sopClassUid) || (AcceptUnknown && IsPrivate(sopClassUid));

    /// <summary>Whether an object may arrive in this syntax.</summary>
    public bool AdmitsSyntax(TransferSyntax syntax) =>
        AcceptedSyntaxes.Count > 0 ? AcceptedSyntaxes.Any(accepted => accepted.Uid == syntax.Uid) : Supports(syntax);

    /// <summary>Whether the archive can hold and send objects in this syntax, whatever <see cref="AcceptedSyntaxes"/> says.</summary>
    public bool Supports(TransferSyntax syntax) => syntax.IsKnown || (AcceptUnknown && !syntax.IsStandard);

    internal static bool IsPrivate(string sopClassUid) => UidRegistry.NameOf(sopClassUid) is null;
}
