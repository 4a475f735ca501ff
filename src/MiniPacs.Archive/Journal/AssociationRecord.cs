using System.Text.Json.Serialization;

namespace MiniPacs.Archive;

/// <summary>One connection in the journal, failed handshakes included. Any text in it may come from the peer.</summary>
/// <param name="Id">Chosen by the writer, best with <see cref="Guid.CreateVersion7()"/>. Stored instances carry it.</param>
/// <param name="StartedAt">When the connection was accepted or made.</param>
/// <param name="Peer">The other side's address and port.</param>
public sealed record AssociationRecord(Guid Id, DateTimeOffset StartedAt, string Peer)
{
    /// <summary>The entry's place in the journal, which pages are cut by. It is 0 until read back.</summary>
    public long Number { get; init; }

    /// <summary>Null while it is open, and for one whose server was killed.</summary>
    public DateTimeOffset? EndedAt { get; init; }

    /// <summary><c>dicom</c>, <c>dicomweb</c>, or <c>maintenance</c> for what a command did to the archive.</summary>
    public string Protocol { get; init; } = "dicom";

    /// <summary>True when this side made the connection, as for a C-MOVE.</summary>
    public bool Outgoing { get; init; }

    public string? CallingAe { get; init; }

    public string? CalledAe { get; init; }

    public string? TlsVersion { get; init; }

    public string? CipherSuite { get; init; }

    public string? PeerSubject { get; init; }

    /// <summary>One of <see cref="AssociationOutcome"/>.</summary>
    public string Outcome { get; init; } = AssociationOutcome.Open;

    /// <summary>A stable code for why it failed, such as <c>expired</c>.</summary>
    public string? Cause { get; init; }

    public string? Message { get; init; }

    public string? Remedy { get; init; }

    /// <summary>The step that it had reached when it ended.</summary>
    public string? Step { get; init; }

    /// <summary>What was tolerated.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    public string? ImplementationClassUid { get; init; }

    public string? ImplementationVersionName { get; init; }

    public string? UserName { get; init; }

    /// <summary>The key exchange group agreed on.</summary>
    public string? TlsGroup { get; init; }

    public JournalTlsOffer? PeerOffer { get; init; }

    public JournalTlsOffer? OwnOffer { get; init; }

    /// <summary>The certificates that the peer presented, its own first.</summary>
    public IReadOnlyList<JournalCertificate> PeerChain { get; init; } = [];

    public IReadOnlyList<JournalContext> Contexts { get; init; } = [];

    public JournalCounts Counts { get; init; } = new();

    /// <summary>True if a caller at the TLS port spoke neither TLS nor DICOM, or offered only HTTP in its hello.</summary>
    public bool OtherProtocol { get; init; }

    /// <summary>True if the caller said that it was a check by MiniPacs, which fails many connections on purpose.</summary>
    public bool FromCheck { get; init; }
}

/// <summary>The values of <see cref="AssociationRecord.Outcome"/>.</summary>
public static class AssociationOutcome
{
    public const string Open = "open";

    /// <summary>Ended in good order.</summary>
    public const string Released = "released";

    /// <summary>Accepted, then aborted or dropped by either side.</summary>
    public const string Aborted = "aborted";

    /// <summary>Answered with A-ASSOCIATE-RJ.</summary>
    public const string Rejected = "rejected";

    /// <summary>Ended before an association was agreed, as in a failed handshake.</summary>
    public const string Failed = "failed";

    /// <summary>Its server stopped without ending it.</summary>
    public const string Interrupted = "interrupted";

    /// <summary>No connection, but the record that studies were deleted.</summary>
    public const string Deleted = "deleted";

    /// <summary>No connection, but the record that a version which had been set aside was made current.</summary>
    public const string Restored = "restored";
}

/// <summary>What one side of a handshake was willing to use, by IANA name, in its order of preference.</summary>
public sealed record JournalTlsOffer(IReadOnlyList<string> Versions, IReadOnlyList<string> CipherSuites)
{
    public IReadOnlyList<string> Groups { get; init; } = [];

    public IReadOnlyList<string> SignatureSchemes { get; init; } = [];

    public string? ServerName { get; init; }

    public IReadOnlyList<string> Alpn { get; init; } = [];
}

public sealed record JournalCertificate(string Subject, string Issuer, DateTimeOffset NotBefore, DateTimeOffset NotAfter)
{
    public string? SerialNumber { get; init; }

    /// <summary>The key's algorithm and size, such as <c>RSA 2048</c>.</summary>
    public string? Key { get; init; }

    public string? Sha256 { get; init; }

    /// <summary>Its DNS and IP names.</summary>
    public IReadOnlyList<string> Names { get; init; } = [];

    public string? Pem { get; init; }
}

/// <summary>A presentation context as proposed, and the answer: <c>accepted</c>, or the reason for refusing it.</summary>
public sealed record JournalContext(int Id, string AbstractSyntax, IReadOnlyList<string> Proposed, string Result, string? Accepted);

public sealed record JournalCounts
{
    /// <summary>Requests of any kind.</summary>
    public int Requests { get; init; }

    /// <summary>Instances acknowledged, duplicates included.</summary>
    public int Stored { get; init; }

    public int Duplicates { get; init; }

    public int Refused { get; init; }

    /// <summary>Instances sent to the peer.</summary>
    public int Sent { get; init; }

    /// <summary>The bytes of the data sets acknowledged.</summary>
    public long Bytes { get; init; }
}

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(AssociationRecord))]
[JsonSerializable(typeof(MaintenanceRecord))]
[JsonSerializable(typeof(Sighting))]
internal sealed partial class JournalJson : JsonSerializerContext;
