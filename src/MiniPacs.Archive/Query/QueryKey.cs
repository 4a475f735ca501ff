using MiniPacs.Dicom;

namespace MiniPacs.Archive;

/// <summary>An attribute that a query can return: a column of the catalog, or a value worked out from the rows below.</summary>
/// <param name="Tag">The attribute.</param>
/// <param name="Level">The highest level at which it can be asked for.</param>
/// <param name="Default">Whether QIDO-RS returns it unasked.</param>
/// <param name="Sql">Its value as text. <c>{patient}</c> stands for the patient's row id.</param>
internal sealed record QueryKey(Tag Tag, QueryLevel Level, bool Default, string Sql)
{
    private const string SeriesOfStudy = "series s WHERE s.study_ref = study.id";
    private const string InstancesOfStudy = "series s JOIN instance i ON i.series_ref = s.id WHERE s.study_ref = study.id";
    private const string SeriesOfPatient = "study t JOIN series s ON s.study_ref = t.id";
    private const string InstancesOfPatient = SeriesOfPatient + " JOIN instance i ON i.series_ref = s.id WHERE t.patient_ref = {patient}";
    private const string InstancesOfSeries = "instance i WHERE i.series_ref = series.id";

    public static readonly QueryKey[] All =
    [
        .. Array.ConvertAll(AttributeCatalog.All, FromCatalog),
        Count(Tags.NumberOfPatientRelatedStudies, QueryLevel.Patient, "study t WHERE t.patient_ref = {patient}"),
        Count(Tags.NumberOfPatientRelatedSeries, QueryLevel.Patient, SeriesOfPatient + " WHERE t.patient_ref = {patient}"),
        Count(Tags.NumberOfPatientRelatedInstances, QueryLevel.Patient, InstancesOfPatient),
        Count(Tags.NumberOfStudyRelatedSeries, QueryLevel.Study, SeriesOfStudy),
        Count(Tags.NumberOfStudyRelatedInstances, QueryLevel.Study, InstancesOfStudy),
        Count(Tags.NumberOfSeriesRelatedInstances, QueryLevel.Series, InstancesOfSeries),
        Gathered(Tags.ModalitiesInStudy, MatchKind.Text, "s.modality", SeriesOfStudy) with { Default = true },
        Gathered(Tags.SOPClassesInStudy, MatchKind.Uid, "i.sop_class_uid", InstancesOfStudy),
        new(Tags.InstanceAvailability, QueryLevel.Study, Default: true, "'ONLINE'"),
        new(Tags.AvailableTransferSyntaxUID, QueryLevel.Instance, Default: true, "transfer_syntax_uid") { Kind = MatchKind.Uid },
    ];

    /// <summary>
    /// Attributes of a series that viewers ask of a study. The study matches if any of its series does, and answers with the value
    /// of the first that does.
    /// </summary>
    public static readonly QueryKey[] OfAnySeries =
    [
        FromSeries(Tags.Modality), FromSeries(Tags.InstitutionName), FromSeries(Tags.StationName),
        FromSeries(Tags.InstitutionalDepartmentName), FromSeries(Tags.PerformingPhysicianName), FromSeries(Tags.BodyPartExamined),
    ];

    /// <summary>How it is matched; null if it is only returned.</summary>
    public MatchKind? Kind { get; init; }

    /// <summary>The sequence in whose item it stands.</summary>
    public Tag? Parent { get; init; }

    /// <summary>For a value taken from lower rows: their column, and the rows. Any one of them may match.</summary>
    public (string Column, string Rows)? Below { get; init; }

    public static QueryKey? Find(Tag tag, Tag? parent = null) => Array.Find(All, key => key.Tag == tag && key.Parent == parent);

    /// <summary>The key that answers for an attribute in a query at this level, or null.</summary>
    public static QueryKey? At(QueryLevel level, Tag tag)
    {
        QueryKey? own = Find(tag);
        if (own is not null && own.Level <= level)
        {
            return own;
        }

        return Array.Find(OfAnySeries, key => key.Tag == tag && key.Level == level);
    }

    /// <summary>The value of the first series that meets a condition. Adding zero keeps the planner from walking all by id.</summary>
    public static string FirstOf(string column, string rows, string condition) =>
        $"(SELECT {column} FROM {rows} AND {condition} ORDER BY s.id + 0 LIMIT 1)";

    /// <summary>The calling title of the first instance at or below a row.</summary>
    public static string SenderSql(QueryLevel level)
    {
        string? instances = level switch
        {
            QueryLevel.Patient => InstancesOfPatient,
            QueryLevel.Study => InstancesOfStudy,
            QueryLevel.Series => InstancesOfSeries,
            _ => null,
        };
        return instances is null ? "instance.calling_ae" : $"(SELECT i.calling_ae FROM {instances} ORDER BY i.id + 0 LIMIT 1)";
    }

    public static Tag UniqueKey(QueryLevel level) => level switch
    {
        QueryLevel.Patient => Tags.PatientID,
        QueryLevel.Study => Tags.StudyInstanceUID,
        QueryLevel.Series => Tags.SeriesInstanceUID,
        _ => Tags.SOPInstanceUID,
    };

    private static QueryKey FromCatalog(IndexedAttribute attribute) =>
        new(new Tag(attribute.Tag), attribute.Level, attribute.Default, attribute.Column)
        {
            Kind = attribute.Kind,
            Parent = attribute.IsInSequence ? new Tag(attribute.Parent) : null,
        };

    private static QueryKey Count(Tag tag, QueryLevel level, string rows) =>
        new(tag, level, Default: level != QueryLevel.Patient, $"(SELECT CAST(count(*) AS text) FROM {rows})");

    private static QueryKey FromSeries(Tag tag)
    {
        QueryKey own = Find(tag)!;
        string column = "s." + own.Sql;
        return new QueryKey(tag, QueryLevel.Study, Default: false, FirstOf(column, SeriesOfStudy, column + " IS NOT NULL"))
        {
            Kind = own.Kind,
            Below = (column, SeriesOfStudy),
        };
    }

    /// <summary>A key of a study whose values are all the distinct ones of a column in its lower rows.</summary>
    private static QueryKey Gathered(Tag tag, MatchKind kind, string column, string rows) =>
        new(tag, QueryLevel.Study, Default: false,
            $"(SELECT string_agg(v, '\\') FROM (SELECT DISTINCT {column} AS v FROM {rows} ORDER BY v) AS found)")
        {
            Kind = kind,
            Below = (column, rows),
        };
}
