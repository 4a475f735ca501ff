namespace MiniPacs.Server;

public sealed record WorkflowOptions
{
    /// <summary>The folder of scheduled steps. Without one, Modality Worklist is not offered.</summary>
    public string? WorklistFolder { get; init; }

    public IEnumerable<string> Problems()
    {
        if (WorklistFolder is not null && !Directory.Exists(WorklistFolder))
        {
            yield return $"There is no worklist folder '{WorklistFolder}'. Create it, or correct --worklist.";
        }
    }
}
