using MiniPacs.Network;

namespace MiniPacs.Tls.Tests;

/// <summary>C-ECHO with dcmtk's echoscu and storescp, under each profile that Debian's build has.</summary>
[Peer]
public class DcmtkTests
{
    private static readonly object[][] Profiles =
    [
        ["8996", "+py", "1.3"],
        ["8996-mod", "+py", "1.3"],
        ["8996", "+pz", "1.2"],
        ["8996-mod", "+pz", "1.2"],
        ["bcp195-nd", "+py", "1.3"],
        ["bcp195-ex", "+pz", "1.2"],
        ["bcp195", "+px", "1.3"],
        ["bcp195", "+pa", "1.2"],
        ["aes", "+pa", "1.2"],
        ["aes", "+pa", "1.1"],
        ["aes", "+px", "1.0"],
        ["null", "+pn", "1.2"],
        ["null", "+pn", "1.0"],
    ];

    [TestCaseSource(nameof(Profiles))]
    public async Task Echoscu_reaches_our_server(string profile, string flag, string version)
    {
        (ConnectionRecord record, ProcessResult echoscu) = await EchoscuAsync(Ours(profile, version), [.. Flags(PeerFiles.Rsa), flag]);

        Assert.That(
            (echoscu.ExitCode, record.Outcome, record.Requests),
            Is.EqualTo((0, ConnectionOutcome.Released, 1)),
            $"{record.Message}\n{echoscu}");
        Assert.That((record.Tls.Version, record.Tls.PeerCertificate), Is.EqualTo((version, Lab.Rsa.Leaf)));
    }

    [TestCaseSource(nameof(Profiles))]
    public async Task Our_client_reaches_storescp(string profile, string flag, string version)
    {
        using Storescp storescp = await Storescp.StartAsync([.. Flags(PeerFiles.Rsa), flag]);

        Assert.That((await EchoAsync(storescp, Ours(profile, version))).Version, Is.EqualTo(version));
    }

    [Test]
    public async Task Storescps_refusal_has_the_same_cause_under_both_versions([Values("1.2", "1.3")] string version)
    {
        using Storescp storescp = await Storescp.StartAsync(Flags(PeerFiles.Rsa));

        await AssertFailsAsync(storescp, Lab.With().Only(version), Causes.NoCertificate);
        await AssertFailsAsync(storescp, Lab.With(Lab.OtherCa.Issue(Lab.Spec("stranger"))).Only(version), Causes.RefusedByPeer);
    }

    [Test]
    public async Task A_plain_storescp_is_recognised()
    {
        using Storescp storescp = await Storescp.StartAsync();

        await AssertFailsAsync(storescp, Lab.ClientSettings, Causes.TlsToPlain);
    }

    [Test]
    public async Task An_old_storescp_shares_no_suite_with_the_default_profile()
    {
        using Storescp storescp = await Storescp.StartAsync([.. Flags(PeerFiles.Rsa), "+pa"]);

        await AssertFailsAsync(storescp, Lab.ClientSettings, Causes.NoCommonCipher);
    }

    [Test]
    public async Task What_echoscu_does_wrong_is_named()
    {
        (string Cause, string[] Flags)[] cases =
        [
            (Causes.PlainToTls, []),
            (Causes.NoCertificate, ["+tla", "+cf", PeerFiles.Ca]),
            (Causes.UnknownIssuer, Flags(PeerFiles.Stranger)),
            (Causes.NoCommonCipher, [.. Flags(PeerFiles.Rsa), "+pn"]),
            (Causes.RefusedByPeer, ["+tls", PeerFiles.Rsa.Key, PeerFiles.Rsa.Certificate]),
        ];

        foreach ((string cause, string[] flags) in cases)
        {
            (ConnectionRecord record, ProcessResult echoscu) = await EchoscuAsync(Lab.ServerSettings, flags);
            Assert.That((record.Cause, echoscu.ExitCode), Is.EqualTo((cause, 1)), $"{record.Message}\n{echoscu}");
        }
    }

    private static string[] Flags(IdentityFiles files) => ["+tls", files.Key, files.Certificate, "+cf", PeerFiles.Ca];

    // Left to itself each pair takes its best version, so only the older ones are forced.
    private static TlsSettings Ours(string profile, string version) =>
        Lab.With(Lab.Rsa).Under(profile) with { Versions = version is "1.0" or "1.1" ? [version] : [] };

    private static async Task<(ConnectionRecord, ProcessResult)> EchoscuAsync(TlsSettings server, string[] flags)
    {
        using System.Net.Sockets.TcpListener listener = Wire.Listen(out int port);
        Task<ProcessResult> echoscu = Tool.RunAsync("echoscu", [.. flags, Loopback.Host, port.Text()]);
        return (
            await DicomAcceptor.ServeAsync(await Wire.AcceptAsync(listener), new AcceptorOptions { Tls = TlsAcceptor.Create(server) }),
            await echoscu);
    }

    private static async Task<TlsTranscript> EchoAsync(Storescp storescp, TlsSettings client)
    {
        var endpoint = new DicomEndpoint(Loopback.Host, storescp.Port, TlsConnector.Create(client));
        await using Association association = await DicomClient.ConnectAsync(endpoint, DicomClient.EchoRequest("TEST", "STORESCP"));
        Assert.That((await association.EchoAsync()).Status.IsSuccess);
        await association.ReleaseAsync();
        return association.Record.Tls;
    }

    private static Task AssertFailsAsync(Storescp storescp, TlsSettings client, string cause) =>
        Assert.ThatAsync(() => EchoAsync(storescp, client), Throws.TypeOf<TlsFailureException>().With.Message.StartsWith($"[{cause}]"));
}
