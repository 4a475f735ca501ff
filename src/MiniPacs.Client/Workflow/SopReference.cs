using MiniPacs.Dicom;

namespace MiniPacs.Client;

/// <summary>An instance, as a procedure step or a commitment request names it.</summary>
public sealed record SopReference(string SopClassUid, string SopInstanceUid)
{
    /// <summary>The sequence item that refers to it (PS3.3 Table 10-11).</summary>
    public DataSet ToItem() =>
        new DataSet().Set(Tags.ReferencedSOPClassUID, SopClassUid).Set(Tags.ReferencedSOPInstanceUID, SopInstanceUid);
}
