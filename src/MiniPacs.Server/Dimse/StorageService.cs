using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>C-STORE: streams each object into the archive, and answers with success only once it is on disk.</summary>
internal sealed class StorageService(ServerContext context, Func<string, bool> isStorageClass)
{
    /// <summary>Begins the journal's warning about a refused object, which is in the log already.</summary>
    public const string RefusalPrefix = "Refused an object";

    public async ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        (Association association, AcceptedContext agreed) = (request.Association, request.Context);
        string sopClass = request.Command.SopClassUid ?? agreed.AbstractSyntax;
        string sopInstance = request.Command.SopInstanceUid ?? "";
        if (sopClass != agreed.AbstractSyntax)
        {
            association.Warn($"An object of class {UidRegistry.Describe(sopClass)} " +
                $"came in a context for {UidRegistry.Describe(agreed.AbstractSyntax)}.");
        }

        if (!isStorageClass(agreed.AbstractSyntax))
        {
            return Refuse(request, DimseStatus.SopClassNotSupported, "This context is not one for storage", null);
        }

        if (sopClass != agreed.AbstractSyntax && !isStorageClass(sopClass))
        {
            return Refuse(request, DimseStatus.DoesNotMatchSopClass, "The command's SOP class differs from its context's", null);
        }

        using IncomingInstance incoming = context.Archive.BeginIngest(new IngestRequest(sopClass, sopInstance, agreed.TransferSyntax)
        {
            CallingAe = association.Request.CallingAe,
            AssociationId = association.Id,
        });
        await incoming.WriteAsync(request.Data, cancellationToken);
        IngestResult result = await incoming.CommitAsync();
        foreach (string warning in result.Warnings)
        {
            association.Warn(warning);
        }

        if (!result.Succeeded)
        {
            return Refuse(request, new DimseStatus(result.Status), result.Comment, result.Reason);
        }

        context.Logger.Stored(sopInstance, association.Request.CallingAe, result.Outcome);
        context.Journal.CountStored(association, incoming.Length, result.Outcome == IngestOutcome.Duplicate);
        return request.Reply(DimseStatus.Success);
    }

    private DimseResponse Refuse(DimseRequest request, DimseStatus status, string? comment, string? reason)
    {
        reason ??= comment + ".";
        string? uid = request.Command.SopInstanceUid;
        uid = uid is { Length: > Uid.MaxLength } ? uid[..Uid.MaxLength] + "..." : uid;
        context.Logger.Refused(uid, request.Association.Request.CallingAe, status, reason);
        request.Association.Warn($"{RefusalPrefix} with status {status}: {reason}");
        return request.Reply(status, comment);
    }
}
