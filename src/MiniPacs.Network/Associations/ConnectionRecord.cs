using System.Net;
using MiniPacs.Tls;

namespace MiniPacs.Network;

/// <summary>All that is known about one connection at some moment. What was never reached is null.</summary>
public sealed record ConnectionRecord
{
    public Guid Id { get; init; } = Guid.CreateVersion7();

    public DateTimeOffset Started { get; init; }

    public DateTimeOffset? Ended { get; init; }

    public IPEndPoint? Peer { get; init; }

    public IPEndPoint? Local { get; init; }

    /// <summary>The handshake, whether it succeeded or not; null for plain DICOM.</summary>
    public TlsTranscript? Tls { get; init; }

    /// <summary>Holds the user identity too, whose secrets must not be stored.</summary>
    public AssociateRequest? Request { get; init; }

    public AssociateAccept? Accept { get; init; }

    public AssociateReject? Reject { get; init; }

    public string? CallingAe => Request?.CallingAe;

    public string? CalledAe => Request?.CalledAe;

    public ConnectionOutcome Outcome { get; init; }

    /// <summary>One of <see cref="Causes"/>, or null.</summary>
    public string? Cause { get; init; }

    /// <summary>What went wrong and the remedy; null while open and after a release.</summary>
    public string? Message { get; init; }

    /// <summary>The part of <see cref="Message"/> that says what to do, if it has one.</summary>
    public string? Remedy { get; init; }

    /// <summary>What was tolerated, in the handshake and after it, and the requests that were refused.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>The <see cref="Warnings"/> without those from <see cref="Association.NoteRefusal"/>.</summary>
    public IReadOnlyList<string> Tolerated { get; init; } = [];

    /// <summary>The peer's requests of all kinds.</summary>
    public int Requests { get; init; }

    /// <summary>The peer's C-STORE requests that were answered with success or a warning.</summary>
    public int ObjectsStored { get; init; }

    public int ObjectsRefused { get; init; }

    /// <summary>This record with the link's present warnings, and its outcome if it has ended.</summary>
    internal ConnectionRecord With(UpperLayer link, TimeProvider time)
    {
        ConnectionRecord record = link.Ending is { } ending ? EndedBy(ending, time) : this;
        IReadOnlyList<string> handshakeWarnings = Tls?.Warnings ?? [];
        (string Message, bool IsRefusal)[] warnings = link.Warnings.ToArray();
        return record with
        {
            Warnings = [.. handshakeWarnings, .. warnings.Select(warning => warning.Message)],
            Tolerated = [.. handshakeWarnings, .. warnings.Where(warning => !warning.IsRefusal).Select(warning => warning.Message)],
        };
    }

    internal ConnectionRecord EndedBy(DicomNetworkException ending, TimeProvider time) => this with
    {
        Ended = time.GetUtcNow(),
        Tls = FailedHandshakeOf(ending) ?? Tls,
        Outcome = ending.Outcome,
        Cause = ending.Cause,
        Message = ending.Outcome == ConnectionOutcome.Released ? null : ending.Message,
        Remedy = ending.Remedy,
        Reject = ending.Reject,
    };

    /// <summary>The transcript of a TLS failure. A TLS hello on a plain port began no handshake, so it has none worth keeping.</summary>
    private static TlsTranscript? FailedHandshakeOf(DicomNetworkException ending) =>
        ending.Cause == Causes.TlsToPlain ? null : (ending.InnerException as TlsFailureException)?.Transcript;
}
