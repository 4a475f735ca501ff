using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>Which studies to delete. A study must fit everything that is given.</summary>
public sealed record StudySelection
{
    /// <summary>Each must name a study that fits, or else nothing is deleted.</summary>
    public IReadOnlyList<string> StudyUids { get; init; } = [];

    /// <summary>It must be equal. Unlike in a query, * and ? are no wildcards.</summary>
    public string? PatientId { get; init; }

    /// <summary>See <see cref="StoredStudy.PatientKey"/>.</summary>
    public string? PatientKey { get; init; }

    /// <summary>A date or a range of dates, as in a query.</summary>
    public string? StudyDate { get; init; }

    /// <summary>The attributes that <see cref="StudyDeletionPlan.Matches"/> should have, to show a user what is about to go.</summary>
    public IReadOnlyList<Tag> ReturnKeys { get; init; } = [];

    /// <summary>To a query, an empty key means "all". A script's unset variable must not mean that here.</summary>
    /// <exception cref="MaintenanceException">Nothing is given, or a value would match every study.</exception>
    public void Validate()
    {
        string?[] selectors = [.. StudyUids, PatientId, PatientKey, StudyDate];
        string[] given = [.. selectors.OfType<string>()];
        if (given.Length == 0)
        {
            throw new MaintenanceException(
                MaintenanceRefusal.InvalidSelection,
                "Name the studies to delete by UID, --patient-id or --date. See: minipacs list studies");
        }

        if (given.Any(MatchesEverything))
        {
            throw new MaintenanceException(
                MaintenanceRefusal.InvalidSelection,
                "A study UID, --patient-id, --patient-key or --date is empty, or would match every study. Nothing was deleted.");
        }
    }

    /// <summary>The query that finds the candidates, which must then pass <see cref="IsOfPatient"/>.</summary>
    internal ArchiveQuery ToQuery()
    {
        var keys = new DataSet();
        foreach (Tag tag in ReturnKeys)
        {
            keys.SetEmpty(tag);
        }

        keys.Set(Tags.StudyInstanceUID, StudyUids).Set(Tags.PatientID, PatientId).Set(Tags.StudyDate, StudyDate);
        return new ArchiveQuery(QueryLevel.Study, keys);
    }

    internal bool IsOfPatient(StoredStudy study)
    {
        bool idFits = PatientId is null || PatientId.Trim() == study.PatientId;
        bool keyFits = PatientKey is null || PatientKey.Trim().Equals(study.PatientKey, StringComparison.OrdinalIgnoreCase);
        return idFits && keyFits;
    }

    // A backslash separates the values of a list. A value matches everything if it is only spaces, wildcards or an open range.
    private static bool MatchesEverything(string selector) => selector.Split('\\').Any(value => value.Trim(' ', '*', '-').Length == 0);
}
