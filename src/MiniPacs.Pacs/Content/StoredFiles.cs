using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>Reads stored files for a client. Nothing of a file is given out before the file has matched its checksum.</summary>
public sealed class StoredFiles(DicomArchive archive)
{
    /// <exception cref="UnusableFileException">The file is not what was stored.</exception>
    public async Task<DicomFile> OpenAsync(StoredInstance instance, CancellationToken cancellationToken)
    {
        await CheckAsync(instance, cancellationToken);
        return OpenUnchecked(instance);
    }

    /// <summary>Copies the data set as it is stored, and checks it again in passing, since a download can take hours.</summary>
    /// <exception cref="UnusableFileException">The file has changed.</exception>
    public async Task CopyDataSetAsync(StoredInstance instance, Stream destination, CancellationToken cancellationToken)
    {
        try
        {
            await using Stream file = archive.Instances.OpenChecked(instance);

            // The checked stream cannot seek, so the file meta information is read and dropped.
            await file.ReadExactlyAsync(new byte[instance.DataSetOffset], cancellationToken);
            await file.CopyToAsync(destination, cancellationToken);
        }
        catch (DamagedFileException)
        {
            throw new UnusableFileException(instance.SopInstanceUid, FileState.Changed);
        }
    }

    /// <summary>For a caller that verifies what it has read before it gives out any of it.</summary>
    public DicomFile OpenUnchecked(StoredInstance instance) => archive.Instances.Open(instance);

    /// <summary>Reads the whole file.</summary>
    /// <exception cref="UnusableFileException">The file is not what was stored.</exception>
    internal async Task CheckAsync(StoredInstance instance, CancellationToken cancellationToken)
    {
        FileState state = await archive.Instances.CheckAsync(instance, cancellationToken);
        if (state != FileState.Intact)
        {
            throw new UnusableFileException(instance.SopInstanceUid, state);
        }
    }
}
