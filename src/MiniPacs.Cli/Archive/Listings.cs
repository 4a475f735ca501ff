using System.Globalization;
using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Archive;

/// <summary>What <c>list</c> prints of each kind of item.</summary>
internal static class Listings
{
    // Enough of a version's name to tell it from the others, and for 'minipacs restore' to take it.
    private const int ShortNameLength = 12;

    public static Listing<QueryMatch, ListedStudyJson> Studies => new(
        "studies",
        [
            ("DATE", ValueOf(Tags.StudyDate)),
            ("PATIENT ID", ValueOf(Tags.PatientID)),
            ("NAME", ValueOf(Tags.PatientName)),
            ("MODALITIES", ValueOf(Tags.ModalitiesInStudy)),
            ("SERIES", ValueOf(Tags.NumberOfStudyRelatedSeries)),
            ("INSTANCES", ValueOf(Tags.NumberOfStudyRelatedInstances)),
            ("DESCRIPTION", ValueOf(Tags.StudyDescription)),
            ("STUDY UID", ValueOf(Tags.StudyInstanceUID)),
        ],
        ListedStudyJson.From,
        ArchiveCommandJsonContext.Default.ListedStudyJson);

    public static Listing<QueryMatch, ListedSeriesJson> Series => new(
        "series",
        [
            ("DATE", ValueOf(Tags.StudyDate)),
            ("PATIENT ID", ValueOf(Tags.PatientID)),
            ("NAME", ValueOf(Tags.PatientName)),
            ("NUMBER", ValueOf(Tags.SeriesNumber)),
            ("MODALITY", ValueOf(Tags.Modality)),
            ("INSTANCES", ValueOf(Tags.NumberOfSeriesRelatedInstances)),
            ("DESCRIPTION", ValueOf(Tags.SeriesDescription)),
            ("SERIES UID", ValueOf(Tags.SeriesInstanceUID)),
        ],
        ListedSeriesJson.From,
        ArchiveCommandJsonContext.Default.ListedSeriesJson);

    public static Listing<StoredInstance, InstanceJson> Instances => new(
        "instances",
        [
            ("RECEIVED", instance => LocalTime(instance.ReceivedAt)),
            ("FROM", instance => instance.CallingAe),
            ("PATIENT ID", instance => instance.PatientId),
            ("NAME", instance => instance.PatientName),
            ("MODALITY", instance => instance.Modality),
            ("SOP INSTANCE UID", instance => instance.SopInstanceUid),
            ("FILE", instance => RelativeIfBelow(instance.Path)),
        ],
        InstanceJson.From,
        ArchiveJsonContext.Default.InstanceJson);

    public static Listing<AsideVersion, AsideVersionJson> Aside => new(
        "versions set aside",
        [
            ("VERSION", aside => aside.Name[..ShortNameLength]),
            ("RECEIVED", aside => LocalTime(aside.Version.ReceivedAt)),
            ("FROM", aside => aside.Version.CallingAe),
            ("PATIENT ID", aside => aside.Version.PatientId),
            ("NAME", aside => aside.Version.PatientName),
            ("SOP INSTANCE UID", aside => aside.Version.SopInstanceUid),
            ("STUDY UID", aside => aside.Version.StudyInstanceUid),
            ("CURRENT IS", DescribeCurrent),
        ],
        AsideVersionJson.From,
        ArchiveJsonContext.Default.AsideVersionJson);

    public static Listing<AssociationRecord, AssociationRecord> Associations => new(
        "associations",
        [
            ("STARTED", entry => LocalTime(entry.StartedAt)),
            ("PEER", entry => entry.Peer),
            ("CALLING", entry => entry.CallingAe),
            ("CALLED", entry => entry.CalledAe),
            ("TLS", entry => entry.TlsVersion),
            ("STORED", entry => entry.Counts.Stored),
            ("WARNINGS", entry => entry.Warnings.Count),
            ("OUTCOME", entry => entry.Outcome),
            ("CAUSE", entry => DescribeCause(entry.Cause, entry.Message)),
        ],
        entry => entry,
        ArchiveJsonContext.Default.AssociationRecord);

    public static Listing<StoredStep, ListedStepJson> Steps => new(
        "procedure steps",
        [
            ("STARTED", step => step.Started),
            ("STATUS", step => step.Status),
            ("MODALITY", step => step.Modality),
            ("STATION", step => step.StationAe),
            ("PATIENT ID", step => step.PatientId),
            ("ACCESSION", step => step.AccessionNumber),
            ("INSTANCES", step => step.Instances),
            ("STEP UID", step => step.SopInstanceUid),
        ],
        ListedStepJson.From,
        ArchiveCommandJsonContext.Default.ListedStepJson);

    public static Listing<OutboxJob, OutboxJob> Outbox => new(
        "undelivered jobs",
        [
            ("QUEUED", job => LocalTime(job.QueuedAt)),
            ("TO", job => job.Destination),
            ("KIND", job => job.Kind),
            ("UID", job => job.SopInstanceUid ?? job.TransactionUid),
            ("STATE", job => job.State),
            ("ATTEMPTS", job => job.Attempts),
            ("CAUSE", job => DescribeCause(job.Cause, job.Message)),
        ],
        job => job,
        ArchiveJsonContext.Default.OutboxJob);

    private static Func<QueryMatch, object?> ValueOf(Tag tag) => match => string.Join(',', match.Attributes.GetStrings(tag));

    private static string LocalTime(DateTimeOffset time) =>
        time.ToLocalTime().ToString("yyyy-MM-dd HH:mm:ss", CultureInfo.InvariantCulture);

    /// <summary>The path, relative if it lies under the working folder.</summary>
    private static string RelativeIfBelow(string path)
    {
        string relative = Path.GetRelativePath(".", path);
        return relative.StartsWith("..", StringComparison.Ordinal) ? path : relative;
    }

    private static string DescribeCurrent(AsideVersion aside) => aside switch
    {
        { Current: null } => "none",
        { IsCurrent: true } => "the same",
        { IsUnrelated: true } => "another patient's",
        _ => "another version",
    };

    private static string DescribeCause(string? cause, string? message)
    {
        string?[] parts = [cause, message];
        return string.Join(": ", parts.OfType<string>());
    }
}
