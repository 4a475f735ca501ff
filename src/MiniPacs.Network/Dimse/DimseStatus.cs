using System.Globalization;

namespace MiniPacs.Network;

/// <summary>The status of a DIMSE response (PS3.7 Annex C, and the service classes of PS3.4).</summary>
public readonly record struct DimseStatus(ushort Code)
{
    public static DimseStatus Success => new(0x0000);

    public static DimseStatus Pending => new(0xFF00);

    /// <summary>A match, for which some optional keys were not supported.</summary>
    public static DimseStatus PendingWithUnsupportedKeys => new(0xFF01);

    public static DimseStatus Cancelled => new(0xFE00);

    public static DimseStatus InvalidAttributeValue => new(0x0106);

    public static DimseStatus ProcessingFailure => new(0x0110);

    public static DimseStatus DuplicateInstance => new(0x0111);

    public static DimseStatus NoSuchInstance => new(0x0112);

    public static DimseStatus InvalidArgumentValue => new(0x0115);

    public static DimseStatus InvalidInstance => new(0x0117);

    public static DimseStatus MissingAttribute => new(0x0120);

    public static DimseStatus SopClassNotSupported => new(0x0122);

    public static DimseStatus NoSuchAction => new(0x0123);

    public static DimseStatus NotAuthorized => new(0x0124);

    public static DimseStatus UnrecognizedOperation => new(0x0211);

    public static DimseStatus OutOfResources => new(0xA700);

    public static DimseStatus CannotCountMatches => new(0xA701);

    public static DimseStatus SubOperationsFailed => new(0xA702);

    public static DimseStatus UnknownMoveDestination => new(0xA801);

    public static DimseStatus DoesNotMatchSopClass => new(0xA900);

    public static DimseStatus SubOperationsIncomplete => new(0xB000);

    public static DimseStatus CannotUnderstand => new(0xC000);

    public bool IsSuccess => this == Success;

    public bool IsPending => this == Pending || this == PendingWithUnsupportedKeys;

    /// <summary>The codes that PS3.7 Annex C gives to the warning class.</summary>
    public bool IsWarning => Code is 0x0001 or 0x0107 or 0x0116 or (>= 0xB000 and <= 0xBFFF);

    public bool IsFailure => !IsSuccess && !IsPending && !IsWarning && this != Cancelled;

    /// <summary>"Out of resources" or "resource limitation", either of which may be over a moment later.</summary>
    public bool IsLackOfResources => Code is (>= 0xA700 and <= 0xA7FF) or 0x0213;

    /// <summary>The four hex digits.</summary>
    public override string ToString() => Code.ToString("X4", CultureInfo.InvariantCulture);

    /// <summary>The meaning in words. Some codes mean different things to different requests.</summary>
    public string Describe(DimseField operation = DimseField.CStoreRequest) => Code switch
    {
        0x0000 => "success",
        0x0001 or 0x0107 => "some attributes were not recognized",
        0x0105 => "no such attribute",
        0x0106 => "invalid attribute value",
        0x0110 => "processing failure",
        0x0111 => "duplicate SOP instance",
        0x0112 => "no such SOP instance",
        0x0113 => "no such event type",
        0x0114 => "no such argument",
        0x0115 => "invalid argument value",
        0x0116 => "attribute value out of range",
        0x0117 => "invalid SOP instance",
        0x0118 => "no such SOP class",
        0x0119 => "class and instance conflict",
        0x0120 => "missing attribute",
        0x0121 => "missing attribute value",
        0x0122 => "SOP class not supported",
        0x0123 => "no such action",
        0x0124 => "not authorized",
        0x0131 => "duplicate transaction UID",
        0x0210 => "duplicate invocation",
        0x0211 => "unrecognized operation",
        0x0212 => "mistyped argument",
        0x0213 => "resource limitation",
        0xA701 when !IsStore(operation) => "unable to calculate the number of matches",
        0xA702 when !IsStore(operation) => "unable to perform sub-operations",
        >= 0xA700 and <= 0xA7FF => "out of resources",
        0xA801 => "move destination unknown",
        (>= 0xA900 and <= 0xA9FF) or 0xB007 => $"{(IsStore(operation) ? "data set" : "identifier")} does not match SOP class",
        0xB000 => IsStore(operation) ? "elements were coerced" : "some sub-operations failed or had warnings",
        0xB006 => "elements were discarded",
        >= 0xC000 and <= 0xCFFF => IsStore(operation) ? "cannot understand" : "unable to process",
        0xFE00 => "cancelled",
        _ when IsPending => "pending",
        _ when IsWarning => "warning",
        _ => "failure",
    };

    private static bool IsStore(DimseField operation) => operation is DimseField.CStoreRequest or DimseField.CStoreResponse;
}
