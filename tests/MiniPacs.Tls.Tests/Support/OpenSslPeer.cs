using System.Globalization;
using System.Net.Sockets;
using MiniPacs.Pki;

namespace MiniPacs.Tls.Tests;

/// <summary>The system's <c>openssl</c> in either role, with the lab's RSA identity unless the flags name another.</summary>
internal static class OpenSslPeer
{
    private static string[] Certificates => ["-cert", PeerFiles.Rsa.Certificate, "-key", PeerFiles.Rsa.Key, "-CAfile", PeerFiles.Ca];

    public static ChildProcess StartClient(int port, params string[] flags) =>
        ChildProcess.Start(Tool.Require("openssl"), ["s_client", "-connect", $"{Loopback.Host}:{port}", .. Certificates, .. flags]);

    public static ChildProcess StartServer(params string[] flags) => ChildProcess.Start(
        Tool.Require("openssl"), ["s_server", "-accept", $"{Loopback.Host}:0", "-Verify", "5", .. Certificates, .. flags]);

    public static async Task<int> PortOfAsync(ChildProcess server) =>
        int.Parse((await server.WaitForAsync(@"ACCEPT \S+:(\d+)\s")).Groups[1].Value, CultureInfo.InvariantCulture);

    /// <summary>Has a line echoed by our server, and fails the test unless that works.</summary>
    public static async Task<(Side Server, string Output)> AsClientAsync(
        TlsAcceptor acceptor, string[] flags, Func<ChildProcess, Task> more = null)
    {
        using TcpListener listener = Wire.Listen(out int port);
        using ChildProcess client = StartClient(port, flags);
        Task<Side> server = Wire.RunAsync(acceptor.AcceptAsync(await Wire.AcceptAsync(listener)), Wire.EchoAsync);
        await client.Input.WriteAsync("hello there\n");
        await client.WaitForAsync("hello there");
        if (more is not null)
        {
            await more(client);
        }

        client.Input.Close();
        ProcessResult result = await client.WaitForExitAsync();
        Assert.That((await server).Failure, Is.Null);
        return (await server, result.Output);
    }

    /// <summary>Has our client's line sent back by a server that verifies its certificate.</summary>
    public static async Task<Side> AsServerAsync(TlsSettings client, params string[] flags)
    {
        using ChildProcess server = StartServer(["-rev", .. flags.Union(["-verify_return_error"])]);
        NetworkStream transport = await Wire.ConnectAsync(await PortOfAsync(server));
        return await Wire.RunAsync(TlsConnector.Create(client).ConnectAsync(transport, Loopback.Host), async stream =>
        {
            await stream.WriteAsync("ping\n"u8.ToArray());
            Assert.That(await new StreamReader(stream).ReadLineAsync(), Is.EqualTo("gnip"));
        });
    }

    /// <summary>An identity from the lab's CA, whose key <c>openssl genpkey</c> made with these options.</summary>
    public static async Task<Identity> IssueAsync(string name, string algorithm, params string[] options)
    {
        using var folder = new TempFolder();
        await Tool.SucceedAsync(
            "openssl",
            ["genpkey", "-algorithm", algorithm, .. options.SelectMany(option => new[] { "-pkeyopt", option }), "-out", folder["key"]]);
        Identity issued = Lab.Ca.Issue(Lab.Spec(name) with { Key = PkiFile.Read(folder["key"]).OpenKeys(null)[0] });
        return Identity.Load(folder.Write("certificate", issued.ChainPem()), folder["key"]);
    }
}
