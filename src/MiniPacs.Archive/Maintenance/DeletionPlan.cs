namespace MiniPacs.Archive;

/// <summary>What a deletion is to remove. It is fixed when it is made, so whatever arrives while a user reads it stays.</summary>
public sealed class DeletionPlan
{
    internal DeletionPlan(List<StudyDeletion> deletions, long latestCursor)
    {
        Deletions = deletions;
        LatestCursor = latestCursor;
    }

    public IEnumerable<StoredStudy> Studies => Deletions.Select(deletion => deletion.Study);

    /// <summary>The versions in <c>aside</c> that go with the studies.</summary>
    public IEnumerable<AsideVersion> AsideVersions => Deletions.SelectMany(deletion => deletion.Aside);

    public DeletionReport Totals => new(
        Instances: Deletions.Sum(deletion => deletion.Instances),
        AsideFiles: AsideVersions.Count(),
        Bytes: Deletions.Sum(deletion => deletion.Bytes) + AsideVersions.Sum(aside => aside.Version.FileLength));

    internal List<StudyDeletion> Deletions { get; }

    /// <summary>Instances with a higher cursor stay.</summary>
    internal long LatestCursor { get; }
}

/// <summary>One study of a plan, with the number and the size of its current instances, and its earlier versions.</summary>
internal sealed record StudyDeletion(StoredStudy Study, long Instances, long Bytes, List<AsideVersion> Aside);

/// <summary>What a deletion removes.</summary>
/// <param name="Instances">Current instances.</param>
/// <param name="AsideFiles">Earlier versions.</param>
/// <param name="Bytes">The size of all their files.</param>
public sealed record DeletionReport(long Instances, long AsideFiles, long Bytes);

/// <summary>The studies that a deletion has removed. Under a <see cref="RetentionRule"/> they may be fewer than were planned.</summary>
public sealed record DeletionResult(IReadOnlyList<StoredStudy> Studies, DeletionReport Totals);
