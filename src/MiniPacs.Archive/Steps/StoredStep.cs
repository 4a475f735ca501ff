using MiniPacs.Dicom;

namespace MiniPacs.Archive;

/// <summary>The main facts of a stored procedure step. What the modality did not report is null.</summary>
public sealed class StoredStep
{
    private const int DateLength = 8;
    private const int TimeLength = 6;

    private StoredStep(DicomFile file)
    {
        DataSet step = file.ReadDataSet();
        DataSet? order = step.GetItem(Tags.ScheduledStepAttributesSequence);
        Path = file.Path;
        SavedAt = file.Modified;
        SopInstanceUid = file.SopInstanceUid;
        Status = step.GetString(Tags.PerformedProcedureStepStatus);
        Modality = step.GetString(Tags.Modality);
        StationAe = step.GetString(Tags.PerformedStationAETitle);
        PatientId = step.GetString(Tags.PatientID);
        PatientName = step.GetString(Tags.PatientName);
        AccessionNumber = order?.GetString(Tags.AccessionNumber);
        StudyInstanceUid = order?.GetString(Tags.StudyInstanceUID);
        Started = ToIso8601(step.GetString(Tags.PerformedProcedureStepStartDate), step.GetString(Tags.PerformedProcedureStepStartTime));
        Ended = ToIso8601(step.GetString(Tags.PerformedProcedureStepEndDate), step.GetString(Tags.PerformedProcedureStepEndTime));
        Instances = step.GetItems(Tags.PerformedSeriesSequence).Sum(CountInstances);
    }

    public string Path { get; }

    public DateTime SavedAt { get; }

    public string? SopInstanceUid { get; }

    public string? Status { get; }

    public string? Modality { get; }

    public string? StationAe { get; }

    public string? PatientId { get; }

    public string? PatientName { get; }

    /// <summary>That of the first order, if the step was performed for several. So is <see cref="StudyInstanceUid"/>.</summary>
    public string? AccessionNumber { get; }

    public string? StudyInstanceUid { get; }

    /// <summary>By the modality's own clock, in the form of ISO 8601 without a zone. So is <see cref="Ended"/>.</summary>
    public string? Started { get; }

    public string? Ended { get; }

    /// <summary>How many instances the modality says it has made.</summary>
    public int Instances { get; }

    /// <summary>Reads one of <see cref="ProcedureStepStore.Files"/>. A server may be changing the step meanwhile.</summary>
    /// <exception cref="DicomFormatException">The file is damaged.</exception>
    /// <exception cref="IOException">The file cannot be read.</exception>
    public static StoredStep Read(string path)
    {
        try
        {
            return new StoredStep(DicomFile.Open(path));
        }
        catch (IOException) when (File.Exists(path))
        {
            // A server has replaced the file while it was being read.
            return new StoredStep(DicomFile.Open(path));
        }
    }

    private static int CountInstances(DataSet series) =>
        series.GetItems(Tags.ReferencedImageSequence).Count + series.GetItems(Tags.ReferencedNonImageCompositeSOPInstanceSequence).Count;

    private static string? ToIso8601(string? date, string? time)
    {
        if (date is not { Length: DateLength })
        {
            return null;
        }

        string clock = (time ?? "").Replace(":", "", StringComparison.Ordinal).PadRight(TimeLength, '0');
        return $"{date[..4]}-{date[4..6]}-{date[6..]}T{clock[..2]}:{clock[2..4]}:{clock[4..6]}";
    }
}
