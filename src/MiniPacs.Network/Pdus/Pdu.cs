namespace MiniPacs.Network;

/// <summary>The first byte of a PDU (PS3.8 9.3).</summary>
public enum PduType : byte
{
    AssociateRequest = 1,
    AssociateAccept = 2,
    AssociateReject = 3,
    DataTransfer = 4,
    ReleaseRequest = 5,
    ReleaseResponse = 6,
    Abort = 7,
}

/// <summary>A protocol data unit. <see cref="PduCodec"/> turns it into bytes and back.</summary>
public abstract record Pdu(PduType Type);

/// <summary>A-ASSOCIATE-RQ.</summary>
public sealed record AssociateRequest(string CallingAe, string CalledAe, IReadOnlyList<ProposedContext> Contexts)
    : Pdu(PduType.AssociateRequest)
{
    public const string DicomApplicationContext = "1.2.840.10008.3.1.1.1";

    /// <summary>Context IDs are odd numbers of one byte (PS3.8 9.3.2.2).</summary>
    public const int MaxContexts = 128;

    /// <summary>The protocol version field has one bit for each version, and version 1 is the only one (PS3.8 Table 9-11).</summary>
    internal const ushort ProtocolVersion1 = 0x0001;

    public ushort ProtocolVersion { get; init; } = ProtocolVersion1;

    public string ApplicationContext { get; init; } = DicomApplicationContext;

    public UserInformation User { get; init; } = new();

    internal bool SupportsProtocolVersion1 => (ProtocolVersion & ProtocolVersion1) != 0;
}

/// <summary>The answer to an A-ASSOCIATE-RQ.</summary>
public abstract record AssociateResponse(PduType Type) : Pdu(Type);

/// <summary>A-ASSOCIATE-AC.</summary>
public sealed record AssociateAccept(string CallingAe, string CalledAe, IReadOnlyList<ContextAnswer> Contexts)
    : AssociateResponse(PduType.AssociateAccept)
{
    public string ApplicationContext { get; init; } = AssociateRequest.DicomApplicationContext;

    public UserInformation User { get; init; } = new();
}

/// <summary>P-DATA-TF. An association streams these; only <see cref="PduCodec"/> holds one whole.</summary>
public sealed record DataTransfer(IReadOnlyList<Pdv> Values) : Pdu(PduType.DataTransfer);

/// <summary>One fragment of a command or a data set (PS3.8 Annex E).</summary>
public readonly record struct Pdv(byte ContextId, bool IsCommand, bool IsLast, ReadOnlyMemory<byte> Data);

/// <summary>A-RELEASE-RQ.</summary>
public sealed record ReleaseRequest() : Pdu(PduType.ReleaseRequest);

/// <summary>A-RELEASE-RP.</summary>
public sealed record ReleaseResponse() : Pdu(PduType.ReleaseResponse);
