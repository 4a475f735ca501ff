using MiniPacs.Archive;

namespace MiniPacs.Pacs;

/// <summary>All that a deletion will remove. It is fixed when it is made, so whatever arrives while a user reads it stays.</summary>
public sealed class StudyDeletionPlan
{
    internal StudyDeletionPlan(
        IReadOnlyList<QueryMatch> matches, IReadOnlyList<StoredStudy> studies, DeletionPlan instances, IReadOnlyList<string> stepFiles)
    {
        Matches = matches;
        Studies = studies;
        Instances = instances;
        StepFiles = stepFiles;
    }

    /// <summary>The selected studies that are in the index, with the selection's return keys.</summary>
    public IReadOnlyList<QueryMatch> Matches { get; }

    /// <summary>Those studies, and then the named ones of which only earlier versions are left.</summary>
    public IReadOnlyList<StoredStudy> Studies { get; }

    /// <summary>The earlier versions of instances that go with the studies.</summary>
    public IEnumerable<AsideVersion> AsideVersions => Instances.AsideVersions;

    /// <summary>The UIDs under which the studies of several patients will go.</summary>
    public IEnumerable<SharedUid> SharedUids => SharedUid.Among(Studies);

    public DeletionReport Totals => Instances.Totals;

    public int ProcedureSteps => StepFiles.Count;

    internal DeletionPlan Instances { get; }

    internal IReadOnlyList<string> StepFiles { get; }
}
