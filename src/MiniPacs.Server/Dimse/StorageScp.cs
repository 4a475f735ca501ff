using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>C-STORE (PS3.4 Annex B). It answers with success only once the object is on disk.</summary>
internal sealed class StorageScp(PacsNode pacs, LocalNode local, ConnectionJournal journal, ILogger logger)
{
    public async ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        Association association = request.Association;
        string sopClass = request.Command.SopClassUid ?? request.Context.AbstractSyntax;
        string sopInstance = request.Command.SopInstanceUid ?? "";
        if (CheckContext(request, sopClass) is { } refusal)
        {
            return refusal;
        }

        var announced = new IngestRequest(sopClass, sopInstance, request.Context.TransferSyntax)
        {
            CallingAe = association.Request.CallingAe,
            AssociationId = association.Id,
            MayBeEcho = IsGatewayWithOwnTitle(association.Request),
        };
        PendingCommit commit = await pacs.Ingest.ReceiveAsync(announced, request.Data, cancellationToken);
        IngestResult result = await commit.Result;
        foreach (string warning in result.Warnings)
        {
            association.Warn(warning);
        }

        if (!result.Succeeded)
        {
            return Refuse(request, new DimseStatus(result.Status), result.Comment, result.Reason);
        }

        logger.Stored(sopInstance, association.Request.CallingAe, result.Outcome);
        journal.CountStored(association, commit.Bytes, isDuplicate: result.Outcome == IngestOutcome.Duplicate);
        return request.Reply(DimseStatus.Success);
    }

    /// <summary>Gateways and devices that all keep the default title cannot be told apart by it.</summary>
    private bool IsGatewayWithOwnTitle(AssociateRequest caller) =>
        caller.CallingAe == local.AeTitle && caller.User.ImplementationVersion == ObjectForwarder.VersionName;

    /// <summary>An object in the context of another storage class is tolerated. Null unless the request must be refused.</summary>
    private DimseResponse? CheckContext(DimseRequest request, string sopClass)
    {
        string agreedClass = request.Context.AbstractSyntax;
        bool isOtherClass = sopClass != agreedClass;
        if (isOtherClass)
        {
            request.Association.Warn(
                $"An object of class {UidRegistry.Describe(sopClass)} came in a context for {UidRegistry.Describe(agreedClass)}.");
        }

        if (!pacs.Storage.AdmitsClass(agreedClass))
        {
            return Refuse(request, DimseStatus.SopClassNotSupported, "This context is not one for storage");
        }

        if (isOtherClass && !pacs.Storage.AdmitsClass(sopClass))
        {
            return Refuse(request, DimseStatus.DoesNotMatchSopClass, "The command's SOP class differs from its context's");
        }

        return null;
    }

    /// <summary>The peer gets the short comment. The log and the journal get the full reason, if there is one.</summary>
    private DimseResponse Refuse(DimseRequest request, DimseStatus status, string? comment, string? reason = null)
    {
        reason ??= comment + ".";
        string? uid = request.Command.SopInstanceUid;
        if (uid is { Length: > Uid.MaxLength })
        {
            uid = uid[..Uid.MaxLength] + "...";
        }

        logger.Refused(uid, request.Association.Request.CallingAe, status, reason);
        request.Association.NoteRefusal(JournalEntries.Refusal(status, reason));
        return request.Reply(status, comment);
    }
}
