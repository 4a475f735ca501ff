namespace MiniPacs.Archive;

/// <summary>Removes studies: their rows, their files, and the earlier versions of their instances.</summary>
/// <param name="archive">The archive.</param>
/// <param name="retention">If it is given, only the planned studies that are still old at the moment of their deletion go.</param>
internal sealed class Deletion(DicomArchive archive, RetentionRule? retention = null)
{
    // One transaction, and one entry of the journal, takes whole studies up to these numbers. Servers wait for it meanwhile.
    private const int StudiesAtOnce = 100;
    private const int InstancesAtOnce = 5000;

    private const string SelectStudy = $"SELECT id FROM study WHERE study_instance_uid = @p0 AND {InstanceRows.PatientKey} = @p1";

    // The study's instances up to the cursor in @p2. Adding zero keeps the planner from walking all instances by id.
    private const string FromPlanned =
        $" FROM instance WHERE series_ref IN (SELECT id FROM series WHERE study_ref IN ({SelectStudy})) AND id + 0 <= @p2";

    private const string DeleteJobs =
        $"DELETE FROM outbox_job WHERE version = '{JobRow.CurrentVersion}' AND subject IN (SELECT sop_instance_uid{FromPlanned})";

    private readonly ArchiveResources resources = archive.Resources;
    private readonly StoreLayout layout = archive.Resources.Layout;

    public async Task<DeletionPlan> PlanAsync(IEnumerable<StoredStudy> wanted, long latestCursor, CancellationToken cancellationToken)
    {
        const string Sql = "SELECT count(*), CAST(coalesce(sum(data_set_offset + data_set_length), 0) AS bigint)" + FromPlanned;
        List<StoredStudy> studies = [.. wanted.DistinctBy(KeyOf)];
        ILookup<(string, string), AsideVersion> asideByStudy = await FindAsideAsync(studies, cancellationToken);
        var planned = new List<StudyDeletion>();
        foreach (StoredStudy study in studies)
        {
            object?[] values = [study.StudyInstanceUid, study.PatientKey, latestCursor];
            (long count, long bytes) =
                await resources.Database.QueryRowAsync(Sql, values, row => (row.GetInt64(0), row.GetInt64(1)), cancellationToken);
            planned.Add(new StudyDeletion(study, count, bytes, [.. asideByStudy[KeyOf(study)]]));
        }

        return new DeletionPlan(planned, latestCursor);
    }

    public async Task<DeletionResult> RunAsync(DeletionPlan plan, CancellationToken cancellationToken)
    {
        await archive.CheckLocksAsync(cancellationToken);
        var done = new List<DeletionResult>();
        foreach (List<StudyDeletion> batch in Batches(plan.Deletions))
        {
            cancellationToken.ThrowIfCancellationRequested();
            done.Add(await DeleteBatchAsync(batch, plan.LatestCursor));
        }

        var totals = new DeletionReport(
            done.Sum(batch => batch.Totals.Instances), done.Sum(batch => batch.Totals.AsideFiles), done.Sum(batch => batch.Totals.Bytes));
        return new DeletionResult([.. done.SelectMany(batch => batch.Studies)], totals);
    }

    private static (string StudyInstanceUid, string PatientKey) KeyOf(StoredStudy study) => (study.StudyInstanceUid, study.PatientKey);

    private static List<StoredInstance> AsideOf(List<StudyDeletion> studies) =>
        [.. studies.SelectMany(study => study.Aside).Select(file => file.Version)];

    private static IEnumerable<List<StudyDeletion>> Batches(List<StudyDeletion> studies)
    {
        var batch = new List<StudyDeletion>();
        foreach (StudyDeletion study in studies.Where(study => study.Instances > 0 || study.Aside.Count > 0))
        {
            if (batch.Count == StudiesAtOnce || batch.Sum(earlier => earlier.Instances) >= InstancesAtOnce)
            {
                yield return batch;
                batch = [];
            }

            batch.Add(study);
        }

        if (batch.Count > 0)
        {
            yield return batch;
        }
    }

    /// <summary>The versions in <c>aside</c> that have the UID of one of the studies, by the study that each goes with.</summary>
    private async Task<ILookup<(string, string), AsideVersion>> FindAsideAsync(
        List<StoredStudy> studies, CancellationToken cancellationToken)
    {
        HashSet<string> uids = [.. studies.Select(study => study.StudyInstanceUid)];
        HashSet<(string, string)> keys = [.. studies.Select(KeyOf)];
        List<AsideVersion> versions =
            await AsideVersions.ListAsync(archive, version => uids.Contains(version.StudyInstanceUid), cancellationToken);
        var found = new List<((string, string) Study, AsideVersion Aside)>();
        foreach (AsideVersion aside in versions)
        {
            string patientKey = await OwnerOfAsync(aside, keys, cancellationToken);
            found.Add(((aside.Version.StudyInstanceUid, patientKey), aside));
        }

        return found.ToLookup(file => file.Study, file => file.Aside);
    }

    /// <summary>
    /// The key of the patient with whose study a version goes. That is the version's own patient, with one exception. If a correction
    /// within the study has changed the patient, and the wrong patient has no such study left, it goes with the corrected study.
    /// </summary>
    private async Task<string> OwnerOfAsync(AsideVersion aside, HashSet<(string, string)> deleted, CancellationToken cancellationToken)
    {
        string uid = aside.Version.StudyInstanceUid;
        string ownPatient = aside.Version.PatientKey;
        if (deleted.Contains((uid, ownPatient)) || aside.Current?.StudyInstanceUid != uid)
        {
            return ownPatient;
        }

        IReadOnlyList<StoredStudy> stored = await archive.Studies.WithUidAsync(uid, cancellationToken);
        bool ownStudyStays = stored.Any(study => study.PatientKey == ownPatient);
        return ownStudyStays ? ownPatient : aside.Current.PatientKey;
    }

    private async Task<DeletionResult> DeleteBatchAsync(List<StudyDeletion> planned, long latestCursor)
    {
        // The entry is made outside the transaction, so that it keeps its id if that has to be run again.
        AssociationRecord blankEntry = MaintenanceRecord.EntryFor(resources.Options, AssociationOutcome.Deleted, message: "");
        (List<StudyDeletion> studies, List<ListedFile> current, AssociationRecord entry) = await ReservedSpace.RetryIfFullAsync(
            layout, () => resources.Index.WriteAsync(session => RemoveRows(session, planned, latestCursor, blankEntry)));
        List<StoredInstance> aside = AsideOf(studies);
        if (studies.Count > 0)
        {
            // The rows must be gone for good before the files are, or a power cut would leave rows without files.
            var record = new MaintenanceRecord(entry, current.ConvertAll(file => file.Uid), latestCursor);
            await ReservedSpace.RetryIfFullAsync(layout, () => FlushAsync(record));
            IEnumerable<RetiredFile> currentFiles = current.Select(file => new RetiredFile(file.Path, Target: null));
            await resources.Retired.CompleteAsync([.. aside.Select(ToRetiredFile), .. currentFiles]);
            RemoveEmptyFolders(current.Select(file => StoreLayout.FolderOf(file.Path)).Distinct());
            ReservedSpace.Keep(layout);
        }

        long bytes = current.Sum(file => file.Bytes) + aside.Sum(version => version.FileLength);
        return new DeletionResult(studies.ConvertAll(deletion => deletion.Study), new DeletionReport(current.Count, aside.Count, bytes));
    }

    private RetiredFile ToRetiredFile(StoredInstance version) => new(layout.Relative(version.Path), Target: null);

    /// <summary>Returns the studies and the files that have left the index, and the journal's entry for that.</summary>
    private (List<StudyDeletion> Studies, List<ListedFile> Files, AssociationRecord Entry) RemoveRows(
        IndexSession session, List<StudyDeletion> planned, long latestCursor, AssociationRecord blankEntry)
    {
        List<StudyDeletion> studies = planned.FindAll(deletion => MayGo(session, deletion.Study, latestCursor));
        if (studies.Count == 0)
        {
            return ([], [], blankEntry);
        }

        var current = new List<ListedFile>();
        var named = new List<string>();
        foreach (StoredStudy study in studies.Select(deletion => deletion.Study))
        {
            List<ListedFile> files = RemoveStudy(session, study, latestCursor);
            current.AddRange(files);
            named.Add($"{study.StudyInstanceUid} (patient key {study.PatientKey}, instances: {files.Count})");
        }

        foreach (StoredInstance version in AsideOf(studies))
        {
            RetiredFiles.Add(session, ToRetiredFile(version));
            OutboxRows.RemoveOfVersion(session, version.SopInstanceUid, version.AsidePath);
        }

        string noun = named.Count == 1 ? "study" : "studies";
        string reason = retention is null ? "" : $", as older than --keep-days {retention.KeepDays}";
        AssociationRecord entry = blankEntry with
        {
            Cause = retention is null ? null : RetentionRule.Cause,
            Message = $"Deleted the {noun} {string.Join(", ", named)}{reason}.",
        };
        JournalRows.Write(session, layout, entry);
        return (studies, current, entry);
    }

    private bool MayGo(IndexSession session, StoredStudy study, long latestCursor) =>
        retention is null || OldStudies.MayGo(session, resources.Repeats, study, retention.Cutoff, latestCursor);

    private List<ListedFile> RemoveStudy(IndexSession session, StoredStudy study, long latestCursor)
    {
        const string SelectFiles = "SELECT path, sop_instance_uid, data_set_offset + data_set_length" + FromPlanned;
        object?[] values = [study.StudyInstanceUid, study.PatientKey, latestCursor];
        List<ListedFile> files =
            session.Query(SelectFiles, row => new ListedFile(row.GetString(0), row.GetString(1), row.GetInt64(2)), values);
        session.Execute($"INSERT INTO retired_file (path) SELECT path{FromPlanned} ON CONFLICT DO NOTHING", values);
        session.Execute(DeleteJobs, values);
        session.Execute("DELETE" + FromPlanned, values);
        foreach (long id in session.QueryIntegers(SelectStudy, study.StudyInstanceUid, study.PatientKey))
        {
            new ParentRowRefresh(session, layout).AfterDeletionFrom(id);
        }

        return files;
    }

    private async Task<long> FlushAsync(MaintenanceRecord record)
    {
        long flushes = await resources.Index.FlushAsync();
        record.Write(resources, flushes);
        return flushes;
    }

    private void RemoveEmptyFolders(IEnumerable<string> folders)
    {
        // A marked folder stays, because a server may be about to store in it.
        foreach (string folder in folders.Except(Segment.MarkedFolders(layout)).Select(layout.Full))
        {
            if (Directory.Exists(folder) && !Directory.EnumerateFileSystemEntries(folder).Any())
            {
                Directory.Delete(folder);
            }
        }
    }

    private sealed record ListedFile(string Path, string Uid, long Bytes);
}
