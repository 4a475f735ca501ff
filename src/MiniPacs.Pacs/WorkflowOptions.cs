namespace MiniPacs.Pacs;

/// <summary>The settings of the services that surround an examination.</summary>
public sealed record WorkflowOptions
{
    /// <summary>The folder of scheduled steps. Without one, Modality Worklist is not offered.</summary>
    public string? WorklistFolder { get; init; }

    /// <summary>The mistakes in these settings, each with its remedy.</summary>
    public IEnumerable<string> Problems()
    {
        if (WorklistFolder is not null && !Directory.Exists(WorklistFolder))
        {
            yield return $"There is no worklist folder '{WorklistFolder}'. Create it, or correct --worklist.";
        }
    }
}
