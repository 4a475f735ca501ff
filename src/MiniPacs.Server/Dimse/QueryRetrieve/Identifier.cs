using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>The data set of a C-FIND, C-MOVE or C-GET: a level and its keys.</summary>
internal sealed record Identifier(QueryLevel Level, DataSet Keys)
{
    public string LevelName => Level switch
    {
        QueryLevel.Patient => "PATIENT",
        QueryLevel.Study => "STUDY",
        QueryLevel.Series => "SERIES",
        _ => "IMAGE",
    };

    /// <exception cref="QueryException">The level is missing, or is not one of the information model.</exception>
    public static async Task<Identifier> ReadAsync(DimseRequest request, ReadOptions options)
    {
        DataSet keys = await request.ReadDataSetAsync(options);
        QueryLevel level = ParseLevel(keys.GetString(Tags.QueryRetrieveLevel), IsPatientRoot(request.Context.AbstractSyntax));
        keys.Remove(Tags.QueryRetrieveLevel);
        return new Identifier(level, keys);
    }

    private static bool IsPatientRoot(string sopClass) => sopClass
        is Uids.PatientRootQueryRetrieveInformationModelFind
        or Uids.PatientRootQueryRetrieveInformationModelMove
        or Uids.PatientRootQueryRetrieveInformationModelGet;

    private static QueryLevel ParseLevel(string? name, bool isPatientRoot)
    {
        if (string.IsNullOrEmpty(name))
        {
            throw new QueryException(Tags.QueryRetrieveLevel, "is missing", "Every query and retrieve names its level.");
        }

        QueryLevel? level = name.ToUpperInvariant() switch
        {
            "PATIENT" when isPatientRoot => QueryLevel.Patient,
            "STUDY" => QueryLevel.Study,
            "SERIES" => QueryLevel.Series,
            "IMAGE" => QueryLevel.Instance,
            _ => null,
        };
        if (level is null)
        {
            string levels = isPatientRoot ? "PATIENT/STUDY/SERIES/IMAGE" : "STUDY/SERIES/IMAGE";
            throw new QueryException(Tags.QueryRetrieveLevel, $"must be {levels}", "Only Patient Root has a PATIENT level.");
        }

        return level.Value;
    }
}
