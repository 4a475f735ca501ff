using MiniPacs.Client;
using MiniPacs.CommandLine;
using MiniPacs.Network;

namespace MiniPacs.Cli.Network;

/// <summary>Prints how a move or a get ended.</summary>
/// <param name="Delivered">What happened to the objects that arrived, such as "moved to VIEWER".</param>
/// <param name="Remedy">What to try if objects did not arrive.</param>
internal sealed record RetrieveOutput(string Delivered, string Remedy)
{
    /// <summary>For the JSON of get: where the objects are.</summary>
    public IReadOnlyList<FetchedFileJson>? Files { get; init; }

    /// <summary>Prints the result, and ends the command with an error unless everything was delivered.</summary>
    public async Task<int> PrintAsync(RetrieveResult result, bool asJson)
    {
        string? problem = FindProblem(result);
        if (asJson)
        {
            await JsonOutput.WriteAsync(ToJson(result, problem), NetworkJsonContext.Default.RetrieveJson);
        }
        else
        {
            foreach (string uid in result.FailedUids)
            {
                Console.WriteLine("FAILED   " + Terminal.Clean(uid));
            }

            Console.WriteLine(Summary(result));
        }

        if (problem is not null)
        {
            throw new CommandException(Terminal.Clean(problem), ExitCode.Failed);
        }

        return ExitCode.Success;
    }

    private string? FindProblem(RetrieveResult result) => result.Outcome switch
    {
        RetrieveOutcome.Delivered => null,
        RetrieveOutcome.NoMatch => "Nothing on the peer matches these keys. Look them up with 'minipacs find'.",
        RetrieveOutcome.RequestFailed => $"The peer answered with status {FinalStatus.Explain(result.Final)}",
        _ => $"The peer answered with status {FinalStatus.Explain(result.Final)} {Remedy}",
    };

    private string Summary(RetrieveResult result)
    {
        DimseCommand final = result.Final;
        if (final.Completed is null && result.Outcome == RetrieveOutcome.Delivered)
        {
            return $"The objects were {Delivered}; the peer gave no count.";
        }

        int delivered = (final.Completed ?? 0) + (final.Warned ?? 0);
        string warned = final.Warned > 0 ? $", {final.Warned} of them with a warning" : "";
        string failed = final.Failed > 0 ? $", {final.Failed} failed" : "";
        return $"{delivered} {Delivered}{warned}{failed}.";
    }

    private RetrieveJson ToJson(RetrieveResult result, string? problem) => new(
        NetworkJsonContext.Schema,
        result.Final.Status.ToString(),
        result.Final.Completed,
        result.Final.Warned,
        result.Final.Failed,
        result.FailedUids,
        problem,
        Files);
}
