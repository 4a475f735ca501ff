using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>
/// Deletes studies with all that belongs to them: their instances, the earlier versions of those, and their procedure steps. Planning
/// changes nothing, so the caller can show the plan, or ask, before it is carried out. Servers may be running meanwhile.
/// </summary>
public sealed class DeletionService(DicomArchive archive)
{
    private readonly ProcedureStepStore steps = new(archive.Store);

    /// <exception cref="MaintenanceException">The selection is not valid, or names a UID that no fitting study has.</exception>
    /// <exception cref="QueryException">A UID or the date is malformed.</exception>
    public async Task<StudyDeletionPlan> PlanAsync(StudySelection selection, CancellationToken cancellationToken)
    {
        selection.Validate();

        // The cursor is read first, so that an instance which arrives during the search is not deleted unseen.
        long latestCursor = await archive.Instances.LatestCursorAsync(cancellationToken);
        List<QueryMatch> matches = await archive.Matcher.Find(selection.ToQuery())
            .Where(match => selection.IsOfPatient(StudyOf(match)))
            .ToListAsync(cancellationToken);
        List<StoredStudy> studies = matches.ConvertAll(StudyOf);
        string[] unmatchedUids = [.. selection.StudyUids.Except(studies.Select(study => study.StudyInstanceUid))];
        foreach (string uid in unmatchedUids)
        {
            studies.AddRange(await FindFormerStudiesAsync(uid, selection, cancellationToken));
        }

        DeletionPlan instances = await archive.PlanDeletionAsync(studies, latestCursor, cancellationToken);
        IReadOnlyList<string> stepFiles = await FindStepFilesAsync(studies, cancellationToken);
        return new StudyDeletionPlan(matches, studies, instances, stepFiles);
    }

    /// <summary>Removes for good what the plan names, and notes that in the journal.</summary>
    public async Task<DeletionReport> DeleteAsync(StudyDeletionPlan plan, CancellationToken cancellationToken)
    {
        await archive.CheckLocksAsync(cancellationToken);

        // The steps go first: they are found by their study, so an interrupted deletion can then be repeated.
        await steps.DeleteAsync(plan.StepFiles, cancellationToken);
        return await archive.DeleteAsync(plan.Instances, cancellationToken);
    }

    /// <summary>Removes those of the studies that, at the moment of their deletion, are still old and have no undelivered job.</summary>
    /// <param name="studies">The studies that were found to be old.</param>
    /// <param name="latestCursor">The latest cursor from before they were found.</param>
    /// <param name="rule">What counts as old.</param>
    /// <param name="cancellationToken">Stops the work before the first study goes.</param>
    public async Task<DeletionResult> DeleteOldAsync(
        List<StoredStudy> studies, long latestCursor, RetentionRule rule, CancellationToken cancellationToken)
    {
        DeletionPlan plan = await archive.PlanDeletionAsync(studies, latestCursor, cancellationToken);
        IReadOnlyList<string> stepFiles = await FindStepFilesAsync(studies, cancellationToken);
        await archive.CheckLocksAsync(cancellationToken);

        // Here the steps go last, as a study that turns out to stay must keep its own. So the two are not parted by a stop.
        DeletionResult result = await archive.DeleteOldAsync(plan, rule, CancellationToken.None);
        HashSet<string?> stayingUids = [.. studies.Except(result.Studies).Select(study => study.StudyInstanceUid)];
        await steps.DeleteAsync([.. stepFiles.Where(path => ServedNoneOf(path, stayingUids))], CancellationToken.None);
        return result;
    }

    private static bool ServedNoneOf(string stepFile, HashSet<string?> studyUids) =>
        ProcedureStepStore.TryRead(stepFile) is { } step && !studyUids.Overlaps(ProcedureStepStore.StudyUidsOf(step));

    private static StoredStudy StudyOf(QueryMatch match)
    {
        string uid = match.Attributes.GetString(Tags.StudyInstanceUID)!;
        string? patientId = match.Attributes.GetString(Tags.PatientID);
        return new StoredStudy(uid, match.PatientKey) { PatientId = string.IsNullOrEmpty(patientId) ? null : patientId };
    }

    private static MaintenanceException NoStudy(string uid, string condition) =>
        new(MaintenanceRefusal.NotFound, $"No study {uid} {condition}, so nothing was deleted. See: minipacs list studies");

    /// <summary>For a UID that no match has. A study whose instances were all replaced is left only in their earlier versions.</summary>
    private async Task<List<StoredStudy>> FindFormerStudiesAsync(string uid, StudySelection selection, CancellationToken cancellationToken)
    {
        const string FilteredOut = "passes the filters";
        IReadOnlyList<StoredStudy> indexed = await archive.Studies.WithUidAsync(uid, cancellationToken);
        if (indexed.Count > 0)
        {
            throw NoStudy(uid, FilteredOut);
        }

        IReadOnlyList<StoredStudy> former = await archive.FormerStudiesAsync(uid, cancellationToken);
        if (former.Count == 0)
        {
            throw NoStudy(uid, "is stored");
        }

        // Only the index knows a study's date, so a former study passes no filter on it.
        List<StoredStudy> fitting = [.. former.Where(selection.IsOfPatient)];
        if (fitting.Count == 0 || selection.StudyDate is not null)
        {
            throw NoStudy(uid, FilteredOut);
        }

        return fitting;
    }

    private async Task<IReadOnlyList<string>> FindStepFilesAsync(List<StoredStudy> studies, CancellationToken cancellationToken)
    {
        if (studies.Count == 0)
        {
            return [];
        }

        ILookup<string, string> patientKeysByUid = studies.ToLookup(study => study.StudyInstanceUid, study => study.PatientKey);
        var files = new List<string>();
        foreach (string path in steps.Files())
        {
            DataSet? step = ProcedureStepStore.TryRead(path);
            if (step is not null && await ServedOnlyAsync(step, patientKeysByUid, cancellationToken))
            {
                files.Add(path);
            }
        }

        return files;
    }

    /// <summary>
    /// Whether a step goes with the studies. It stays if it also served another study, or if it may as well be another patient's.
    /// </summary>
    private async Task<bool> ServedOnlyAsync(DataSet step, ILookup<string, string> patientKeysByUid, CancellationToken cancellationToken)
    {
        string[] uids = [.. ProcedureStepStore.StudyUidsOf(step).Select(uid => uid ?? "")];
        if (uids.Length == 0 || !uids.All(patientKeysByUid.Contains))
        {
            return false;
        }

        foreach (string uid in uids)
        {
            IReadOnlyList<StoredStudy> served = await archive.Studies.OfPatientAsync(uid, step, cancellationToken);
            bool allAreDeleted = served.Count > 0 && served.All(study => patientKeysByUid[uid].Contains(study.PatientKey));
            if (!allAreDeleted)
            {
                return false;
            }
        }

        return true;
    }
}
