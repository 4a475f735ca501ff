namespace MiniPacs.Testing;

/// <summary>
/// A connection in a <see cref="PacsIndex"/>. It can still be open just after its client has finished, so wait for it with
/// <see cref="TestPacs.WaitForConnectionAsync"/> before you assert on how it ended.
/// </summary>
public sealed class IndexedAssociation
{
    private IndexedAssociation()
    {
    }

    /// <summary>What <see cref="IndexedInstance.AssociationId"/> and <see cref="PacsConnection.Id"/> know it by.</summary>
    public Guid Id { get; private init; }

    /// <summary>The client's address and port.</summary>
    public string Peer { get; private init; } = "";

    /// <summary>The client's title; null if it never asked for an association.</summary>
    public string? CallingAeTitle { get; private init; }

    /// <summary>The title that the client called.</summary>
    public string? CalledAeTitle { get; private init; }

    /// <summary>How it ended.</summary>
    public PacsOutcome Outcome { get; private init; }

    /// <summary>The stable code of a failure, such as "expired" or "plain-to-tls"; otherwise null.</summary>
    public string? Cause { get; private init; }

    /// <summary>"1.0" to "1.3"; null if no version was agreed on, as for plain DICOM.</summary>
    public string? TlsVersion { get; private init; }

    /// <summary>The IANA name; null if no suite was agreed on.</summary>
    public string? CipherSuite { get; private init; }

    /// <summary>When it was accepted.</summary>
    public DateTimeOffset StartedAt { get; private init; }

    /// <summary>When it ended; null while it is open.</summary>
    public DateTimeOffset? EndedAt { get; private init; }

    /// <summary>Who it was, and how it ended.</summary>
    public override string ToString() => $"{CallingAeTitle ?? Peer}: {Outcome}";
}
