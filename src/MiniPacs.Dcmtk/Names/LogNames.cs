using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Dcmtk;

/// <summary>What dcmtk's log calls syntaxes, statuses and rejections. Scripts search for these very words.</summary>
internal static class LogNames
{
    // The sources of an A-ASSOCIATE-RJ (PS3.8 Table 9-21).
    private const byte ServiceUser = 1;
    private const byte AcseProvider = 2;
    private const byte PresentationProvider = 3;

    public static string Of(TransferSyntax syntax) => syntax.Uid switch
    {
        Uids.ImplicitVRLittleEndian => "Little Endian Implicit",
        Uids.ExplicitVRLittleEndian => "Little Endian Explicit",
        Uids.ExplicitVRBigEndian => "Big Endian Explicit",
        _ => syntax.Name,
    };

    public static string OfEchoStatus(DimseStatus status) => status.IsSuccess ? "Success" : UnknownStatus(status);

    public static string OfStoreStatus(DimseStatus status) => status.Code switch
    {
        0x0000 => "Success",
        0x0122 => "Refused: SOPClassNotSupported",
        0xB000 => "Warning: CoercionOfDataElements",
        0xB006 => "Warning: ElementsDiscarded",
        0xB007 => "Warning: DataSetDoesNotMatchSOPClass",
        >= 0xA700 and <= 0xA7FF => "Refused: OutOfResources",
        >= 0xA900 and <= 0xA9FF => "Error: DataSetDoesNotMatchSOPClass",
        >= 0xC000 and <= 0xCFFF => "Error: CannotUnderstand",
        _ => UnknownStatus(status),
    };

    public static string ResultOf(AssociateReject reject) => reject.IsTransient ? "Rejected Transient" : "Rejected Permanent";

    public static string SourceOf(AssociateReject reject) => reject.Source switch
    {
        ServiceUser => "Service User",
        AcseProvider => "Service Provider (ACSE Related)",
        _ => "Service Provider (Presentation Related)",
    };

    public static string ReasonOf(AssociateReject reject) => (reject.Source, reject.Reason) switch
    {
        (ServiceUser or AcseProvider, 1) => "No Reason",
        (ServiceUser, 2) => "Application Context Name Not Supported",
        (ServiceUser, 3) => "Calling AE Title Not Recognized",
        (ServiceUser, 7) => "Called AE Title Not Recognized",
        (AcseProvider, 2) => "Protocol Version Not Supported",
        (PresentationProvider, 1) => "Temporary Congestion",
        (PresentationProvider, 2) => "Local Limit Exceeded",
        _ => reject.ReasonText,
    };

    private static string UnknownStatus(DimseStatus status) => $"Unknown Status: 0x{status.Code:x}";
}
