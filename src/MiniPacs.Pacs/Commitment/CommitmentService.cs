using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Client;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>
/// Decides storage commitment. The device deletes its own copy of what is committed to, so each file is first read back and compared
/// with its checksum.
/// </summary>
public sealed class CommitmentService(InstanceReader instances, StoragePolicy storage, ILogger logger) : IDisposable
{
    // Reading files back must not crowd out the storing of new ones.
    private const int MaxReaders = 4;

    private readonly SemaphoreSlim readers = new(MaxReaders);

    public async Task<CommitmentVerdict> DecideAsync(SopReference reference, CancellationToken cancellationToken)
    {
        await readers.WaitAsync(cancellationToken);
        try
        {
            return await VerifyAsync(reference, cancellationToken);
        }
        catch (ArchiveException e)
        {
            logger.CommitmentFailed(reference.SopInstanceUid, e.Message);
            return CommitmentVerdict.NotVerified;
        }
        finally
        {
            readers.Release();
        }
    }

    public void Dispose() => readers.Dispose();

    private async Task<CommitmentVerdict> VerifyAsync(SopReference reference, CancellationToken cancellationToken)
    {
        string uid = reference.SopInstanceUid;
        StoredInstance? instance = Uid.IsValidIgnoringLeadingZeros(uid) ? await instances.GetAsync(uid, cancellationToken) : null;
        if (instance is null)
        {
            return storage.AdmitsClass(reference.SopClassUid) ? CommitmentVerdict.NoSuchInstance : CommitmentVerdict.ClassNotSupported;
        }

        if (instance.SopClassUid != reference.SopClassUid)
        {
            return CommitmentVerdict.ClassConflict;
        }

        FileState state = await instances.VerifyAsync(instance, cancellationToken);
        if (state == FileState.Intact)
        {
            return CommitmentVerdict.Committed;
        }

        logger.CommitmentFailed(uid, $"its file is {state.ToString().ToLowerInvariant()}.");
        return state == FileState.Missing ? CommitmentVerdict.NoSuchInstance : CommitmentVerdict.NotVerified;
    }
}
