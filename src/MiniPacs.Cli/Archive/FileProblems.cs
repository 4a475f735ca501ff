using MiniPacs.Archive;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Archive;

/// <summary>How <c>verify</c> and <c>reindex</c> show what is wrong with files.</summary>
internal static class FileProblems
{
    public static string Name(ProblemKind kind) => kind.ToString().ToLowerInvariant();

    public static void Print(IEnumerable<FileProblem> problems)
    {
        foreach (FileProblem problem in problems)
        {
            string instance = problem.SopInstanceUid is null ? "" : $" (instance {problem.SopInstanceUid})";
            Console.WriteLine(Terminal.Clean($"{Name(problem.Kind),-8} {problem.Path}{instance}: {problem.Detail}"));
        }
    }
}
