namespace MiniPacs.Archive;

/// <summary>Something wrong with one file.</summary>
/// <param name="Kind">What is wrong.</param>
/// <param name="Path">Absolute.</param>
/// <param name="SopInstanceUid">The instance that it holds or should hold, where that is known.</param>
/// <param name="Detail">What is wrong, in words.</param>
public sealed record FileProblem(ProblemKind Kind, string Path, string? SopInstanceUid, string Detail);

public enum ProblemKind
{
    /// <summary>In the index, but not on disk.</summary>
    Missing,

    /// <summary>Its bytes are not those that were stored.</summary>
    Changed,

    /// <summary>On disk, but not part of the archive.</summary>
    Stray,

    /// <summary>It could not be read, so nothing is known of its bytes.</summary>
    Unreadable,
}
