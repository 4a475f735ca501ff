using System.Collections.Concurrent;
using MiniPacs.Archive;
using MiniPacs.Harness.Checks;
using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Server;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Tests.Checks;

/// <summary>The servers that tests check, by name. Each is started and checked once, however many tests read its report.</summary>
internal static class Servers
{
    public const string Ours = "minipacs";
    public const string RsaGcm = "TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256";
    public const string RsaCbc = "TLS_RSA_WITH_AES_128_CBC_SHA";

    /// <summary>A GnuTLS that has RC4, and neither extension.</summary>
    public const string OldGnutls = "NORMAL:-VERS-ALL:+VERS-TLS1.2:+ARCFOUR-128:%NO_SESSION_HASH:%DISABLE_SAFE_RENEGOTIATION";

    private static readonly ConcurrentDictionary<string, Lazy<Task<CheckReport>>> Reports = new();

    /// <summary>Everything that went out of use, with the weakest first.</summary>
    public static TlsProbe Ancient => Site.Lax with
    {
        Versions = ["1.1", "1.0", "SSL 3.0"],
        CipherSuites = [RsaCbc, "TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA", "TLS_ECDH_anon_WITH_AES_128_CBC_SHA"],
        Groups = ["secp192r1", "secp256r1"],
    };

    public static Task<CheckReport> ReportAsync(string name) => Reports.GetOrAdd(name, _ => new(() => CheckAsync(name))).Value;

    public static async Task<CheckReport> OursAsync(TlsSettings tls, Func<ServerCheckOptions, ServerCheckOptions> options)
    {
        using var folder = new TempFolder();
        await using PacsServer server =
            await PacsServer.StartAsync(new ServerOptions(new ArchiveOptions(folder.Path)) { Tls = tls, CalledTitles = ["MINIPACS"] });
        return await CheckRun.RunAsync(
            options(Site.Server(server.Endpoint.Port) with { Crl = PeerCrl.Installed, Profile = tls.Profile, Store = true }));
    }

    public static async Task<CheckReport> StorescpAsync(string[] flags, Func<int, ServerCheckOptions> options)
    {
        using Storescp peer = await Storescp.StartAsync(flags);
        return await CheckRun.RunAsync(options(peer.Port));
    }

    private static Task<CheckReport> CheckAsync(string name) => name switch
    {
        Ours => OursAsync(Site.Settings, options => options),
        "storescp without TLS" => StorescpAsync([], port => Site.Server(port)),
        "storescp of another CA" =>
            StorescpAsync(TestCertificates.Stranger.DcmtkServerFlags, port => Site.Server(port) with { TrustIsAssumed = true }),
        "storescp" or "storescp -ic" or "storescp -vc" or "storescp +px" or "storescp +pn" =>
            StorescpAsync([.. Site.DcmtkFlags, .. name.Split(' ').Skip(1)], port => Site.Server(port) with { Crl = PeerCrl.Installed }),
        "storescp --abort-after" =>
            StorescpAsync([.. Site.DcmtkFlags, "--abort-after"], port => Site.Server(port, "dicom.store") with { Store = true }),
        "gnutls-serv" => GnutlsAsync(),
        "renegotiates" => RenegotiatingStunnelAsync(),
        "compresses" => ScriptedServer.CheckAsync(CompressAsync, port => Site.Server(port, "handshake.compression")),
        "ignores the fallback signal" => ScriptedServer.CheckAsync(IgnoreFallbackAsync, port => Site.Server(port, "handshake.fallback")),
        "minipacs without a CRL" => OursAsync(
            Site.Settings with { TrustStore = new TrustStore([Site.Ca.Certificate]) },
            options => options with { Selection = new(["cert.expired-intermediate"], []) }),
        "ancient" => ScriptedServer.CheckAsync(Ancient, "version", "cipher", "group"),
        "all wrong" => ScriptedServer.CheckAsync(
            Site.Lax with { Identities = [Site.AllWrong(CertificateRole.Server)], CipherSuites = [RsaGcm] }, "chain"),
        "careless" => ScriptedServer.CheckAsync(
            Site.Lax with { Versions = ["1.2"], CipherSuites = [RsaCbc, RsaGcm], Alpn = ["h2"] }, "cipher.order", "signature",
            "extension.alpn"),
        "prefers 1.2" => ScriptedServer.CheckAsync(PreferOldAsync, port => Site.Server(port, "version.tls1.3")),
        "aborts" => ScriptedServer.CheckAsync(
            async (socket, _) => await ScriptedServer.AcceptThenAsync(await Narrow.AcceptAsync(socket), new Abort()), port =>
                Site.Server(port, "dicom")),
        "never closes" =>
            ScriptedServer.CheckAsync(NeverCloseAsync, port => Site.Server(port, "dicom.close").Within(4)),
        _ => throw new ArgumentException(name),
    };

    /// <summary>One suite for each version, so that the survey is short.</summary>
    public static TlsProbe Narrow => Site.Lax with { CipherSuites = ["TLS_AES_128_GCM_SHA256", RsaGcm], Groups = ["secp256r1"] };

    private static async Task<CheckReport> GnutlsAsync()
    {
        int port = Loopback.FreePort();
        using var peer = ChildProcess.Start(
            Tool.Require("gnutls-serv"),
            ["--port", port.Text(), "--priority", OldGnutls, "--x509certfile", Site.CertFile, "--x509keyfile", Site.KeyFile]);
        await Loopback.WaitForListenerAsync(port, peer);
        return await CheckRun.RunAsync(Site.Server(port, "cipher", "extension.renegotiation", "extension.master-secret"));
    }

    private static async Task<CheckReport> RenegotiatingStunnelAsync()
    {
        using Storescp backEnd = await Storescp.StartAsync();
        return await Proxies.CheckAsync(
            "stunnel4",
            backEnd.Port,
            options => options with { Selection = new(["handshake"], []) },
            "ciphers = ECDHE+AESGCM\noptions = ALLOW_CLIENT_RENEGOTIATION\noptions = ALLOW_UNSAFE_LEGACY_RENEGOTIATION");
    }

    /// <summary>No TLS library at hand compresses, so the answer to a hello that offers it is written out.</summary>
    private static async Task CompressAsync(SocketStream socket, ScriptedServer server)
    {
        byte[] lastSuiteThenDeflateAndNull = [0x00, 0xFF, 2, 1, 0];
        if ((await ScriptedServer.PeekAsync(socket)).AsSpan().IndexOf(lastSuiteThenDeflateAndNull) < 0)
        {
            await ScriptedServer.ServeAsync(await Narrow.AcceptAsync(socket));
            return;
        }

        byte[] serverHello = [2, 0, 0, 38, 3, 3, .. new byte[32], 0, 0xC0, 0x2F, 1];
        byte[] serverHelloDone = [14, 0, 0, 0];
        await socket.WriteAsync((byte[])[0x16, 3, 3, 0, 46, .. serverHello, .. serverHelloDone]);
        await socket.CopyToAsync(Stream.Null);
    }

    /// <summary>To a client that signals a fallback, it is a server with nothing newer to fall back from.</summary>
    private static async Task IgnoreFallbackAsync(SocketStream socket, ScriptedServer server)
    {
        byte[] bothSignals = [0x00, 0xFF, 0x56, 0x00];
        bool signals = (await ScriptedServer.PeekAsync(socket)).AsSpan().IndexOf(bothSignals) >= 0;
        TlsProbe tls = Site.Lax with { Versions = signals ? ["1.0"] : ["1.2", "1.0"], CipherSuites = [RsaCbc] };
        await ScriptedServer.ServeAsync(await tls.AcceptAsync(socket));
    }

    private static async Task PreferOldAsync(SocketStream socket, ScriptedServer server)
    {
        byte[] bothVersions = [0x00, 0x2B, 0x00, 0x05, 0x04, 0x03, 0x04, 0x03, 0x03];
        bool offersBoth = (await ScriptedServer.PeekAsync(socket)).AsSpan().IndexOf(bothVersions) >= 0;
        await ScriptedServer.ServeAsync(await (offersBoth ? Narrow with { Versions = ["1.2"] } : Narrow).AcceptAsync(socket));
    }

    private static async Task NeverCloseAsync(SocketStream socket, ScriptedServer server)
    {
        await ScriptedServer.AcceptThenAsync(await Narrow.AcceptAsync(socket), new ReleaseResponse());
        await server.Forever;
    }
}
