using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>
/// Searches the archive and chooses the instances of a retrieve. Devices sometimes give two patients' studies the same UID, so each
/// way of asking also says whether its answer mixes patients.
/// </summary>
/// <param name="archive">What is searched.</param>
/// <param name="readOptions">Names the character set of devices that declare none. Null if there is no such setting.</param>
public sealed class QueryService(DicomArchive archive, ReadOptions? readOptions = null)
{
    private static readonly Tag[] UniqueKeys =
        [Tags.PatientID, Tags.IssuerOfPatientID, Tags.StudyInstanceUID, Tags.SeriesInstanceUID, Tags.SOPInstanceUID];

    private static readonly Tag[] PatientKeys = [Tags.PatientName, Tags.PatientID];

    /// <summary>Checks the query at once. The index is read when the matches are enumerated.</summary>
    /// <exception cref="QueryException">A key is malformed.</exception>
    public Matches Find(ArchiveQuery query) => archive.Matcher.Find(query);

    /// <summary>
    /// Finds for a device that can be told nothing but the matches. They come in a character set that it reads, and if the study or
    /// series that it asks about is more than one patient's, each match names its patient. Those keys are added to the query's.
    /// </summary>
    /// <exception cref="QueryException">A key is malformed.</exception>
    public async Task<DeviceMatches> FindForDeviceAsync(ArchiveQuery query, CancellationToken cancellationToken)
    {
        DataSet keys = query.Keys;
        if (AnswerCharacterSet.For(keys, readOptions) is { } characterSet)
        {
            keys.Set(Tags.SpecificCharacterSet, characterSet);
        }

        Tag? sharedParentKey = null;
        if (query.Level > QueryLevel.Study)
        {
            QueryLevel parentLevel = query.Level - 1;
            sharedParentKey = await archive.Matcher.FindSharedKeyAsync(parentLevel, keys, cancellationToken);
        }

        if (sharedParentKey is not null)
        {
            foreach (Tag tag in PatientKeys.Where(tag => !keys.Contains(tag)))
            {
                keys.SetEmpty(tag);
            }
        }

        return new DeviceMatches(Find(query), sharedParentKey);
    }

    /// <summary>Whether a search asks by a study's or series' UID that several patients have, and does not choose one of them.</summary>
    public async Task<bool> NamesSharedUidAsync(ArchiveQuery query, CancellationToken cancellationToken)
    {
        var exactKeys = new DataSet();
        foreach (Element key in UniqueKeys.Select(tag => query.Keys[tag]).OfType<Element>().Where(IsExactValue))
        {
            exactKeys.Set(key);
        }

        bool namesUid = exactKeys.Contains(Tags.StudyInstanceUID) || exactKeys.Contains(Tags.SeriesInstanceUID);
        if (query.PatientKey is not null || !namesUid)
        {
            return false;
        }

        return await archive.Matcher.FindSharedKeyAsync(query.Level, exactKeys, cancellationToken) is not null;
    }

    /// <summary>The instances that a retrieve names, in the order of study, series and instance number.</summary>
    /// <exception cref="QueryException">The level's unique key is missing, or a key is malformed.</exception>
    public async Task<InstanceSelection> SelectAsync(RetrieveQuery query, CancellationToken cancellationToken)
    {
        IReadOnlyList<StoredInstance> named = await archive.Matcher.ResolveAsync(query.Level, query.Keys, cancellationToken);
        var selection = new InstanceSelection([.. named.Where(query.IsOfPatient)]);
        if (!selection.SpansPatients)
        {
            return selection;
        }

        return selection with { SharedKey = await archive.Matcher.FindSharedKeyAsync(query.Level, query.Keys, cancellationToken) };
    }

    /// <summary>The patients who have a study with this UID. Null unless there are several.</summary>
    public async Task<SharedUid?> FindSharedStudyAsync(string studyInstanceUid, CancellationToken cancellationToken)
    {
        IReadOnlyList<StoredStudy> studies = await archive.Studies.WithUidAsync(studyInstanceUid, cancellationToken);
        return SharedUid.Among(studies).FirstOrDefault();
    }

    /// <summary>The patients who have a series with this UID. Null unless there are several.</summary>
    public async Task<SharedUid?> FindSharedSeriesAsync(string seriesInstanceUid, CancellationToken cancellationToken)
    {
        var ofSeries = new InstanceFilter { SeriesInstanceUid = seriesInstanceUid };
        List<string> patientKeys = await archive.Instances.ReadAsync(ofSeries, cancellationToken)
            .Select(instance => instance.PatientKey)
            .Distinct()
            .ToListAsync(cancellationToken);
        return patientKeys.Count > 1 ? new SharedUid(seriesInstanceUid, patientKeys) : null;
    }

    private static bool IsExactValue(Element key) => !key.IsEmpty && !key.GetString().AsSpan().ContainsAny('*', '?');
}
