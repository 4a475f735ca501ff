using System.Data.Common;
using MiniPacs.Dicom;

namespace MiniPacs.Archive;

/// <summary>A study as the index has it. Its UID and <paramref name="PatientKey"/> together name it, also after a rebuild.</summary>
/// <param name="StudyInstanceUid">Two patients can share it by mistake, and then have a study each.</param>
/// <param name="PatientKey">32 hexadecimal digits: a hash of Patient ID and issuer, or of name and birth date where there is no ID.</param>
public sealed record StoredStudy(string StudyInstanceUid, string PatientKey)
{
    public string? PatientId { get; init; }

    public string? IssuerOfPatientId { get; init; }

    public string? PatientName { get; init; }

    public string? PatientBirthDate { get; init; }
}

/// <summary>Finds the studies that a UID stands for.</summary>
public sealed class StudyReader
{
    private const string Select = $"SELECT {InstanceRows.PatientKey}, patient_id, issuer_of_patient_id, patient_name, patient_birth_date "
        + "FROM study WHERE study_instance_uid = @p0 ORDER BY id";

    private readonly IndexDatabase database;

    internal StudyReader(IndexDatabase database) => this.database = database;

    /// <summary>Oldest first. More than one means that the UID spans several patients.</summary>
    public async Task<IReadOnlyList<StoredStudy>> WithUidAsync(string studyInstanceUid, CancellationToken cancellationToken = default)
    {
        string uid = StorableValue.Of(studyInstanceUid) ?? "";
        return await database.QueryAsync(Select, [uid], row => Read(row, uid), cancellationToken);
    }

    /// <summary>
    /// The studies with this UID that can be those of the patient in a data set, such as a procedure step. Devices leave out the
    /// issuer or the birth date in one message and send it in the next, so short of an exact match an empty one fits any.
    /// </summary>
    public async Task<IReadOnlyList<StoredStudy>> OfPatientAsync(
        string studyInstanceUid, DataSet patient, CancellationToken cancellationToken = default)
    {
        string? id = StorableValue.Of(patient.GetString(Tags.PatientID));
        string name = CanonicalValue.Name(StorableValue.Of(patient.GetString(Tags.PatientName)) ?? "");

        // A patient is known by an ID and its issuer or, without an ID, by name and birth date. The second of each is the qualifier.
        string? qualifier = id is null
            ? CanonicalValue.Date(patient.GetString(Tags.PatientBirthDate) ?? "")
            : StorableValue.Of(patient.GetString(Tags.IssuerOfPatientID));

        IReadOnlyList<StoredStudy> all = await WithUidAsync(studyInstanceUid, cancellationToken);
        List<StoredStudy> alike = [.. all.Where(HasIdOrName)];
        List<StoredStudy> exact = alike.FindAll(study => QualifierOf(study) == qualifier);
        if (exact.Count > 0)
        {
            return exact;
        }

        return alike.FindAll(study => qualifier is null || QualifierOf(study) is null);

        bool HasIdOrName(StoredStudy study) =>
            study.PatientId == id && (id is not null || CanonicalValue.Name(study.PatientName ?? "") == name);

        string? QualifierOf(StoredStudy study) => id is null ? study.PatientBirthDate : study.IssuerOfPatientId;
    }

    private static StoredStudy Read(DbDataReader row, string uid) => new(uid, PatientKey: row.GetString(0))
    {
        PatientId = row.GetStringOrNull(1),
        IssuerOfPatientId = row.GetStringOrNull(2),
        PatientName = row.GetStringOrNull(3),
        PatientBirthDate = row.GetStringOrNull(4),
    };
}
