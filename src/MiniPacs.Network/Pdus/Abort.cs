namespace MiniPacs.Network;

/// <summary>A-ABORT, with the codes of PS3.8 Table 9-26. By default it is the application's, which has no reason.</summary>
public sealed record Abort(byte Source = 0, byte Reason = 0) : Pdu(PduType.Abort)
{
    // The source that is the peer's protocol stack, and the reasons that it can give.
    private const byte ServiceProvider = 2;
    private const byte UnrecognizedPduReason = 1;
    private const byte UnexpectedPduReason = 2;
    private const byte UnrecognizedParameterReason = 4;
    private const byte UnexpectedParameterReason = 5;
    private const byte InvalidParameterReason = 6;

    public string ReasonText => (Source, Reason) switch
    {
        (not ServiceProvider, _) => "by its application, which gives no reason",
        (_, UnrecognizedPduReason) => "unrecognized PDU",
        (_, UnexpectedPduReason) => "unexpected PDU",
        (_, UnrecognizedParameterReason) => "unrecognized PDU parameter",
        (_, UnexpectedParameterReason) => "unexpected PDU parameter",
        (_, InvalidParameterReason) => "invalid PDU parameter value",
        _ => "by its protocol stack, which gives no reason",
    };

    internal static Abort ByApplication => new();

    internal static Abort UnrecognizedPdu => new(ServiceProvider, UnrecognizedPduReason);

    internal static Abort UnexpectedPdu => new(ServiceProvider, UnexpectedPduReason);

    internal static Abort InvalidParameter => new(ServiceProvider, InvalidParameterReason);
}
