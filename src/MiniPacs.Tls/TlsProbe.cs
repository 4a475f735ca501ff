using System.Collections.Concurrent;
using MiniPacs.Pki;

namespace MiniPacs.Tls;

/// <summary>
/// One handshake with any offer and any identity, to see what a peer makes of it. The peer's certificate is recorded and never
/// judged, so a probe is for checks only. A failure is a <see cref="TlsFailureException"/>, which has the transcript.
/// </summary>
public sealed record TlsProbe
{
    // Finding a name's code is a search, and a run of checks asks for the same ones at each connection.
    private static readonly ConcurrentDictionary<string, int> SuiteCodes = new();
    private static readonly ConcurrentDictionary<string, int> GroupCodes = new();

    /// <summary>"1.0" to "1.3", or "SSL 3.0".</summary>
    public IReadOnlyList<string> Versions { get; init; } = ["1.3", "1.2"];

    /// <summary>IANA names in order of preference. By default, every implemented suite that uses a certificate, good ones first.</summary>
    public IReadOnlyList<string>? CipherSuites { get; init; }

    /// <summary>IANA names in order of preference. By default the NIST curves, X25519, X448 and ffdhe2048 to ffdhe4096.</summary>
    public IReadOnlyList<string>? Groups { get; init; }

    /// <summary>IANA names in order of preference. By default RSA, ECDSA and EdDSA, SHA-1 last.</summary>
    public IReadOnlyList<string>? SignatureSchemes { get; init; }

    /// <summary>Presented as they are, however defective, and even if the key is not the certificate's.</summary>
    public IReadOnlyList<Identity> Identities { get; init; } = [];

    /// <summary>For a server.</summary>
    public ClientAuth ClientAuth { get; init; } = ClientAuth.Optional;

    /// <summary>For a client: the SNI.</summary>
    public string? ServerName { get; init; }

    /// <summary>The application protocols that a client offers, or a server picks from. A server without any ignores ALPN.</summary>
    public IReadOnlyList<string> Alpn { get; init; } = [HandshakePlan.Dicom];

    /// <summary>Plays a peer from before RFC 5746: as a server, or as the client of <see cref="RenegotiateAsync"/>.</summary>
    public bool OmitsRenegotiationInfo { get; init; }

    /// <summary>The trust list whose CAs are named to the peer, so that it can choose among its certificates.</summary>
    public TrustStore? NamedCas { get; init; }

    public string? KeyLogFile { get; init; }

    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>The offer with the most groups and signature schemes, which are a probe's defaults.</summary>
    internal static TlsOffer WidestOffer => TlsProfile.Find("bcp195")!.Offer;

    private static int[] DefaultSuites => field ??=
    [
        .. TlsProfile.All.SelectMany(profile => profile.Offer.SuiteCodes)
            .Union(TlsSuite.All.Where(suite => suite.IsImplemented && !suite.IsAnonymous).Select(suite => suite.Code)),
    ];

    public Task<TlsConnection> ConnectAsync(Stream transport, CancellationToken cancellationToken = default) =>
        TlsConnection.EstablishAsync(transport, ClientHandshake(), cancellationToken);

    public Task<TlsConnection> AcceptAsync(Stream transport, CancellationToken cancellationToken = default) =>
        TlsConnection.EstablishAsync(transport, new Handshake(Plan(isServer: true)), cancellationToken);

    /// <summary>
    /// Finishes a handshake under one version before TLS 1.3, and asks the server for a second. The caller sets the time limit, and
    /// closes the transport.
    /// </summary>
    public Task<RenegotiationAnswer> RenegotiateAsync(Stream transport, CancellationToken cancellationToken) =>
        new RenegotiatingClient(ClientHandshake()).RunAsync(transport, cancellationToken);

    private Handshake ClientHandshake() => new(Plan(isServer: false) with { ServerName = ServerName, IsProbe = true });

    private HandshakePlan Plan(bool isServer)
    {
        TlsOffer widest = WidestOffer;
        int[] versions = [.. Versions.Select(TlsNames.ParseProbeVersion).Distinct().OrderDescending()];
        int[] suites = CipherSuites is null
            ? Array.FindAll(DefaultSuites, code => versions.Any(new TlsSuite(code).WorksWith))
            : [.. CipherSuites.Select(name => SuiteCodes.GetOrAdd(name, TlsNames.ParseSuite))];
        int[] groups = Groups is null ? widest.GroupCodes : [.. Groups.Select(name => GroupCodes.GetOrAdd(name, TlsNames.ParseGroup))];
        int[] schemes = SignatureSchemes is null ? widest.SchemeCodes : [.. SignatureSchemes.Select(TlsNames.ParseScheme)];
        return new HandshakePlan(isServer, new TlsOffer(versions, suites, groups, schemes), Identities)
        {
            ClientAuth = ClientAuth,
            Alpn = Alpn,
            CaNames = CaNames.Of(NamedCas).Names,
            OmitsRenegotiationInfo = OmitsRenegotiationInfo,
            KeyLog = KeyLogFile is null ? null : KeyLog.Open(KeyLogFile),
            Timeout = Timeout,
        };
    }
}
