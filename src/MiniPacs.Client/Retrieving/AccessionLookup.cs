using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

public enum AccessionOutcome
{
    Resolved,
    QueryFailed,
    NoStudy,

    /// <summary>Accession numbers are unique only to their issuer, so these studies need not belong together.</summary>
    SeveralPatients,
}

/// <summary>What came of looking up an accession number.</summary>
/// <param name="Outcome">Whether the studies were found, or why not.</param>
/// <param name="Query">If they were, the query with their UIDs in place of the accession number.</param>
/// <param name="Final">The final response to the C-FIND; null if none was needed.</param>
public sealed record AccessionResult(AccessionOutcome Outcome, DicomQuery Query, DimseCommand? Final);

/// <summary>The standard's retrieve takes no accession number, so the studies that have one are looked up by C-FIND first.</summary>
public static class AccessionLookup
{
    /// <summary>Makes a retrieve select by Study Instance UID. One without an accession number is resolved as it stands.</summary>
    public static async Task<AccessionResult> ResolveAsync(RemoteAe peer, DicomQuery query, CancellationToken cancellationToken = default)
    {
        IdentifierKey? accession = query.Keys.FirstOrDefault(key => key.Tag == Tags.AccessionNumber);
        if (accession is null)
        {
            return new AccessionResult(AccessionOutcome.Resolved, query, Final: null);
        }

        DicomQuery lookup = query with { Keys = [new(Tags.PatientID), new(Tags.StudyInstanceUID), .. query.Keys] };
        var matches = new List<DataSet>();
        FindResult found = await FindClient.FindAsync(peer, FindRequest.InArchive(lookup), matches.Add, cancellationToken);
        if (!found.Final.Status.IsSuccess)
        {
            return new AccessionResult(AccessionOutcome.QueryFailed, query, found.Final);
        }

        // A peer may match more loosely than was asked, or not at all.
        List<DataSet> studies = matches.FindAll(study => IsStudyWith(accession.Value.Trim(), study));
        if (studies.Count == 0)
        {
            return new AccessionResult(AccessionOutcome.NoStudy, query, found.Final);
        }

        if (studies.DistinctBy(study => study.GetString(Tags.PatientID)).Count() > 1)
        {
            return new AccessionResult(AccessionOutcome.SeveralPatients, query, found.Final);
        }

        string studyUids = string.Join('\\', studies.Select(study => study.GetString(Tags.StudyInstanceUID)).Distinct());
        DicomQuery byUid = query with { Keys = [.. query.Keys.Where(key => key != accession), new(Tags.StudyInstanceUID, studyUids)] };
        return new AccessionResult(AccessionOutcome.Resolved, byUid, found.Final);
    }

    private static bool IsStudyWith(string accessionNumber, DataSet match) =>
        match.GetString(Tags.AccessionNumber) == accessionNumber && !string.IsNullOrEmpty(match.GetString(Tags.StudyInstanceUID));
}
