using MiniPacs.Network;

namespace MiniPacs.Testing;

/// <summary>How a connection ended.</summary>
public enum PacsOutcome
{
    /// <summary>It has not ended.</summary>
    Open,

    /// <summary>The client released its association, as it should.</summary>
    Released,

    /// <summary>The server rejected the association.</summary>
    Rejected,

    /// <summary>The association ended in an abort, a time-out or a lost connection.</summary>
    Aborted,

    /// <summary>There never was an association, as after a failed handshake.</summary>
    Failed,
}

/// <summary>One connection to a <see cref="TestPacs"/>. Its outcome, cause and warnings are final once it has ended.</summary>
public sealed class PacsConnection
{
    private volatile ConnectionRecord record;

    internal PacsConnection(ConnectionRecord record)
    {
        this.record = record;
        Tls = record.Tls is null ? null : new TlsDetails(record.Tls);
    }

    /// <summary>Its <see cref="IndexedAssociation.Id"/> in a <see cref="PacsIndex"/>.</summary>
    public Guid Id => record.Id;

    /// <summary>The handshake, whether or not it succeeded; null for plain DICOM.</summary>
    public TlsDetails? Tls { get; }

    /// <summary>The client's title; null if it never asked for an association.</summary>
    public string? CallingAeTitle => record.CallingAe;

    /// <summary>The title that the client called.</summary>
    public string? CalledAeTitle => record.CalledAe;

    /// <summary>The presentation contexts that the client proposed, each with the answer.</summary>
    public IReadOnlyList<PresentationContext> Contexts => [.. record.Request?.Contexts.Select(WithAnswer) ?? []];

    /// <summary>How it ended.</summary>
    public PacsOutcome Outcome => record switch
    {
        { Outcome: ConnectionOutcome.Open } => PacsOutcome.Open,
        { Outcome: ConnectionOutcome.Released } => PacsOutcome.Released,
        { Outcome: ConnectionOutcome.Rejected } => PacsOutcome.Rejected,
        { Accept: not null } => PacsOutcome.Aborted,
        _ => PacsOutcome.Failed,
    };

    /// <summary>The stable code of a failure, such as "expired" or "plain-to-tls"; otherwise null.</summary>
    public string? Cause => record.Cause;

    /// <summary>What went wrong, and the remedy; null if nothing did.</summary>
    public string? Message => record.Message;

    /// <summary>The client's mistakes that were tolerated.</summary>
    public IReadOnlyList<string> Warnings => record.Warnings;

    /// <summary>One line: who it was, and how it ended.</summary>
    public override string ToString() =>
        $"{CallingAeTitle ?? record.Peer?.ToString()}: {Outcome}. {Message} {string.Join(' ', Warnings)}".TrimEnd();

    internal void Update(ConnectionRecord newer) => record = newer;

    private PresentationContext WithAnswer(ProposedContext proposed) =>
        new(proposed, record.Accept?.Contexts.FirstOrDefault(answer => answer.Id == proposed.Id));
}

/// <summary>A presentation context that a client proposed.</summary>
public sealed class PresentationContext
{
    internal PresentationContext(ProposedContext proposed, ContextAnswer? answer)
    {
        SopClassUid = proposed.AbstractSyntax;
        ProposedSyntaxes = proposed.TransferSyntaxes;
        AcceptedSyntax = answer is { Result: ContextResult.Accepted } ? answer.TransferSyntax : null;
    }

    /// <summary>The abstract syntax.</summary>
    public string SopClassUid { get; }

    /// <summary>Transfer syntax UIDs, in the client's order.</summary>
    public IReadOnlyList<string> ProposedSyntaxes { get; }

    /// <summary>The one that was accepted; null if the context was refused.</summary>
    public string? AcceptedSyntax { get; }
}
