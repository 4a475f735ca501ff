using System.Collections.Concurrent;
using MiniPacs.Harness.Checks;
using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Tests.Checks;

/// <summary>The clients that tests check, by name. Each is checked once, however many tests read its report.</summary>
internal static class Clients
{
    public const string Ours = "minipacs";

    public static readonly AssociateRequest Request = DicomClient.EchoRequest("DEVICE", "PACS");

    private static readonly ConcurrentDictionary<string, Lazy<Task<CheckReport>>> Reports = new();

    public static Task<CheckReport> ReportAsync(string name) =>
        Reports.GetOrAdd(name, _ => new(() => CheckRun.RunAsync(OptionsFor(name)))).Value;

    public static Func<int, Task> Echo(TlsSettings? tls) => async port =>
    {
        var endpoint = new DicomEndpoint(Loopback.Host, port, tls is null ? null : TlsConnector.Create(tls));
        await EchoAsync(await DicomClient.ConnectAsync(endpoint, Request));
    };

    /// <summary>A client with this hello, which accepts any certificate.</summary>
    public static Func<int, Task> Echo(TlsProbe tls) => async port =>
        await EchoAsync(await DicomClient.ConnectAsync(await OpenAsync(tls, port), Request));

    public static async Task<TlsConnection> OpenAsync(TlsProbe tls, int port) =>
        await tls.ConnectAsync(new SocketStream(await Loopback.ConnectAsync(port)));

    public static Func<int, Task> Echoscu(params string[] flags)
    {
        string program = Tool.Require("echoscu");
        return port => ChildProcess.RunAsync(program, [.. flags, Loopback.Host, port.Text()]);
    }

    private static async Task EchoAsync(Association association)
    {
        await using (association)
        {
            await association.EchoAsync();
            await association.ReleaseAsync();
        }
    }

    private static ClientCheckOptions OptionsFor(string name) => name switch
    {
        Ours => Site.Client(Echo(Site.Settings)) with { Crl = PeerCrl.Installed },
        "echoscu" or "echoscu -ic" =>
            Site.Client(Echoscu([.. Site.DcmtkFlags, .. name.Split(' ').Skip(1)])) with { Crl = PeerCrl.Installed },
        "echoscu +px" or "echoscu +pn" => Site.Client(Echoscu([.. Site.DcmtkFlags, name.Split(' ')[1]]), "version", "cipher"),
        "echoscu +tla" => Site.Client(Echoscu("+tla", "+cf", Site.CaFile), "chain"),
        "echoscu of another CA" => Site.Client(Echoscu(TestCertificates.Stranger.DcmtkClientFlags)) with { TrustIsAssumed = true },
        "echoscu --abort" => Site.Client(Echoscu([.. Site.DcmtkFlags, "--abort"]), "dicom.release"),
        "gnutls-cli" => Site.Client(GnutlsCli(), "cipher.weak", "extension", "handshake.legacy-server"),
        "ancient" => Site.Client(Echo(Servers.Ancient), "version", "cipher", "group", "cert.none"),
        "all wrong" => Site.Client(Echo(Site.Lax with { Identities = [Site.AllWrong(CertificateRole.Client)] }), "chain"),
        "careless" => Site.Client(
            Echo(Site.Lax with { Versions = ["1.2"], CipherSuites = [Servers.RsaCbc, Servers.RsaGcm], Alpn = ["h2"] }), "cipher.order",
            "signature", "extension.alpn"),
        "minipacs without a CRL" => Site.Client(
            Echo(Site.Settings with { TrustStore = new TrustStore([Site.Ca.Certificate]) }), "cert.expired-intermediate"),
        "minipacs --strict-names" => Site.Client(Echo(Site.Settings with { StrictNames = true }), "cert.common-name"),
        "compresses" => Site.Client(OfferCompressionAsync, "handshake.compression"),
        "falls back" => Site.Client(FallBackAsync, "dicom.plain"),
        "credulous" => Site.Client(CredulousClient.RequestAsync, "cert.wrong-key"),
        _ => throw new ArgumentException(name),
    };

    private static Func<int, Task> GnutlsCli()
    {
        string program = Tool.Require("gnutls-cli");
        return async port =>
        {
            using var peer =
                ChildProcess.Start(program, ["--insecure", "--priority", Servers.OldGnutls, "--port", port.Text(), Loopback.Host]);
            await peer.Input.BaseStream.WriteAsync(PduCodec.Encode(Request));
            peer.Input.Close();
            await peer.WaitForExitAsync();
        };
    }

    private static async Task OfferCompressionAsync(int port)
    {
        await using var socket = new SocketStream(await Loopback.ConnectAsync(port));
        await new BareHello("1.2", [Servers.RsaGcm], ["secp256r1"]) { OffersCompression = true }.ExchangeAsync(socket, default);
    }

    private static async Task FallBackAsync(int port)
    {
        try
        {
            await Echo(Site.Settings)(port);
        }
        catch (TlsFailureException)
        {
            await Echo((TlsSettings?)null)(port);
        }
    }
}
