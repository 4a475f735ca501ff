namespace MiniPacs.Network;

/// <summary>The states of PS3.8 9.2.1, each with its number there.</summary>
internal enum UlState
{
    Idle = 1,
    AwaitingRequest,
    AwaitingLocalAnswer,
    AwaitingTransport,
    AwaitingAnswer,
    Established,
    AwaitingReleaseResponse,
    AwaitingLocalRelease,
    CollisionRequestorAwaitingLocal,
    CollisionAcceptorAwaitingPeer,
    CollisionRequestorAwaitingPeer,
    CollisionAcceptorAwaitingLocal,
    AwaitingClose,
}

/// <summary>The events of PS3.8 Table 9-10, in the order of its rows.</summary>
internal enum UlEvent
{
    LocalAssociate = 1,
    TransportConnected,
    AcceptPdu,
    RejectPdu,
    TransportAccepted,
    RequestPdu,
    LocalAccept,
    LocalReject,
    LocalData,
    DataPdu,
    LocalRelease,
    ReleaseRequestPdu,
    ReleaseResponsePdu,
    LocalReleaseResponse,
    LocalAbort,
    AbortPdu,
    TransportClosed,
    ArtimExpired,
    InvalidPdu,
}

/// <summary>The actions of PS3.8 Tables 9-6 to 9-9, under their names there.</summary>
internal enum UlAction
{
    AE1, AE2, AE3, AE4, AE5, AE6, AE7, AE8,
    DT1, DT2,
    AR1, AR2, AR3, AR4, AR5, AR6, AR7, AR8, AR9, AR10,
    AA1, AA2, AA3, AA4, AA5, AA6, AA7, AA8,
}

/// <summary>One cell of the table.</summary>
internal readonly record struct UlStep(UlAction Action, UlState Next)
{
    public bool SendsAbort => Action is UlAction.AA1 or UlAction.AA7 or UlAction.AA8;

    public bool EndsAssociation => Next is UlState.Idle or UlState.AwaitingClose;
}

/// <summary>PS3.8 Table 9-10.</summary>
internal static class StateTable
{
    /// <summary>The step to take, or null where the table's cell is empty.</summary>
    public static UlStep? Next(UlState state, UlEvent trigger, bool isRequestor) => (trigger, state) switch
    {
        (UlEvent.LocalAssociate, UlState.Idle) => new(UlAction.AE1, UlState.AwaitingTransport),
        (UlEvent.TransportAccepted, UlState.Idle) => new(UlAction.AE5, UlState.AwaitingRequest),
        (_, UlState.Idle) => null,

        (UlEvent.TransportConnected, UlState.AwaitingTransport) => new(UlAction.AE2, UlState.AwaitingAnswer),
        (UlEvent.LocalAbort, UlState.AwaitingTransport) => new(UlAction.AA2, UlState.Idle),
        (UlEvent.TransportClosed, UlState.AwaitingTransport) => new(UlAction.AA4, UlState.Idle),
        (_, UlState.AwaitingTransport) => null,

        (UlEvent.RequestPdu, UlState.AwaitingRequest) => new(UlAction.AE6, UlState.AwaitingLocalAnswer),
        (UlEvent.AbortPdu or UlEvent.ArtimExpired, UlState.AwaitingRequest) => new(UlAction.AA2, UlState.Idle),
        (UlEvent.TransportClosed, UlState.AwaitingRequest) => new(UlAction.AA5, UlState.Idle),
        (_, UlState.AwaitingRequest) => IsPdu(trigger) ? new(UlAction.AA1, UlState.AwaitingClose) : null,

        (UlEvent.RequestPdu or UlEvent.InvalidPdu, UlState.AwaitingClose) => new(UlAction.AA7, UlState.AwaitingClose),
        (UlEvent.AbortPdu or UlEvent.ArtimExpired, UlState.AwaitingClose) => new(UlAction.AA2, UlState.Idle),
        (UlEvent.TransportClosed, UlState.AwaitingClose) => new(UlAction.AR5, UlState.Idle),
        (_, UlState.AwaitingClose) => IsPdu(trigger) ? new(UlAction.AA6, UlState.AwaitingClose) : null,

        (UlEvent.AcceptPdu, UlState.AwaitingAnswer) => new(UlAction.AE3, UlState.Established),
        (UlEvent.RejectPdu, UlState.AwaitingAnswer) => new(UlAction.AE4, UlState.Idle),
        (UlEvent.LocalAccept, UlState.AwaitingLocalAnswer) => new(UlAction.AE7, UlState.Established),
        (UlEvent.LocalReject, UlState.AwaitingLocalAnswer) => new(UlAction.AE8, UlState.AwaitingClose),

        (UlEvent.LocalData, UlState.Established) => new(UlAction.DT1, UlState.Established),
        (UlEvent.DataPdu, UlState.Established) => new(UlAction.DT2, UlState.Established),
        (UlEvent.LocalRelease, UlState.Established) => new(UlAction.AR1, UlState.AwaitingReleaseResponse),
        (UlEvent.ReleaseRequestPdu, UlState.Established) => new(UlAction.AR2, UlState.AwaitingLocalRelease),

        (UlEvent.ReleaseResponsePdu, UlState.AwaitingReleaseResponse or UlState.CollisionRequestorAwaitingPeer) =>
            new(UlAction.AR3, UlState.Idle),
        (UlEvent.LocalReleaseResponse, UlState.AwaitingLocalRelease or UlState.CollisionAcceptorAwaitingLocal) =>
            new(UlAction.AR4, UlState.AwaitingClose),
        (UlEvent.DataPdu, UlState.AwaitingReleaseResponse) => new(UlAction.AR6, UlState.AwaitingReleaseResponse),
        (UlEvent.LocalData, UlState.AwaitingLocalRelease) => new(UlAction.AR7, UlState.AwaitingLocalRelease),
        (UlEvent.ReleaseRequestPdu, UlState.AwaitingReleaseResponse) =>
            new(UlAction.AR8, isRequestor ? UlState.CollisionRequestorAwaitingLocal : UlState.CollisionAcceptorAwaitingPeer),
        (UlEvent.LocalReleaseResponse, UlState.CollisionRequestorAwaitingLocal) =>
            new(UlAction.AR9, UlState.CollisionRequestorAwaitingPeer),
        (UlEvent.ReleaseResponsePdu, UlState.CollisionAcceptorAwaitingPeer) => new(UlAction.AR10, UlState.CollisionAcceptorAwaitingLocal),

        // What remains holds for Sta3 and for Sta5 to Sta12 alike.
        (UlEvent.LocalAbort, _) => new(UlAction.AA1, UlState.AwaitingClose),
        (UlEvent.AbortPdu, _) => new(UlAction.AA3, UlState.Idle),
        (UlEvent.TransportClosed, _) => new(UlAction.AA4, UlState.Idle),
        _ => IsPdu(trigger) ? new(UlAction.AA8, UlState.AwaitingClose) : null,
    };

    public static UlEvent EventOnReceiving(PduType type) => type switch
    {
        PduType.AssociateRequest => UlEvent.RequestPdu,
        PduType.AssociateAccept => UlEvent.AcceptPdu,
        PduType.AssociateReject => UlEvent.RejectPdu,
        PduType.DataTransfer => UlEvent.DataPdu,
        PduType.ReleaseRequest => UlEvent.ReleaseRequestPdu,
        PduType.ReleaseResponse => UlEvent.ReleaseResponsePdu,
        PduType.Abort => UlEvent.AbortPdu,
        _ => UlEvent.InvalidPdu,
    };

    public static UlEvent EventOnSending(PduType type) => type switch
    {
        PduType.AssociateRequest => UlEvent.TransportConnected,
        PduType.AssociateAccept => UlEvent.LocalAccept,
        PduType.AssociateReject => UlEvent.LocalReject,
        PduType.DataTransfer => UlEvent.LocalData,
        PduType.ReleaseRequest => UlEvent.LocalRelease,
        PduType.ReleaseResponse => UlEvent.LocalReleaseResponse,
        _ => UlEvent.LocalAbort,
    };

    /// <summary>Whether the event is the arrival of a PDU other than A-ABORT.</summary>
    private static bool IsPdu(UlEvent trigger) =>
        trigger is UlEvent.AcceptPdu or UlEvent.RejectPdu or UlEvent.RequestPdu or UlEvent.DataPdu
            or UlEvent.ReleaseRequestPdu or UlEvent.ReleaseResponsePdu or UlEvent.InvalidPdu;
}
