using MiniPacs.Dicom;

namespace MiniPacs.Client;

/// <summary>One C-FIND, in the peer's archive or in its modality worklist.</summary>
public sealed record FindRequest
{
    private FindRequest(string sopClassUid, DataSet identifier)
    {
        SopClassUid = sopClassUid;
        Identifier = identifier;
    }

    public DataSet Identifier { get; }

    /// <summary>The query is cancelled after this many matches.</summary>
    public int? Limit { get; init; }

    /// <summary>How to read the matches, which may declare no character set.</summary>
    public ReadOptions Reading { get; init; } = ReadOptions.Default;

    internal string SopClassUid { get; }

    public static FindRequest InArchive(DicomQuery query) => new(query.FindSopClass, query.ToIdentifier());

    /// <summary>Asks for what a modality needs to perform a step, and for these keys (see <see cref="WorklistQuery.Key"/>).</summary>
    public static FindRequest InWorklist(IEnumerable<IdentifierKey> keys)
    {
        var identifier = new DataSet();
        foreach (IdentifierKey key in WorklistQuery.ReturnKeys.Concat(keys))
        {
            key.SetIn(identifier);
        }

        return new FindRequest(Uids.ModalityWorklistInformationModelFind, identifier);
    }
}
