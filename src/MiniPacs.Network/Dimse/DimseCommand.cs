namespace MiniPacs.Network;

/// <summary>The command set of any DIMSE-C or DIMSE-N message (PS3.7 Annex E).</summary>
public sealed record DimseCommand(DimseField Field)
{
    // The Command Field of a response is that of its request with this bit set.
    private const ushort ResponseBit = 0x8000;

    /// <summary>A request's own ID, or the ID that a response or C-CANCEL refers to. The association numbers its requests.</summary>
    public ushort MessageId { get; init; }

    /// <summary>The Affected or the Requested SOP Class UID, whichever this kind of command has.</summary>
    public string? SopClassUid { get; init; }

    /// <summary>The Affected or the Requested SOP Instance UID, whichever this kind of command has.</summary>
    public string? SopInstanceUid { get; init; }

    /// <summary>The association sets this on what it sends.</summary>
    public bool HasDataSet { get; init; }

    /// <summary>0 is medium, 1 high and 2 low.</summary>
    public ushort Priority { get; init; }

    public DimseStatus Status { get; init; }

    /// <summary>Goes on the wire as at most 64 ASCII characters.</summary>
    public string? ErrorComment { get; init; }

    public ushort? ErrorId { get; init; }

    /// <summary>Tags, with the group in the high half.</summary>
    public IReadOnlyList<uint>? OffendingElements { get; init; }

    public IReadOnlyList<uint>? AttributeIdentifiers { get; init; }

    public string? MoveDestination { get; init; }

    public string? MoveOriginatorAe { get; init; }

    public ushort? MoveOriginatorMessageId { get; init; }

    public ushort? EventTypeId { get; init; }

    public ushort? ActionTypeId { get; init; }

    public ushort? Remaining { get; init; }

    public ushort? Completed { get; init; }

    public ushort? Failed { get; init; }

    public ushort? Warned { get; init; }

    public bool IsResponse => IsResponseField(Field);

    /// <summary>The standard's name, such as C-STORE-RQ.</summary>
    public string Name => ServiceName + (IsResponse ? "-RSP" : "-RQ");

    /// <summary>The status in words, with the peer's comment: <c>A700 (out of resources): disk full</c>.</summary>
    public string StatusText => $"{Status} ({Status.Describe(Field)})" + (string.IsNullOrEmpty(ErrorComment) ? "" : ": " + ErrorComment);

    /// <summary>For a request: whether it is one of DIMSE-N, whose fields lie above those of DIMSE-C.</summary>
    internal bool IsNormalizedRequest => Field >= DimseField.NEventReportRequest;

    /// <summary>For a request: the field of its response.</summary>
    internal DimseField ResponseField => (DimseField)((ushort)Field | ResponseBit);

    private string ServiceName => (DimseField)((ushort)Field & ~ResponseBit) switch
    {
        DimseField.CStoreRequest => "C-STORE",
        DimseField.CGetRequest => "C-GET",
        DimseField.CFindRequest => "C-FIND",
        DimseField.CMoveRequest => "C-MOVE",
        DimseField.CEchoRequest => "C-ECHO",
        DimseField.CCancelRequest => "C-CANCEL",
        DimseField.NEventReportRequest => "N-EVENT-REPORT",
        DimseField.NGetRequest => "N-GET",
        DimseField.NSetRequest => "N-SET",
        DimseField.NActionRequest => "N-ACTION",
        DimseField.NCreateRequest => "N-CREATE",
        DimseField.NDeleteRequest => "N-DELETE",
        var unknown => $"0x{(ushort)unknown:X4}",
    };

    /// <exception cref="PduFormatException">The bytes are not a command set.</exception>
    public static DimseCommand Decode(ReadOnlySpan<byte> bytes, Action<string>? warn = null) => CommandCodec.Decode(bytes, warn);

    public byte[] Encode() => CommandCodec.Encode(this);

    /// <summary>The response to this request.</summary>
    public DimseCommand ToResponse(DimseStatus status, string? errorComment = null) => new(ResponseField)
    {
        MessageId = MessageId,
        SopClassUid = SopClassUid,
        SopInstanceUid = SopInstanceUid,
        EventTypeId = EventTypeId,
        ActionTypeId = ActionTypeId,
        Status = status,
        ErrorComment = errorComment,
    };

    internal static bool IsResponseField(DimseField field) => ((ushort)field & ResponseBit) != 0;
}
