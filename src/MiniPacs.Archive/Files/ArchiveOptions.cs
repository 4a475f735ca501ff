namespace MiniPacs.Archive;

/// <summary>Where an archive is and how it stores.</summary>
/// <param name="Store">The archive's folder.</param>
public sealed record ArchiveOptions(string Store)
{
    internal static readonly TimeSpan DefaultIndexTimeout = TimeSpan.FromSeconds(20);

    /// <summary>A <c>postgres://</c> URL, or null for the SQLite index inside the folder.</summary>
    public string? Index { get; init; }

    /// <summary>False acknowledges an instance without flushing it, so that a power cut can lose it.</summary>
    public bool Fsync { get; init; } = true;

    public DuplicatePolicy OnDuplicate { get; init; } = DuplicatePolicy.Replace;

    /// <summary>The Specific Character Set assumed for a data set that declares none. It is recorded in each stored file.</summary>
    public string? FallbackCharacterSet { get; init; }

    /// <summary>The journal keeps this many of the newest associations.</summary>
    public int JournalMaxEntries { get; init; } = 100_000;

    /// <summary>The journal drops associations that ended longer ago than this. Null sets no age limit.</summary>
    public TimeSpan? JournalMaxAge { get; init; }

    /// <summary>
    /// Opening waits for a database that cannot be reached yet, instead of failing. It waits without end for an archive that is known
    /// to be in PostgreSQL, and for half a minute for a new one, whose URL may be wrong.
    /// </summary>
    public bool WaitForIndex { get; init; }

    /// <summary>Notes when a known instance comes again, so that its study does not count as old.</summary>
    public bool NotesRepeats { get; init; }

    public TimeProvider Clock { get; init; } = TimeProvider.System;

    /// <summary>A folder of files is closed at this count, which bounds what a start after a crash has to read.</summary>
    internal int FilesPerSegment { get; init; } = 1000;

    /// <summary>How long a store or a query waits for PostgreSQL. The timeouts of its connections are fractions of this.</summary>
    internal TimeSpan IndexTimeout { get; init; } = DefaultIndexTimeout;

    internal Disk Disk { get; init; } = new();

    // The generated text would show the index's password.
    public override string ToString() => Store;
}

/// <summary>What happens when an instance arrives again with other bytes. The numbers are stored in files.</summary>
public enum DuplicatePolicy
{
    /// <summary>The newcomer becomes current, and the earlier file is set aside.</summary>
    Replace = 0,

    /// <summary>The earlier file stays current, and the newcomer is set aside.</summary>
    Keep = 1,

    /// <summary>The newcomer is refused.</summary>
    Refuse = 2,
}
