using System.Collections.Concurrent;
using System.Net;
using MiniPacs.Archive;
using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Server.Tests.Core;
using MiniPacs.Tls;

namespace MiniPacs.Server.Tests.Gateway;

/// <summary>A server with TLS, a device list and a plain port, and a certificate for any name.</summary>
internal sealed class GatewayRig : IAsyncDisposable
{
    private static readonly Lazy<Issuer> Authority = new(() => CaFolder.Open(CoreServer.Certificates.CaDirectory).Issuer);
    private static readonly ConcurrentDictionary<string, Identity> Identities = new();

    private readonly TempFolder folder = new();

    public CoreServer Core { get; private set; }

    public int PlainPort => Core.Server.PlainEndpoint.Port;

    /// <param name="rows">Rows of name, title, host, port, tls and profile.</param>
    /// <param name="change">Changes the server's options.</param>
    public static async Task<GatewayRig> StartAsync(string rows, Func<ServerOptions, ServerOptions> change = null)
    {
        var rig = new GatewayRig();
        string list = rig.WriteList(rows);
        rig.Core = await CoreServer.StartAsync(options =>
        {
            ServerOptions gateway = options with { Tls = CoreServer.Tls, DeviceListFile = list, PlainPort = 0 };
            return change?.Invoke(gateway) ?? gateway;
        });
        return rig;
    }

    /// <summary>Every certificate also has the host name ct-1, which must give no right to that device's title.</summary>
    public static TlsSettings SettingsOf(string name) => CoreServer.Tls with
    {
        IdentityFiles = [],
        Identities = name is null ? [] : [Identities.GetOrAdd(name, Issue)],
    };

    public string WriteList(string rows) => folder.Write("devices.csv", $"name,aet,host,port,tls,profile\n{rows}\n");

    public Task<Association> ConnectPlainAsync(string title) =>
        DicomClient.ConnectAsync(new DicomEndpoint(Loopback.Host, PlainPort), DicomClient.EchoRequest(title, "MINIPACS"));

    /// <summary>The journal's entry for a C-ECHO on the plain port.</summary>
    public Task<AssociationRecord> CallPlainAsync(string title) => CallAsync(() => ConnectPlainAsync(title));

    /// <summary>The journal's entry for a C-ECHO over TLS, with the certificate of that name or with none.</summary>
    public Task<AssociationRecord> CallTlsAsync(string title, string certificate) =>
        CallAsync(() => Core.ConnectAsync(DicomClient.EchoRequest(title, "MINIPACS"), SettingsOf(certificate)));

    public async ValueTask DisposeAsync()
    {
        await Core.DisposeAsync();
        folder.Dispose();
    }

    private static Identity Issue(string name) =>
        Authority.Value.Issue(new CertificateSpec(name) { KeyType = KeyType.Ecdsa, Names = ["ct-1", IPAddress.Loopback.ToString()] });

    private async Task<AssociationRecord> CallAsync(Func<Task<Association>> connect)
    {
        int before = (await Core.EndedAsync(count: 0)).Count;
        bool accepted = true;
        try
        {
            await using Association association = await connect();
            await association.EchoAsync();
            await association.ReleaseAsync();
        }
        catch (DicomNetworkException e) when (e.Reject is not null)
        {
            accepted = false;
        }

        AssociationRecord entry = (await Core.EndedAsync(before + 1))[^1];
        Assert.That(entry.Outcome, Is.EqualTo(accepted ? AssociationOutcome.Released : AssociationOutcome.Rejected));
        return entry;
    }
}
