using System.IO.Pipelines;
using System.Net;
using System.Net.Security;
using System.Runtime.CompilerServices;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using MiniPacs.Archive;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>
/// TLS for the HTTP port, with the identities that the DICOM port has at the moment of each handshake. The platform's TLS serves
/// the usual case of one RSA or ECDSA certificate. Whatever it cannot do goes to the DICOM port's engine.
/// </summary>
internal sealed class HttpsListener(ServerContext context, TlsAcceptor tls)
{
    /// <summary>The content type of a TLS handshake record, which is the first byte that a TLS client sends.</summary>
    private const byte HandshakeRecord = 0x16;

    private static readonly byte[] UseHttps =
        ("HTTP/1.1 400 Bad Request\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n"u8
            + "[plain-to-tls] This port speaks HTTPS. Begin the URL with https://.\n"u8).ToArray();

    private readonly ConditionalWeakTable<Identity, SslStreamCertificateContext?> prepared = [];

    // Windows takes its suites from the system's policy alone.
    private readonly CipherSuitesPolicy? suites = OperatingSystem.IsLinux()
        ? new CipherSuitesPolicy(TlsProfile.Default.Offer.CipherSuites.Select(Enum.Parse<TlsCipherSuite>))
        : null;

    /// <summary>
    /// Adds three steps: the choice between the engine and the platform, the platform's TLS, and what follows any handshake.
    /// A connection that the engine serves skips the second step.
    /// </summary>
    public void AddTo(ListenOptions listener)
    {
        // Preparing the certificate now spares the first client the wait.
        _ = PlatformCertificate();

        // Kestrel builds the steps from the last to the first, so this is set before any connection arrives.
        ConnectionDelegate? afterHandshake = null;
        listener.Use(platformTls => connection => ServeAsync(connection, platformTls, afterHandshake!));
        listener.UseHttps(new TlsHandshakeCallbackOptions
        {
            HandshakeTimeout = tls.Settings.HandshakeTimeout,
            OnConnection = hello => ValueTask.FromResult(OptionsFor(hello.Connection.Features.Get<HttpsClient>()!)),
        });
        listener.Use(http =>
        {
            afterHandshake = connection => ContinueAfterHandshakeAsync(connection, http);
            return afterHandshake;
        });
    }

    private static Task ContinueAfterHandshakeAsync(ConnectionContext connection, ConnectionDelegate http)
    {
        connection.Features.Get<HttpsClient>()!.HasFinishedHandshake = true;
        return http(connection);
    }

    /// <summary>Null for a key that the platform's TLS cannot use.</summary>
    private static SslStreamCertificateContext? Prepare(Identity identity)
    {
        bool isUsualKind = identity.Kind is { Algorithm: KeyAlgorithm.Rsa } or { Curve: "secp256r1" or "secp384r1" or "secp521r1" };
        bool hasPlatformKey = identity.Key.Rsa is not null || identity.Key.Ecdsa is not null;
        if (!isUsualKind || !hasPlatformKey)
        {
            return null;
        }

        return PlatformPrimitive.Try(() => CreateCertificateContext(identity));
    }

    private static SslStreamCertificateContext CreateCertificateContext(Identity identity)
    {
        X509Certificate2 leaf = identity.Key.Rsa is { } rsa
            ? identity.Leaf.Platform.CopyWithPrivateKey(rsa)
            : identity.Leaf.Platform.CopyWithPrivateKey(identity.Key.Ecdsa!);
        if (OperatingSystem.IsWindows())
        {
            // Windows does not sign with a key that lives only in this process.
            leaf = X509CertificateLoader.LoadPkcs12(leaf.Export(X509ContentType.Pkcs12), password: null);
        }

        X509Certificate2Collection issuers = [.. identity.Chain.Skip(1).Select(issuer => issuer.Platform)];
        return SslStreamCertificateContext.Create(leaf, issuers, offline: true);
    }

    /// <summary>Null if the engine must serve: the platform cannot choose among identities, name any CA or be given groups.</summary>
    private SslStreamCertificateContext? PlatformCertificate()
    {
        IReadOnlyList<Identity> identities = tls.ServerIdentities;
        bool needsEngine = identities.Count != 1 || tls.Settings.SendCaNames || tls.Settings.Groups.Count > 0;
        return needsEngine ? null : prepared.GetValue(identities[0], Prepare);
    }

    private SslServerAuthenticationOptions OptionsFor(HttpsClient client) => new()
    {
        ServerCertificateContext = client.ServerCertificate,
        EnabledSslProtocols = tls.HttpsOffer.Versions is ["1.3"] ? SslProtocols.Tls13 : SslProtocols.Tls12 | SslProtocols.Tls13,
        CipherSuitesPolicy = suites,
        AllowTlsResume = false,
        AllowRenegotiation = false,
        ClientCertificateRequired = tls.Settings.ClientAuth != ClientAuth.None,
        RemoteCertificateValidationCallback = (_, leaf, others, _) => client.TrySetChain(leaf, others),

        // The platform's own verdict is not used, but on its way there it would fetch the URLs in a stranger's certificate.
        CertificateChainPolicy = new X509ChainPolicy
        {
            DisableCertificateDownloads = true,
            RevocationMode = X509RevocationMode.NoCheck,
            TrustMode = X509ChainTrustMode.CustomRootTrust,
        },
    };

    /// <summary>Serves a connection with the engine or the platform's TLS, and puts a failed handshake into the journal.</summary>
    private async Task ServeAsync(ConnectionContext connection, ConnectionDelegate platformTls, ConnectionDelegate afterHandshake)
    {
        if (await FirstByteAsync(connection) is not { } first)
        {
            return;
        }

        string peer = HttpPeer.NameOf((IPEndPoint)connection.RemoteEndPoint!);
        var entry = new AssociationRecord(Guid.CreateVersion7(), context.Time.GetUtcNow(), peer)
        {
            Outcome = AssociationOutcome.Failed,
            Step = "client-hello",
        };
        if (first != HandshakeRecord)
        {
            context.RecordRefusal(entry with
            {
                Cause = Causes.PlainToTls,
                Message = "A request without TLS came to the HTTPS port.",
                Remedy = "Begin the URL with https://.",
            });
            await connection.Transport.Output.WriteAsync(UseHttps);
            return;
        }

        var client = new HttpsClient { ServerCertificate = PlatformCertificate() };
        connection.Features.Set(client);
        try
        {
            if (client.ServerCertificate is null)
            {
                await HttpsEngineConnection.RunAsync(connection, tls, afterHandshake);
            }
            else
            {
                await platformTls(connection);
            }
        }
        catch (TlsFailureException failure)
        {
            context.RecordRefusal(JournalEntries.FromFailure(peer, failure, entry.StartedAt));
            return;
        }
        catch (OperationCanceledException) when (!client.HasFinishedHandshake)
        {
            // The server is stopping.
            return;
        }

        if (!client.HasFinishedHandshake)
        {
            context.RecordRefusal(entry with
            {
                Message = "The HTTPS handshake did not finish.",
                Remedy = "Check that the client trusts the server's certificate, has TLS 1.2 or later with ECDHE and AES-GCM, "
                    + "and that its own certificate is intact.",
            });
        }
    }

    /// <summary>Looks at the first byte without taking it. Null for a silent connection, such as a load balancer's probe.</summary>
    private async Task<byte?> FirstByteAsync(ConnectionContext connection)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(
            connection.Features.Get<IConnectionLifetimeNotificationFeature>()!.ConnectionClosedRequested);
        deadline.CancelAfter(tls.Settings.HandshakeTimeout);
        try
        {
            ReadResult read = await connection.Transport.Input.ReadAsync(deadline.Token);
            byte? first = read.Buffer.IsEmpty ? null : read.Buffer.FirstSpan[0];
            connection.Transport.Input.AdvanceTo(read.Buffer.Start);
            return first;
        }
        catch (Exception e) when (e is OperationCanceledException or IOException)
        {
            return null;
        }
    }
}
