using MiniPacs.Dicom;

namespace MiniPacs.Client;

/// <summary>The levels of the Query/Retrieve information models, from the highest to the lowest (PS3.4 C.6).</summary>
public enum QueryRetrieveLevel
{
    Patient,
    Study,
    Series,
    Image,
}

/// <summary>What a C-FIND, C-MOVE or C-GET asks of the peer's archive.</summary>
public sealed record DicomQuery(QueryRetrieveLevel Level, IReadOnlyList<IdentifierKey> Keys)
{
    /// <summary>Whether to use the Patient Root model, which the patient level needs, instead of Study Root.</summary>
    public bool PatientRoot { get; init; } = Level == QueryRetrieveLevel.Patient;

    /// <summary>The level as an identifier spells it.</summary>
    internal string LevelCode => Level.ToString().ToUpperInvariant();

    internal string FindSopClass =>
        PatientRoot ? Uids.PatientRootQueryRetrieveInformationModelFind : Uids.StudyRootQueryRetrieveInformationModelFind;

    internal string MoveSopClass =>
        PatientRoot ? Uids.PatientRootQueryRetrieveInformationModelMove : Uids.StudyRootQueryRetrieveInformationModelMove;

    internal string GetSopClass =>
        PatientRoot ? Uids.PatientRootQueryRetrieveInformationModelGet : Uids.StudyRootQueryRetrieveInformationModelGet;

    /// <summary>The level and the keys as a data set. Of two keys for one attribute, the later one holds.</summary>
    internal DataSet ToIdentifier()
    {
        var identifier = new DataSet();
        foreach (IdentifierKey key in Keys)
        {
            key.SetIn(identifier);
        }

        return identifier.Set(Tags.QueryRetrieveLevel, LevelCode);
    }
}
