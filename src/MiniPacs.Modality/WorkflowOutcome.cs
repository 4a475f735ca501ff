namespace MiniPacs.Modality;

public enum WorkflowStage
{
    Worklist,
    StepStarted,
    Store,
    StepEnded,
    Commitment,
}

/// <summary>How one stage of the workflow went.</summary>
public sealed record WorkflowOutcome(WorkflowStage Stage, bool Succeeded, string Message);
