using MiniPacs.Client;
using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>Sends instances. Whoever runs the workflow supplies this, so as to choose the options and show the progress.</summary>
public delegate Task<SendReport> InstanceSender(IReadOnlyList<OutgoingObject> instances, CancellationToken cancellationToken);

/// <summary>What a simulated modality works with.</summary>
/// <param name="Peer">The node that has the worklist, and takes the steps and the commitment requests.</param>
/// <param name="Send">Stores the instances on it.</param>
/// <param name="OnOutcome">Gets the outcome of each stage as it ends.</param>
public sealed record ModalityWorkflowOptions(RemoteAe Peer, InstanceSender Send, Action<WorkflowOutcome> OnOutcome)
{
    /// <summary>For the worklist's answers, which may declare no character set.</summary>
    public ReadOptions Reading { get; init; } = ReadOptions.Default;

    /// <summary>The workflow sets the report address itself, to the one from which it reached the worklist.</summary>
    public CommitmentOptions Commitment { get; init; } = new();
}
