namespace MiniPacs.Network;

/// <summary>A-ASSOCIATE-RJ, with the codes of PS3.8 Table 9-21. What a reason means depends on its source.</summary>
public sealed record AssociateReject(byte Result, byte Source, byte Reason) : AssociateResponse(PduType.AssociateReject)
{
    // The results.
    private const byte Permanent = 1;
    private const byte Transient = 2;

    // The sources: the application, and the two parts of its protocol stack.
    private const byte ServiceUser = 1;
    private const byte AcseProvider = 2;
    private const byte PresentationProvider = 3;

    // The reasons of the service user. The first is also one of the ACSE provider.
    private const byte NoReasonGiven = 1;
    private const byte ApplicationContextNotSupported = 2;
    private const byte CallingTitleNotRecognized = 3;
    private const byte CalledTitleNotRecognized = 7;

    // The other reason of the ACSE provider.
    private const byte ProtocolVersionNotSupported = 2;

    // The reasons of the presentation provider.
    private const byte TemporaryCongestion = 1;
    private const byte LocalLimitExceeded = 2;

    public static AssociateReject NoReason => new(Permanent, ServiceUser, NoReasonGiven);

    public static AssociateReject TransientNoReason => new(Transient, ServiceUser, NoReasonGiven);

    internal static AssociateReject UnknownApplicationContext => new(Permanent, ServiceUser, ApplicationContextNotSupported);

    public static AssociateReject UnknownCallingTitle => new(Permanent, ServiceUser, CallingTitleNotRecognized);

    public static AssociateReject UnknownCalledTitle => new(Permanent, ServiceUser, CalledTitleNotRecognized);

    internal static AssociateReject UnsupportedProtocolVersion => new(Permanent, AcseProvider, ProtocolVersionNotSupported);

    public static AssociateReject Congestion => new(Transient, PresentationProvider, TemporaryCongestion);

    public static AssociateReject LimitExceeded => new(Transient, PresentationProvider, LocalLimitExceeded);

    /// <summary>Why we reject, for our own log and journal. The PDU has no room for it.</summary>
    public string? Explanation { get; init; }

    /// <summary>A stable code for that reason, or null.</summary>
    public string? Cause { get; init; }

    /// <summary>What the administrator of this side can do about it, or null.</summary>
    public string? LocalRemedy { get; init; }

    public bool IsTransient => Result == Transient;

    public bool IsByApplicationWithoutReason => Source == ServiceUser && Reason == NoReasonGiven;

    public string ReasonText => (Source, Reason) switch
    {
        (ServiceUser or AcseProvider, NoReasonGiven) => "no reason given",
        (ServiceUser, ApplicationContextNotSupported) => "application context not supported",
        (ServiceUser, CallingTitleNotRecognized) => "calling AE title not recognized",
        (ServiceUser, CalledTitleNotRecognized) => "called AE title not recognized",
        (AcseProvider, ProtocolVersionNotSupported) => "protocol version not supported",
        (PresentationProvider, TemporaryCongestion) => "temporary congestion",
        (PresentationProvider, LocalLimitExceeded) => "local limit exceeded",
        _ => $"source {Source}, reason {Reason}",
    };

    /// <summary>What the rejected caller can do about it.</summary>
    internal string Remedy => (Source, Reason) switch
    {
        (ServiceUser, CallingTitleNotRecognized) => "Register our title there, or give one that it knows with --aet.",
        (ServiceUser, CalledTitleNotRecognized) => "Give the peer's own title with --call.",
        _ when IsTransient => "Try again later.",
        _ => "Check both AE titles (--aet, --call) and the peer's log.",
    };
}
