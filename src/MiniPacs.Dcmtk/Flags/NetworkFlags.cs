using System.Net.Sockets;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Dcmtk;

/// <summary>Reads the network flags that storescp, storescu and echoscu share.</summary>
internal static class NetworkFlags
{
    public const int SmallestPdu = 4096;
    public const int LargestPdu = 131_072;
    public const int SecondsInDay = 86_400;

    private const int DefaultPdu = 16_384;
    private const int DefaultAcseSeconds = 30;

    // A timer holds 2^31 milliseconds, which are not quite 25 days.
    private const int LongestTimerSeconds = 24 * SecondsInDay;

    // A PDU's header and a PDV's header have six bytes each.
    private const int PduAndPdvHeaders = 12;

    public static AssociationOptions ReadOptions(DcmtkArguments given, DcmtkLog log)
    {
        var defaults = new AssociationOptions();
        int? socketSeconds = given.Number("--socket-timeout", -1);
        int? silenceSeconds = given.Number("--dimse-timeout", 1) ?? socketSeconds;
        int? connectSeconds = given.Knows("--timeout") ? given.Number("--timeout", 1) : null;
        int acseSeconds = given.Number("--acse-timeout", 1) ?? DefaultAcseSeconds;
        TimeSpan silence = silenceSeconds is null ? defaults.IdleTimeout : ToTimeout(silenceSeconds);
        return defaults with
        {
            ConnectTimeout = ToTimeout(connectSeconds),
            ArtimTimeout = TimeSpan.FromSeconds(Math.Min(acseSeconds, SecondsInDay)),
            DimseTimeout = silence,
            IdleTimeout = given.Tool == DcmtkTools.Storescp ? silence : Timeout.InfiniteTimeSpan,
            MaxPduLength = (uint)(given.Number("--max-pdu", SmallestPdu, LargestPdu) ?? DefaultPdu),
            Logger = log,
        };
    }

    /// <summary>Null, zero, a negative time, or more than a timer can hold all mean that there is no limit.</summary>
    public static TimeSpan ToTimeout(int? seconds) =>
        seconds is > 0 and <= LongestTimerSeconds ? TimeSpan.FromSeconds(seconds.Value) : Timeout.InfiniteTimeSpan;

    public static string ReadTitle(DcmtkArguments given, string flag, string byDefault)
    {
        // dcmtk cuts a long title short, and peers are set up with what is left.
        string title = given.Value(flag) ?? byDefault;
        title = title[..Math.Min(title.Length, AeTitle.MaxLength)];
        if (AeTitle.Problem(title) is { } problem)
        {
            throw new UsageException($"Invalid value for option {flag}: {problem}");
        }

        return title;
    }

    public static AssociateRequest ReadRequest(DcmtkArguments given, IReadOnlyList<ProposedContext> contexts)
    {
        string callingAe = ReadTitle(given, "--aetitle", given.Tool.Name().ToUpperInvariant());
        string calledAe = ReadTitle(given, "--call", "ANY-SCP");
        return new AssociateRequest(callingAe, calledAe, contexts);
    }

    /// <summary>The peer that a client's first two parameters name. Its certificates are loaded here.</summary>
    public static DicomEndpoint ReadPeer(DcmtkArguments given, AssociationOptions options, DcmtkLog log)
    {
        int port = given.Port(position: 1);
        TlsSettings? tls = TlsFlags.Read(given, log, options.ArtimTimeout);
        TlsConnector? connector = tls is null ? null : TlsConnector.Create(tls, log);
        return new DicomEndpoint(given.Parameters[0], port, connector) { Family = ReadFamily(given) };
    }

    public static AddressFamily ReadFamily(DcmtkArguments given) => given.Choice("--ipv4") switch
    {
        "--ipv4" => AddressFamily.InterNetwork,
        "--ipv6" => AddressFamily.InterNetworkV6,
        _ => AddressFamily.Unspecified,
    };

    /// <summary>The room for data in a PDU, as dcmtk logs it. A length of zero means that the peer sets no limit.</summary>
    public static long MaxSendPdv(long pduLength)
    {
        long usedLength = pduLength == 0 ? LargestPdu : Math.Min(pduLength, LargestPdu);
        return usedLength - PduAndPdvHeaders;
    }
}
