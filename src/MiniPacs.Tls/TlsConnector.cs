using Microsoft.Extensions.Logging;
using MiniPacs.Pki;

namespace MiniPacs.Tls;

/// <summary>The client's side of TLS. Make one, and use it for every connection.</summary>
public sealed class TlsConnector
{
    private readonly TlsNode node;

    private TlsConnector(TlsNode node) => this.node = node;

    public TlsSettings Settings => node.Settings;

    /// <inheritdoc cref="TlsAcceptor.Offer"/>
    public TlsOffer Offer => node.Offer;

    /// <inheritdoc cref="TlsAcceptor.Identities"/>
    public IReadOnlyList<Identity> Identities => node.Credentials.Current().Identities;

    /// <inheritdoc cref="TlsAcceptor.TrustStore"/>
    public TrustStore? TrustStore => node.Credentials.Current().Trust;

    /// <inheritdoc cref="TlsAcceptor.Create"/>
    public static TlsConnector Create(TlsSettings settings, ILogger? logger = null) =>
        new(new TlsNode(settings, CertificateRole.Client, logger));

    /// <summary>
    /// Runs the handshake with the server known as <paramref name="host"/>. The result owns the transport; after a failure the
    /// transport is closed. Under TLS 1.3 a server's refusal of our certificate arrives later, at the first read.
    /// </summary>
    /// <exception cref="TlsFailureException">The handshake failed or ran out of time.</exception>
    public Task<TlsConnection> ConnectAsync(Stream transport, string host, CancellationToken cancellationToken = default) =>
        ConnectAsync(transport, host, Timeout.InfiniteTimeSpan, cancellationToken);

    /// <summary>The same, within <paramref name="limit"/> if that is shorter than the settings' time-out.</summary>
    public Task<TlsConnection> ConnectAsync(Stream transport, string host, TimeSpan limit, CancellationToken cancellationToken = default)
    {
        string name = Settings.ExpectedName ?? host;
        string? expectedHost = Settings.CheckName ? name : null;
        bool isLimitShorter = limit > TimeSpan.Zero && limit < Settings.HandshakeTimeout;
        HandshakePlan plan = node.Plan(Settings.VerifyServer, expectedHost) with
        {
            ServerName = Settings.SendServerName ? ServerNameFor(name) : null,
            Timeout = isLimitShorter ? limit : Settings.HandshakeTimeout,
        };
        return TlsConnection.EstablishAsync(transport, new Handshake(plan), cancellationToken);
    }

    private string? ServerNameFor(string host) => Settings.ServerName is { } given ? Sni.Encode(given) : Sni.ForHost(host);
}
