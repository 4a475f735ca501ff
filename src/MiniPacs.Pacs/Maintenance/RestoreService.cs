using Microsoft.Extensions.Logging;
using MiniPacs.Archive;

namespace MiniPacs.Pacs;

/// <summary>Makes a version that was set aside current again. It opens the archive itself, and servers may be running on it.</summary>
public sealed class RestoreService(ArchiveOptions options, ILogger logger)
{
    // A shorter beginning of a name could fit a version by chance.
    private const int MinNameLength = 8;

    /// <param name="version">The beginning of the version's name, its file, or its SOP Instance UID.</param>
    /// <param name="force">Restores it even if that takes the place of another patient's instance in another study.</param>
    /// <param name="cancellationToken">Stops the search and the copying.</param>
    /// <returns>A result that has succeeded.</returns>
    /// <exception cref="MaintenanceException">Nothing was restored.</exception>
    public async Task<IngestResult> RestoreAsync(string version, bool force, CancellationToken cancellationToken)
    {
        AsideVersion chosen = await FindAsync(version.Trim(), cancellationToken);
        if (!force && chosen is { IsUnrelated: true, Current: { } current })
        {
            throw new MaintenanceException(
                MaintenanceRefusal.OtherPatient,
                $"Instance {current.SopInstanceUid} now belongs to another patient, in study {current.StudyInstanceUid}, and restoring "
                + "would take it out of that study. To keep both, send a copy of the file with a new UID. Otherwise add --force.");
        }

        // The limits of the journal are for the servers to apply, so none is set here.
        ArchiveOptions unlimited = options with { JournalMaxEntries = int.MaxValue };
        await using DicomArchive archive = await DicomArchive.OpenAsync(unlimited, logger, cancellationToken);
        IngestResult result = await archive.RestoreAsync(chosen, cancellationToken);
        if (!result.Succeeded)
        {
            throw new MaintenanceException(MaintenanceRefusal.NotStored, $"Nothing was restored. {result.Reason}");
        }

        return result;
    }

    private static bool IsNamedBy(StoredInstance file, string version)
    {
        string name = Path.GetFileName(version);
        bool hasName = name.Length >= MinNameLength && Path.GetFileName(file.Path).StartsWith(name, StringComparison.OrdinalIgnoreCase);
        return hasName || file.SopInstanceUid == version;
    }

    // Opening for storing would create an archive where there is none, so the search opens it in another way.
    private async Task<AsideVersion> FindAsync(string version, CancellationToken cancellationToken)
    {
        await using DicomArchive archive = await DicomArchive.OpenExistingAsync(options, logger);
        List<AsideVersion> found = [.. await archive.ListAsideAsync(file => IsNamedBy(file, version), cancellationToken)];
        if (found.Count > 1)
        {
            // Among several, one that has the current bytes cannot be the one that is meant.
            found.RemoveAll(aside => aside.IsCurrent);
        }

        if (found.Count == 0)
        {
            throw new MaintenanceException(MaintenanceRefusal.NotFound, $"No version '{version}' is set aside. See: minipacs list aside");
        }

        if (found.Count > 1)
        {
            string names = string.Join(", ", found.Select(aside => aside.Name));
            throw new MaintenanceException(
                MaintenanceRefusal.Ambiguous, $"'{version}' fits {found.Count} versions, so nothing was restored. Name one: {names}");
        }

        return found[0];
    }
}
