using Microsoft.Extensions.Logging;
using MiniPacs.Pki;

namespace MiniPacs.Tls;

/// <summary>The server's side of TLS. Make one before opening the port, and use it for every connection.</summary>
public sealed class TlsAcceptor
{
    private static readonly string[] HttpProtocols = ["h2", "http/1.1", "http/1.0"];

    private readonly TlsNode node;

    private TlsAcceptor(TlsNode node) => this.node = node;

    public TlsSettings Settings => node.Settings;

    /// <summary>What is offered, after explicit versions and suites are applied to the profile.</summary>
    public TlsOffer Offer => node.Offer;

    /// <summary>The identities in use now.</summary>
    public IReadOnlyList<Identity> Identities => node.Credentials.Current().Identities;

    /// <summary>The trust list in use now; null if nothing is verified and none was given.</summary>
    public TrustStore? TrustStore => node.Credentials.Current().Trust;

    /// <summary>The identities that may be presented as a server's; all of them if none may.</summary>
    public IReadOnlyList<Identity> ServerIdentities => IdentityRules.For(CertificateRole.Server, Identities);

    /// <summary>What HTTPS offers: the default profile, narrowed to TLS 1.3 or to some groups if the DICOM port is.</summary>
    public TlsOffer HttpsOffer => field ??= CreateHttpsOffer();

    /// <summary>Reads and checks every file. Warnings about our own settings, and reloads, go to the logger.</summary>
    /// <exception cref="TlsSettingsException">The settings cannot work.</exception>
    /// <exception cref="PkiException">A file cannot be used.</exception>
    public static TlsAcceptor Create(TlsSettings settings, ILogger? logger = null) =>
        new(new TlsNode(settings, CertificateRole.Server, logger));

    /// <summary>Runs the handshake. The result owns the transport; after a failure the transport is closed.</summary>
    /// <exception cref="TlsFailureException">The handshake failed or ran out of time.</exception>
    public Task<TlsConnection> AcceptAsync(Stream transport, CancellationToken cancellationToken = default)
    {
        HandshakePlan plan = node.Plan(verifyPeer: Settings.ClientAuth != ClientAuth.None, expectedHost: null) with
        {
            ClientAuth = Settings.ClientAuth,
            ServerName = Settings.RequiredServerName is { } name ? Sni.Encode(name) : null,
        };
        return TlsConnection.EstablishAsync(transport, new Handshake(plan), cancellationToken);
    }

    /// <summary>
    /// Runs the handshake of an HTTPS connection. A client's certificate is asked for but neither demanded nor judged: the caller
    /// must judge <see cref="TlsTranscript.PeerChain"/>, and can then say in its answer why it refuses.
    /// </summary>
    /// <exception cref="TlsFailureException">The handshake failed or ran out of time.</exception>
    public Task<TlsConnection> AcceptHttpsAsync(Stream transport, CancellationToken cancellationToken = default)
    {
        HandshakePlan plan = node.Plan(verifyPeer: false, expectedHost: null) with
        {
            Offer = HttpsOffer,
            ClientAuth = Settings.ClientAuth == ClientAuth.None ? ClientAuth.None : ClientAuth.Optional,
            Alpn = HttpProtocols,
            KeyLog = null,
        };
        return TlsConnection.EstablishAsync(transport, new Handshake(plan), cancellationToken);
    }

    /// <summary>What clients are likely to object to in our identities, in sentences.</summary>
    public IReadOnlyList<string> Problems() =>
        [.. IdentityRules.Problems(Identities, Offer, CertificateRole.Server, Settings.Time.GetUtcNow(), Settings.CertificatePolicy)];

    private TlsOffer CreateHttpsOffer()
    {
        TlsOffer usual = TlsProfile.Default.Offer;
        int[] versions = Offer.VersionCodes is [TlsNames.Tls13] ? Offer.VersionCodes : usual.VersionCodes;
        int[] groups = Settings.Groups.Count > 0 ? Offer.GroupCodes : usual.GroupCodes;
        return new TlsOffer(versions, usual.SuiteCodes, groups, usual.SchemeCodes);
    }
}
