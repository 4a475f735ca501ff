using Microsoft.Extensions.Logging.Abstractions;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>Checking, repairing and thinning out an archive.</summary>
public static class ArchiveMaintenance
{
    /// <summary>Reads every file, and finds those that are missing, changed or stray. Servers may run meanwhile.</summary>
    /// <param name="archive">The archive.</param>
    /// <param name="progress">Told the number of instances read so far, from several threads.</param>
    /// <param name="cancellationToken">Stops the check.</param>
    public static Task<VerifyReport> VerifyAsync(
        this DicomArchive archive, IProgress<long>? progress = null, CancellationToken cancellationToken = default) =>
        ExplainingAsync(archive.Resources.Layout, () => new Verification(archive, progress).RunAsync(cancellationToken));

    /// <summary>Works out what deleting studies would remove, earlier versions of their instances included. It changes nothing.</summary>
    /// <param name="archive">The archive.</param>
    /// <param name="studies">Each by its UID and its patient's key. One that lives on only in <c>aside</c> can be named too.</param>
    /// <param name="latestCursor">The latest cursor from before the studies were listed. Instances that came later stay.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    public static Task<DeletionPlan> PlanDeletionAsync(
        this DicomArchive archive, IEnumerable<StoredStudy> studies, long latestCursor, CancellationToken cancellationToken = default) =>
        ExplainingAsync(archive.Resources.Layout, () => new Deletion(archive).PlanAsync(studies, latestCursor, cancellationToken));

    /// <summary>Removes for good what a plan names, and notes that in the journal. Servers may run meanwhile.</summary>
    public static async Task<DeletionReport> DeleteAsync(
        this DicomArchive archive, DeletionPlan plan, CancellationToken cancellationToken = default)
    {
        var deletion = new Deletion(archive);
        DeletionResult result = await ExplainingAsync(archive.Resources.Layout, () => deletion.RunAsync(plan, cancellationToken));
        return result.Totals;
    }

    /// <summary>The same, but a study stays whole if something of it has arrived since, or if it has an undelivered job.</summary>
    public static Task<DeletionResult> DeleteOldAsync(
        this DicomArchive archive, DeletionPlan plan, RetentionRule rule, CancellationToken cancellationToken = default) =>
        ExplainingAsync(archive.Resources.Layout, () => new Deletion(archive, rule).RunAsync(plan, cancellationToken));

    /// <summary>
    /// The studies with a UID that the versions in <c>aside</c> belong to. A study whose instances were all replaced lives on there.
    /// </summary>
    public static async Task<IReadOnlyList<StoredStudy>> FormerStudiesAsync(
        this DicomArchive archive, string studyInstanceUid, CancellationToken cancellationToken = default)
    {
        IReadOnlyList<AsideVersion> versions =
            await archive.ListAsideAsync(version => version.StudyInstanceUid == studyInstanceUid, cancellationToken);
        return [.. versions.Select(aside => aside.Version).DistinctBy(version => version.PatientKey).Select(StudyOf)];
    }

    /// <summary>The versions in <c>aside</c> that pass a test, in the order of their arrival. It reads the header of each.</summary>
    public static async Task<IReadOnlyList<AsideVersion>> ListAsideAsync(
        this DicomArchive archive, Func<StoredInstance, bool>? wanted = null, CancellationToken cancellationToken = default)
    {
        wanted ??= _ => true;
        return await ExplainingAsync(archive.Resources.Layout, () => AsideVersions.ListAsync(archive, wanted, cancellationToken));
    }

    /// <summary>
    /// Makes a version current again, sets aside the one that was, and notes that in the journal. The archive must be open for
    /// storing, and servers may run meanwhile.
    /// </summary>
    public static Task<IngestResult> RestoreAsync(
        this DicomArchive archive, AsideVersion aside, CancellationToken cancellationToken = default) =>
        ExplainingAsync(archive.Resources.Layout, () => AsideVersions.RestoreAsync(archive, aside.Version, cancellationToken));

    /// <summary>
    /// Builds the index that <paramref name="options"/> names from the files, and makes it the archive's. No server may be running.
    /// </summary>
    /// <param name="options">The folder, and where the new index is to be.</param>
    /// <param name="previousIndex">The URL of the PostgreSQL index that is being left, so that its journal comes along.</param>
    /// <param name="progress">Told the number of files read so far.</param>
    /// <param name="cancellationToken">Stops the rebuild, and leaves the old index in service.</param>
    public static Task<ReindexReport> ReindexAsync(
        ArchiveOptions options,
        string? previousIndex = null,
        IProgress<long>? progress = null,
        CancellationToken cancellationToken = default)
    {
        StoreLayout layout = StoreLayout.Of(options);
        return ExplainingAsync(layout, async () =>
        {
            if (!HasTraceOfArchive(layout))
            {
                throw layout.NoArchive();
            }

            using FileLock setup = await ArchiveLocks.TakeSetupAsync(layout, onLongWait: null, cancellationToken);
            return await new Rebuild(options, layout, NullLogger.Instance, progress).RunAsync(previousIndex, cancellationToken);
        });
    }

    private static bool HasTraceOfArchive(StoreLayout layout) =>
        File.Exists(layout.Full(StoreLayout.ManifestName))
        || File.Exists(layout.Full(StoreLayout.IndexName))
        || layout.FilesUnder(StoreLayout.Objects).Any(Segment.IsIssuedName);

    private static StoredStudy StudyOf(StoredInstance version) =>
        new(version.StudyInstanceUid, version.PatientKey) { PatientId = version.PatientId, PatientName = version.PatientName };

    /// <summary>Runs work, and turns a failure of the file system into an <see cref="ArchiveException"/>.</summary>
    private static async Task<T> ExplainingAsync<T>(StoreLayout layout, Func<Task<T>> work)
    {
        try
        {
            return await work();
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            throw layout.Inaccessible(e);
        }
    }
}
