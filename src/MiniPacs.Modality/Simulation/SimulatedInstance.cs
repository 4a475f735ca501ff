using MiniPacs.Client;
using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>One planned instance.</summary>
public sealed class SimulatedInstance
{
    internal const string NamePrefix = "IM";

    private readonly SimulatedStudy study;
    private readonly int indexInStudy;
    private readonly int number;

    internal SimulatedInstance(SimulatedStudy study, int indexInStudy, int number)
    {
        this.study = study;
        this.indexInStudy = indexInStudy;
        this.number = number;
    }

    /// <summary>IM000001 for the first.</summary>
    public string Name => NameOf(number);

    public string SopClassUid => study.Device.SopClassUid;

    public string SopInstanceUid => study.InstanceUid(indexInStudy);

    public string SeriesInstanceUid => study.SeriesUid;

    public string StudyInstanceUid => study.StudyUid;

    public OutgoingObject ToOutgoing() => OutgoingObject.FromDataSet(Name, SopClassUid, SopInstanceUid, Create);

    /// <summary>Makes the data set anew, with native pixels. Any thread may call this.</summary>
    public DataSet Create() => study.Create(indexInStudy);

    internal static string NameOf(long number) => $"{NamePrefix}{number:D6}";
}
