namespace MiniPacs.Archive;

/// <summary>How an attribute is stored and matched.</summary>
internal enum MatchKind
{
    Text,

    /// <summary>Text with several values, any of which may match.</summary>
    TextList,
    Uid,
    Date,
    Time,
    Number,

    /// <summary>A person's name, with a second column of case-folded component groups.</summary>
    Name,

    /// <summary>A person's name, with an indexed, case-folded column for each of its three component groups.</summary>
    IndexedName,
}

/// <summary>An attribute that the index holds.</summary>
/// <param name="Tag">Group in the high half, element in the low.</param>
/// <param name="Level">The entity that it describes.</param>
/// <param name="Column">Its column in that entity's table.</param>
/// <param name="Kind">How it is matched.</param>
/// <param name="Default">Whether QIDO-RS returns it unasked (PS3.18 10.6.3.3).</param>
/// <param name="Parent">The sequence in whose items it stands, or 0. <see cref="ItemColumn"/> says how they are stored.</param>
internal sealed record IndexedAttribute(uint Tag, QueryLevel Level, string Column, MatchKind Kind, bool Default = false, uint Parent = 0)
{
    public bool IsInSequence => Parent != 0;

    /// <summary>The first column has the value as it came. Any others have it in the forms that are matched.</summary>
    public string[] Columns { get; } = Kind switch
    {
        MatchKind.Name => [Column, Column + "_folded"],
        MatchKind.IndexedName => [Column, Column + "_alphabetic", Column + "_ideographic", Column + "_phonetic"],
        _ => [Column],
    };
}

/// <summary>
/// The indexed attributes. The model's columns, the writes and the matcher all follow this table, so a change to it needs
/// a migration (tools/add-migration.sh).
/// </summary>
internal static class AttributeCatalog
{
    private const uint RequestAttributes = 0x00400275;
    private const uint PatientComments = 0x00104000;
    private const uint StudyComments = 0x00324000;

    public static readonly IndexedAttribute[] All =
    [
        new(0x00100010, QueryLevel.Patient, "patient_name", MatchKind.IndexedName, Default: true),
        new(0x00100020, QueryLevel.Patient, "patient_id", MatchKind.Text, Default: true),
        new(0x00100021, QueryLevel.Patient, "issuer_of_patient_id", MatchKind.Text),
        new(0x00100030, QueryLevel.Patient, "patient_birth_date", MatchKind.Date, Default: true),
        new(0x00100032, QueryLevel.Patient, "patient_birth_time", MatchKind.Time),
        new(0x00100040, QueryLevel.Patient, "patient_sex", MatchKind.Text, Default: true),
        new(0x00101000, QueryLevel.Patient, "other_patient_ids", MatchKind.TextList),
        new(0x00101001, QueryLevel.Patient, "other_patient_names", MatchKind.Name),
        new(0x00102160, QueryLevel.Patient, "ethnic_group", MatchKind.Text),
        new(0x00104000, QueryLevel.Patient, "patient_comments", MatchKind.Text),

        new(0x00080020, QueryLevel.Study, "study_date", MatchKind.Date, Default: true),
        new(0x00080030, QueryLevel.Study, "study_time", MatchKind.Time, Default: true),
        new(0x00080050, QueryLevel.Study, "accession_number", MatchKind.Text, Default: true),
        new(0x00080090, QueryLevel.Study, "referring_physician_name", MatchKind.Name, Default: true),
        new(0x00080201, QueryLevel.Study, "timezone_offset", MatchKind.Text),
        new(0x00081030, QueryLevel.Study, "study_description", MatchKind.Text, Default: true),
        new(0x00081060, QueryLevel.Study, "reading_physician_names", MatchKind.Name),
        new(0x00081080, QueryLevel.Study, "admitting_diagnoses", MatchKind.TextList),
        new(0x00101010, QueryLevel.Study, "patient_age", MatchKind.Text),
        new(0x00101020, QueryLevel.Study, "patient_size", MatchKind.Number),
        new(0x00101030, QueryLevel.Study, "patient_weight", MatchKind.Number),
        new(0x0020000D, QueryLevel.Study, "study_instance_uid", MatchKind.Uid, Default: true),
        new(0x00200010, QueryLevel.Study, "study_id", MatchKind.Text, Default: true),
        new(0x00324000, QueryLevel.Study, "study_comments", MatchKind.Text),
        new(0x40080212, QueryLevel.Study, "interpretation_status_id", MatchKind.Text),

        new(0x00080021, QueryLevel.Series, "series_date", MatchKind.Date),
        new(0x00080031, QueryLevel.Series, "series_time", MatchKind.Time),
        new(0x00080060, QueryLevel.Series, "modality", MatchKind.Text, Default: true),
        new(0x00080070, QueryLevel.Series, "manufacturer", MatchKind.Text),
        new(0x00080080, QueryLevel.Series, "institution_name", MatchKind.Text),
        new(0x00081010, QueryLevel.Series, "station_name", MatchKind.Text),
        new(0x0008103E, QueryLevel.Series, "series_description", MatchKind.Text, Default: true),
        new(0x00081040, QueryLevel.Series, "department_name", MatchKind.Text),
        new(0x00081050, QueryLevel.Series, "performing_physician_names", MatchKind.Name),
        new(0x00081070, QueryLevel.Series, "operator_names", MatchKind.Name),
        new(0x00081090, QueryLevel.Series, "model_name", MatchKind.Text),
        new(0x00180015, QueryLevel.Series, "body_part_examined", MatchKind.Text),
        new(0x00181030, QueryLevel.Series, "protocol_name", MatchKind.Text),
        new(0x0020000E, QueryLevel.Series, "series_instance_uid", MatchKind.Uid, Default: true),
        new(0x00200011, QueryLevel.Series, "series_number", MatchKind.Number, Default: true),
        new(0x00200060, QueryLevel.Series, "laterality", MatchKind.Text),
        new(0x00400244, QueryLevel.Series, "procedure_step_start_date", MatchKind.Date, Default: true),
        new(0x00400245, QueryLevel.Series, "procedure_step_start_time", MatchKind.Time, Default: true),
        new(0x00400009, QueryLevel.Series, "scheduled_procedure_step_id", MatchKind.Text, Default: true, RequestAttributes),
        new(0x00401001, QueryLevel.Series, "requested_procedure_id", MatchKind.Text, Default: true, RequestAttributes),
        new(0x00080050, QueryLevel.Series, "request_accession_number", MatchKind.Text, Parent: RequestAttributes),
        new(0x00321060, QueryLevel.Series, "requested_procedure_description", MatchKind.Text, Parent: RequestAttributes),
        new(0x00400007, QueryLevel.Series, "scheduled_procedure_step_description", MatchKind.Text, Parent: RequestAttributes),

        new(0x00080008, QueryLevel.Instance, "image_type", MatchKind.TextList),
        new(0x00080016, QueryLevel.Instance, "sop_class_uid", MatchKind.Uid, Default: true),
        new(0x00080018, QueryLevel.Instance, "sop_instance_uid", MatchKind.Uid, Default: true),
        new(0x00080022, QueryLevel.Instance, "acquisition_date", MatchKind.Date),
        new(0x00080023, QueryLevel.Instance, "content_date", MatchKind.Date),
        new(0x00080032, QueryLevel.Instance, "acquisition_time", MatchKind.Time),
        new(0x00080033, QueryLevel.Instance, "content_time", MatchKind.Time),
        new(0x00200012, QueryLevel.Instance, "acquisition_number", MatchKind.Number),
        new(0x00200013, QueryLevel.Instance, "instance_number", MatchKind.Number, Default: true),
        new(0x00280008, QueryLevel.Instance, "number_of_frames", MatchKind.Number, Default: true),
        new(0x00280010, QueryLevel.Instance, "pixel_rows", MatchKind.Number, Default: true),
        new(0x00280011, QueryLevel.Instance, "pixel_columns", MatchKind.Number, Default: true),
        new(0x00280100, QueryLevel.Instance, "bits_allocated", MatchKind.Number, Default: true),
    ];

    /// <summary>
    /// The attributes in a level's table. A study repeats its patient's, so that it keeps the name under which it was made
    /// and a study query reads one table.
    /// </summary>
    public static IndexedAttribute[] StoredAt(QueryLevel level)
    {
        bool withPatient = level == QueryLevel.Study;
        return Array.FindAll(All, attribute => attribute.Level == level || (withPatient && attribute.Level == QueryLevel.Patient));
    }

    /// <summary>How much of a value the index holds.</summary>
    public static int MaxLengthOf(uint tag) =>
        tag is PatientComments or StudyComments ? StorableValue.MaxCommentLength : StorableValue.MaxLength;

    public static string Table(QueryLevel level) => level switch
    {
        QueryLevel.Patient => "patient",
        QueryLevel.Study => "study",
        QueryLevel.Series => "series",
        _ => "instance",
    };
}
