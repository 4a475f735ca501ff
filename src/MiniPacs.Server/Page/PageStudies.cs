using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>
/// Studies, series and instances for the page, from the index alone. A study is a row of the index: a UID together with a
/// patient's key, since two patients may share the UID.
/// </summary>
internal sealed class PageStudies(QueryService queries)
{
    private const int PageSize = 25;
    private const int MaxPage = 10_000_000;
    private const string NewestArrivalFirst = "-arrived";

    /// <summary>The attributes by which each column sorts. Without any, the order is that of arrival.</summary>
    private static readonly Dictionary<string, Tag[]> Columns = new()
    {
        ["patient"] = [Tags.PatientName, Tags.PatientID],
        ["description"] = [Tags.StudyDescription],
        ["modality"] = [Tags.ModalitiesInStudy],
        ["date"] = [Tags.StudyDate, Tags.StudyTime],
        ["sender"] = [Tags.SendingApplicationEntityTitle],
        ["arrived"] = [],
    };

    public static HttpProblem NotInArchive(string what) =>
        HttpProblem.NotFound($"The archive holds no such {what}. It may have been deleted.");

    public async Task<StudyList> SearchAsync(Search search, CancellationToken cancellationToken)
    {
        string sort = search.Sort ?? NewestArrivalFirst;
        bool descending = sort.StartsWith('-');
        Tag[] column = Columns.GetValueOrDefault(sort.TrimStart('-'))
            ?? throw HttpProblem.BadParameter("sort", $"takes one of {string.Join(", ", Columns.Keys)}; not {Sanitizer.Quote(sort)}.");
        DataSet keys = StudyKeys()
            .Set(Tags.ModalitiesInStudy, search.Modality?.ToUpperInvariant())
            .Set(Tags.StudyDate, search.Date?.Replace("-", "", StringComparison.Ordinal));
        var query = new ArchiveQuery(QueryLevel.Study, keys)
        {
            Text = search.Text,
            OrderBy = [.. column.Select(tag => new SortKey(tag, descending))],
            NewestFirst = descending || column.Length > 0,
            IncludeSender = true,
            Offset = (int)Math.Min(search.Page - 1, MaxPage) * PageSize,
            Limit = PageSize,
        };
        Matches matches = queries.Find(query);
        Study[] page = await matches.Select(ToStudy).ToArrayAsync(cancellationToken);
        return new StudyList(page, query.Offset, await matches.CountAsync(cancellationToken));
    }

    /// <param name="uid">The Study Instance UID.</param>
    /// <param name="patient">May be left out while only one patient has that UID.</param>
    /// <param name="cancellationToken">Ends the search.</param>
    public async Task<StudyDetail> GetAsync(string uid, string? patient, CancellationToken cancellationToken)
    {
        DataSet studyKeys = StudyKeys().Set(Tags.StudyInstanceUID, DicomWebRequest.RequireWholeUid("study", uid));
        var byUid = new ArchiveQuery(QueryLevel.Study, studyKeys) { IncludeSender = true };
        Study[] sharing = await queries.Find(byUid).Select(ToStudy).ToArrayAsync(cancellationToken);
        Study[] meant = Array.FindAll(sharing, study => patient is null || study.Patient == patient);
        if (meant.Length == 0)
        {
            throw NotInArchive("study");
        }

        if (meant.Length > 1)
        {
            return new StudyDetail(Study: null, Series: [], Others: meant);
        }

        Study chosen = meant[0];
        DataSet seriesKeys = SeriesKeys().Set(Tags.StudyInstanceUID, uid);
        List<DataSet> found = await FindAsync(QueryLevel.Series, seriesKeys, chosen.Patient, cancellationToken);
        Series[] series = [.. found.Select(ToSeries).OrderBy(item => item.Number ?? int.MaxValue)];
        return new StudyDetail(chosen, series, Others: Array.FindAll(sharing, study => study != chosen));
    }

    /// <summary>The instances of a series in the order of their numbers, which parallel associations do not keep.</summary>
    public async Task<List<Instance>> InstancesAsync(string study, string? patient, string series, CancellationToken cancellationToken)
    {
        if (patient is null)
        {
            throw HttpProblem.BadParameter("patient", "is missing. Load the page again.");
        }

        DataSet keys = ReturnKeys(Tags.SOPInstanceUID, Tags.InstanceNumber, Tags.NumberOfFrames, Tags.Rows)
            .Set(Tags.StudyInstanceUID, DicomWebRequest.RequireWholeUid("study", study))
            .Set(Tags.SeriesInstanceUID, DicomWebRequest.RequireWholeUid("series", series));
        List<DataSet> found = await FindAsync(QueryLevel.Instance, keys, patient, cancellationToken);
        if (found.Count == 0)
        {
            throw NotInArchive("series");
        }

        return [.. found.OrderBy(instance => instance.GetInt(Tags.InstanceNumber) ?? int.MaxValue).Select(ToInstance)];
    }

    private static DataSet ReturnKeys(params Tag[] tags)
    {
        var keys = new DataSet();
        foreach (Tag tag in tags)
        {
            keys.SetEmpty(tag);
        }

        return keys;
    }

    private static DataSet SeriesKeys() => ReturnKeys(
        Tags.SeriesInstanceUID, Tags.SeriesNumber, Tags.SeriesDescription, Tags.Modality, Tags.NumberOfSeriesRelatedInstances);

    private static DataSet StudyKeys() => ReturnKeys(
        Tags.StudyInstanceUID, Tags.PatientName, Tags.PatientID, Tags.PatientBirthDate, Tags.StudyDescription, Tags.AccessionNumber,
        Tags.StudyDate, Tags.ModalitiesInStudy, Tags.NumberOfStudyRelatedSeries, Tags.NumberOfStudyRelatedInstances);

    private static Study ToStudy(QueryMatch match)
    {
        DataSet found = match.Attributes;
        return new Study(
            found.GetString(Tags.StudyInstanceUID),
            match.PatientKey,
            found.GetString(Tags.PatientName),
            found.GetString(Tags.PatientID),
            found.GetString(Tags.PatientBirthDate),
            found.GetString(Tags.StudyDescription),
            found.GetString(Tags.AccessionNumber),
            found.GetString(Tags.StudyDate),
            found.GetStrings(Tags.ModalitiesInStudy),
            found.GetInt(Tags.NumberOfStudyRelatedSeries) ?? 0,
            found.GetInt(Tags.NumberOfStudyRelatedInstances) ?? 0,
            match.ReceivedAt,
            match.CallingAe);
    }

    private static Series ToSeries(DataSet found) => new(
        found.GetString(Tags.SeriesInstanceUID),
        found.GetInt(Tags.SeriesNumber),
        found.GetString(Tags.SeriesDescription),
        found.GetString(Tags.Modality),
        found.GetInt(Tags.NumberOfSeriesRelatedInstances) ?? 0);

    private static Instance ToInstance(DataSet found) => new(
        found.GetString(Tags.SOPInstanceUID),
        Frames: Math.Max(1, found.GetInt(Tags.NumberOfFrames) ?? 1),
        IsImage: found.GetInt(Tags.Rows) is not null);

    private ValueTask<List<DataSet>> FindAsync(QueryLevel level, DataSet keys, string? patient, CancellationToken cancellationToken)
    {
        Matches matches = queries.Find(new ArchiveQuery(level, keys) { PatientKey = patient });
        return matches.Select(match => match.Attributes).ToListAsync(cancellationToken);
    }

    /// <param name="Text">Words that each occur in a patient's name or ID, the accession number or the description.</param>
    /// <param name="Modality">One that the study holds.</param>
    /// <param name="Date">The study's, as YYYY-MM-DD.</param>
    /// <param name="Sort">A column's name, after a minus to sort downwards.</param>
    /// <param name="Page">Counted from 1.</param>
    public sealed record Search(string? Text, string? Modality, string? Date, string? Sort, long Page);

    public sealed record Study(
        string? Uid, string? Patient, string? PatientName, string? PatientId, string? BirthDate, string? Description, string? Accession,
        string? Date, string[] Modalities, int Series, int Instances, DateTimeOffset ArrivedAt, string? Sender);

    public sealed record Series(string? Uid, int? Number, string? Description, string? Modality, int Instances);

    public sealed record Instance(string? Uid, int Frames, bool IsImage);

    public sealed record StudyList(Study[] Items, int Offset, long Total);

    /// <param name="Study">Null if the address does not say which patient it means.</param>
    /// <param name="Series">That study's series.</param>
    /// <param name="Others">The studies of other patients that have the same UID.</param>
    public sealed record StudyDetail(Study? Study, Series[] Series, Study[] Others);
}
