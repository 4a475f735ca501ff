using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using MiniPacs.Pki;

namespace MiniPacs.Tls;

/// <summary>What an acceptor and a connector have in common: settings checked once, and credentials kept up to date.</summary>
internal sealed class TlsNode
{
    private static readonly TimeSpan LongestTimeout = TimeSpan.FromDays(1);

    private readonly CertificateRole role;
    private readonly KeyLog? keyLog;
    private readonly CertificateCache certificates = new();

    public TlsNode(TlsSettings settings, CertificateRole role, ILogger? logger)
    {
        logger ??= NullLogger.Instance;
        this.role = role;
        Settings = settings;
        Offer = OfferRules.Resolve(settings);
        Check(settings, role);
        Credentials = new LiveCredentials(settings, role, Offer, logger);
        keyLog = settings.KeyLogFile is null ? null : KeyLog.Open(settings.KeyLogFile);
        foreach (string warning in Warnings())
        {
            TlsLog.Warning(logger, warning);
        }
    }

    public TlsSettings Settings { get; }

    public TlsOffer Offer { get; }

    public LiveCredentials Credentials { get; }

    public HandshakePlan Plan(bool verifyPeer, string? expectedHost)
    {
        NodeCredentials current = Credentials.Current();
        CertificateRole peer = role == CertificateRole.Server ? CertificateRole.Client : CertificateRole.Server;
        return new HandshakePlan(role == CertificateRole.Server, Offer, current.Identities)
        {
            Verify = verifyPeer ? Verify : null,
            ChoosesIdentity = true,
            CaNames = current.CaNames.Names,
            MinDhBits = Settings.CertificatePolicy.MinimumRsaBits,
            NeedsSecureRenegotiation = role == CertificateRole.Client && !Settings.Profile.IsRetired,
            KeyLog = keyLog,
            Certificates = certificates,
            Timeout = Settings.HandshakeTimeout,
            Time = Settings.Time,
        };

        TrustResult Verify(IReadOnlyList<Certificate> chain, KeyUse use) =>
            current.Trust!.Verify(chain, new TrustRequest(peer, Settings.Time.GetUtcNow())
            {
                ExpectedHost = expectedHost,
                RequiresNames = expectedHost is not null && (Settings.StrictNames || Settings.ExpectedName is not null),
                KeyUse = use,
                Policy = Settings.CertificatePolicy,
            });
    }

    private static void Check(TlsSettings settings, CertificateRole role)
    {
        bool isServer = role == CertificateRole.Server;
        bool hasTrust = settings.TrustStore is not null
            || settings.Trust is { Paths.Count: > 0 } or { PinPaths.Count: > 0 } or { UseSystemRoots: true };
        var problems = new List<string>();
        if (isServer && settings.IdentityFiles.Count + settings.Identities.Count == 0)
        {
            problems.Add("A TLS server needs a certificate. Name it with --cert and its key with --key.");
        }

        if (!hasTrust && isServer && settings.ClientAuth != ClientAuth.None)
        {
            problems.Add("No client could be trusted. Name the clients' CA with --trust or their own certificates with --pin, " +
                "or use --client-auth none.");
        }

        if (!hasTrust && !isServer && settings.VerifyServer)
        {
            problems.Add("No server could be trusted. Name the server's CA with --trust or its own certificate with --pin, " +
                "or use --trust-system.");
        }

        if (settings.HandshakeTimeout <= TimeSpan.Zero || settings.HandshakeTimeout > LongestTimeout)
        {
            problems.Add($"The handshake time-out must be more than 0 and at most {TlsFormat.Seconds(LongestTimeout)}.");
        }

        foreach (string name in new[] { settings.ServerName, settings.RequiredServerName }.OfType<string>())
        {
            if (!Sni.IsValid(Sni.Encode(name)))
            {
                problems.Add($"'{name}' cannot be a server name (SNI). Give a host name of 1 to 253 characters, such as pacs.example.org.");
            }
        }

        if (settings is { StrictNames: true, CheckName: false })
        {
            problems.Add("--strict-names and --no-name-check contradict each other. Give one of them.");
        }

        if (problems.Count > 0)
        {
            throw new TlsSettingsException(string.Join('\n', problems));
        }
    }

    private IEnumerable<string> Warnings()
    {
        if (Settings.Profile.IsRetired)
        {
            yield return $"The TLS profile {Settings.Profile} ({Settings.Profile.Clause}) is retired. " +
                "Use it only for a device that cannot do 8996.";
        }

        foreach (string warning in OfferRules.Warnings(Settings.Profile, Offer))
        {
            yield return warning;
        }

        if (role == CertificateRole.Client && !Settings.VerifyServer)
        {
            yield return "The server's certificate is not verified, so anyone on the network could pose as the server.";
        }

        if (role == CertificateRole.Server && Settings is { ClientAuth: not ClientAuth.None, Trust.UseSystemRoots: true })
        {
            yield return "The system's root CAs are trusted for clients, so anyone who buys a certificate from one of them is let in.";
        }

        if (Settings.SendCaNames && role == CertificateRole.Client && !Offer.VersionCodes.Contains(TlsNames.Tls13))
        {
            yield return "No CA names go to the servers that we call: a client can send them only under TLS 1.3, which is turned off.";
        }

        if (Settings is { SendCaNames: true, ClientAuth: ClientAuth.None } && role == CertificateRole.Server)
        {
            yield return "No CA names go to our clients: they are part of the request for a certificate, which --client-auth none omits.";
        }

        if (keyLog is not null)
        {
            yield return $"TLS secrets are written to '{Settings.KeyLogFile}'. " +
                "Whoever reads that file can decrypt the traffic, patient data included.";
        }
    }
}
