using MiniPacs.Archive;

namespace MiniPacs.Cli.Archive;

internal sealed record FileProblemJson(string Kind, string Path, string? SopInstanceUid, string Detail)
{
    public static FileProblemJson From(FileProblem problem) =>
        new(FileProblems.Name(problem.Kind), problem.Path, problem.SopInstanceUid, problem.Detail);
}

/// <summary>What <c>verify --json</c> prints.</summary>
internal sealed record VerifyJson(long Instances, long EarlierVersions, long Unsettled, IReadOnlyList<FileProblemJson> Problems);

/// <summary>What <c>reindex --json</c> prints.</summary>
internal sealed record ReindexJson(long Instances, long JournalEntries, IReadOnlyList<FileProblemJson> Problems);
