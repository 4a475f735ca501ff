using MiniPacs.Archive;
using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Imaging;

namespace MiniPacs.Pacs;

/// <summary>A stored instance on its way out.</summary>
/// <param name="instance">What to send.</param>
/// <param name="archive">Checks and opens its file.</param>
/// <param name="warn">Is told what had to be repaired.</param>
public sealed class ArchivedObject(StoredInstance instance, InstanceReader archive, Action<string> warn)
    : OutgoingObject(
        instance.SopInstanceUid, instance.SopClassUid, instance.SopInstanceUid, TransferSyntax.FromUid(instance.TransferSyntaxUid))
{
    // The peer gets to read this, so it names no path.
    private const string Damaged = "Its stored file is missing or damaged. Run: minipacs verify";

    public override async ValueTask WriteAsync(Stream destination, TransferSyntax target, CancellationToken cancellationToken)
    {
        try
        {
            // DIMSE can withdraw half an object only by aborting the association, and the others with it. So the checksum is
            // checked just before the first byte goes, which also brings the file into the cache from which it is sent.
            FileState state = await archive.CheckAsync(instance, cancellationToken);
            if (state == FileState.Unreadable)
            {
                throw new IOException($"'{instance.Path}' cannot be read. Check its permissions and the disk.");
            }

            if (state != FileState.Intact)
            {
                throw new DamagedFileException(instance.SopInstanceUid);
            }

            // It is parsed, and not just copied, because what was tolerated on arrival must be put right on the way out.
            DicomFile file = archive.Open(instance);
            if (file.RepairWarning is { } repair)
            {
                warn(repair);
            }

            await Decompression.WriteDataSetAsync(file, destination, target, cancellationToken);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArchiveException)
        {
            throw new IOException(Damaged, e);
        }
    }
}
