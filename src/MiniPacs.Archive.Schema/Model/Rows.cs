namespace MiniPacs.Archive;

// The structure of each table. The DICOM attributes are shadow properties, added from the catalog. Times are microseconds
// since 1970, UTC.

/// <summary>The one row that says which archive an index speaks for.</summary>
internal sealed class InfoRow
{
    public required string ArchiveId { get; set; }

    /// <summary>New with each rebuild, and repeated in the folder's manifest.</summary>
    public required string IndexId { get; set; }

    /// <summary>See <see cref="FlushCount"/>.</summary>
    public long Flushes { get; set; }

    /// <summary>Instances up to this id were indexed before some columns existed, and their files have yet to be read for those.</summary>
    public long BackfillUntil { get; set; }

    /// <summary>1 once the journal's entries that came with an upgrade or a rebuild have their sightings, and 0 until then.</summary>
    public long SightingsComplete { get; set; }
}

/// <summary>A patient, study or series.</summary>
internal abstract class ParentRow
{
    public long Id { get; set; }

    /// <summary>A hash of the attribute values last written, which spares an update for each further instance.</summary>
    public long Digest { get; set; }

    public long ReceivedAt { get; set; }
}

internal sealed class PatientRow : ParentRow
{
    /// <summary>A hash of ID and issuer, or of name and birth date where there is no ID.</summary>
    public required string PatientKey { get; set; }
}

internal sealed class StudyRow : ParentRow
{
    public long PatientRef { get; set; }
}

internal sealed class SeriesRow : ParentRow
{
    public long StudyRef { get; set; }
}

internal sealed class InstanceRow
{
    /// <summary>Grows in the order of commits, and is never used twice.</summary>
    public long Id { get; set; }

    public long SeriesRef { get; set; }

    public required string Path { get; set; }

    public required string TransferSyntaxUid { get; set; }

    public long DataSetOffset { get; set; }

    public long DataSetLength { get; set; }

    public required string Checksum { get; set; }

    public long ReceivedAt { get; set; }

    public string? CallingAe { get; set; }

    public string? AssociationId { get; set; }

    /// <summary>The name in this very file, which may be spelled otherwise than its study's.</summary>
    public string? OwnPatientName { get; set; }
}

/// <summary>A file that has left the index and has yet to be moved aside or, with no target, deleted.</summary>
internal sealed class RetiredFileRow
{
    public required string Path { get; set; }

    public string? Target { get; set; }
}

internal sealed class AssociationRow
{
    public long Id { get; set; }

    public required string AssociationId { get; set; }

    /// <summary>The process that has it open; null once it has ended.</summary>
    public string? Run { get; set; }

    public long StartedAt { get; set; }

    public long? EndedAt { get; set; }

    public required string Peer { get; set; }

    public string? CallingAe { get; set; }

    public string? CalledAe { get; set; }

    public required string Outcome { get; set; }

    public string? Cause { get; set; }

    /// <summary>The whole <see cref="AssociationRecord"/>, as JSON.</summary>
    public required string Details { get; set; }
}

/// <summary>The latest connection of one kind with one peer. See <see cref="Sighting"/>.</summary>
internal sealed class SightingRow
{
    /// <summary>A hash of what tells this peer and this kind of connection from others.</summary>
    public required string SightingKey { get; set; }

    /// <summary>See <see cref="SightingPool"/>.</summary>
    public long Pool { get; set; }

    public required string Address { get; set; }

    public long FirstStartedAt { get; set; }

    public long StartedAt { get; set; }

    /// <summary>The whole <see cref="Sighting"/>, as JSON.</summary>
    public required string Details { get; set; }
}

/// <summary>What one destination is to get, or has got, of one instance or commitment transaction. See <see cref="JobRow"/>.</summary>
internal sealed class OutboxJobRow
{
    public long Id { get; set; }

    public required string Subject { get; set; }

    public required string Destination { get; set; }

    public required string Version { get; set; }

    public long JobKey { get; set; }

    public required string Kind { get; set; }

    public required string State { get; set; }

    public long QueuedAt { get; set; }

    public string? Origin { get; set; }

    public long Repeats { get; set; }

    public long Attempts { get; set; }

    public long? AttemptedAt { get; set; }

    public string? Cause { get; set; }

    public string? Message { get; set; }

    /// <summary>The <see cref="OutboxClaim"/> that has it. The name begins with the id of its server's run.</summary>
    public string? Claim { get; set; }

    /// <summary>When its claim expires, or its pause after a failure ends, by the database's clock. Zero if it has neither.</summary>
    public long HeldUntil { get; set; }

    public long? FileKey { get; set; }

    public string? StudyUid { get; set; }

    public string? Request { get; set; }
}

/// <summary>A destination that has had an outage. See <see cref="DestinationRows"/>.</summary>
internal sealed class OutboxDestinationRow
{
    public required string Title { get; set; }

    /// <summary>Null once the outage is over.</summary>
    public string? Cause { get; set; }

    public string? Message { get; set; }

    /// <summary>How often a user has asked for its jobs to be tried again.</summary>
    public long Retries { get; set; }
}
