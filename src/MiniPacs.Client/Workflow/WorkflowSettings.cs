using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Client;

/// <summary>The node that a simulated modality works with, and how it waits for storage commitment.</summary>
public sealed record WorkflowSettings(DicomEndpoint Peer, string CallingAe, string CalledAe)
{
    public AssociationOptions Association { get; init; } = new();

    /// <summary>For the worklist's answers, which may declare no character set.</summary>
    public ReadOptions Reading { get; init; } = ReadOptions.Default;

    /// <summary>Where to take commitment reports on a new association. They are always taken on the association that asked.</summary>
    public int? ReportPort { get; init; }

    /// <summary>The TLS of that port; null is plain DICOM.</summary>
    public TlsAcceptor? ReportTls { get; init; }

    public TimeSpan ReportTimeout { get; init; } = TimeSpan.FromSeconds(60);

    public Task<Association> ConnectAsync(string sopClassUid, DimseHandler? handler, CancellationToken cancellationToken)
    {
        string[] syntaxes = [Uids.ExplicitVRLittleEndian, Uids.ImplicitVRLittleEndian];
        var request = new AssociateRequest(CallingAe, CalledAe, [new ProposedContext(1, sopClassUid, syntaxes)]);
        return DicomClient.ConnectAsync(Peer, request, Association, handler, cancellationToken);
    }
}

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
