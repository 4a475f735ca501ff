using System.Net.Sockets;
using System.Text.Json.Nodes;

namespace MiniPacs.Cli.Tests.Site;

/// <summary><c>site status</c> beside a running server, which dcmtk and other real clients call.</summary>
[Parallelizable(ParallelScope.All)]
[Peer]
public sealed class SiteStatusTests
{
    private const string List = $"name,aet,host,port,tls\nct1,CT1,{Loopback.Host},,yes\nmr1,MR1,,,yes\n";

    private static TestCertificates Certificates => TestCertificates.Shared;

    [Test]
    public async Task A_device_is_followed_from_plain_to_TLS_though_the_server_has_no_list_and_trims_its_journal()
    {
        using var folder = new TempFolder();
        using (ServeProcess plain = await ServeProcess.StartAsync("--store", folder["pacs"]))
        {
            await EchoAsync(plain, "-aet", "CT1");
            await WaitForAsync(plain, "ct1 CT1 plain ", "mr1 MR1 never-seen ");
        }

        using ServeProcess server =
            await ServeProcess.StartAsync([.. Certificates.ServerFlags, "--store", folder["pacs"], "--journal-entries", "1"]);
        await EchoAsync(server, "-aet", "CT1");
        await WaitForAsync(server, "ct1 CT1 failing plain-to-tls", "mr1 MR1 never-seen ");

        await EchoAsync(server, ["-aet", "CT1", .. Certificates.DcmtkClientFlags]);
        await EchoAsync(server, ["-aet", "VISITOR", .. Certificates.DcmtkClientFlags]);
        JsonArray status = await WaitForAsync(server, "ct1 CT1 tls ", "mr1 MR1 never-seen ", " VISITOR tls ");

        Assert.That((string)status[0]["tlsVersion"], Is.EqualTo("1.3"));
        Assert.That((DateTimeOffset)status[0]["certificateExpires"], Is.EqualTo(DateTimeOffset.UtcNow.AddDays(365)).Within(1).Days);
        Assert.That(
            status[1].AsObject().Select(field => field.Key),
            Is.SupersetOf(new[] { "name", "aet", "state", "lastSeen", "tlsVersion", "certificateExpires", "cause" }));
        ProcessResult table = await Programs.MinipacsAsync("site", "status", "--store", server.Store);
        Assert.That(table.Stdout, Does.Match(@"\(not listed\) +CT1 +tls +1\.3").And.EndWith("2 callers: 2 on TLS, 0 plain, 0 failing.\n"));
    }

    [Test]
    public async Task Scans_HTTP_clients_and_our_own_check_from_a_devices_address_do_not_make_it_fail()
    {
        using ServeProcess server = await ServeProcess.StartAsync(Certificates.ServerFlags);
        await EchoAsync(server, ["-aet", "CT1", .. Certificates.DcmtkClientFlags]);
        string hostAndPort = string.Join(':', server.Address);

        using (Socket scan = await Loopback.ConnectAsync(server.Port))
        {
            scan.Shutdown(SocketShutdown.Both);
        }

        await Tool.RunAsync("curl", "--noproxy", "*", $"http://{hostAndPort}/");
        await Tool.RunAsync("curl", "--noproxy", "*", "--insecure", $"https://{hostAndPort}/");
        await Eventually.TrueAsync(async () => (await server.ListAsync("associations")).Count == 3);
        Assert.That(Lines(await StatusAsync(server)), Is.EqualTo(new[] { "ct1 CT1 tls ", "mr1 MR1 never-seen " }));

        await Programs.MinipacsAsync(["check", "server", .. Certificates.ClientFlags, .. server.Address]);

        JsonArray journal = await server.ListAsync("associations");
        Assert.That(journal.Select(entry => (string)entry["cause"]), Does.Contain("no-certificate"));
        Assert.That(Lines(await StatusAsync(server)), Is.EqualTo(new[] { "ct1 CT1 tls ", "mr1 MR1 never-seen " }));
    }

    [Test]
    public async Task A_check_from_a_devices_address_hides_none_of_its_failures()
    {
        using ServeProcess server = await ServeProcess.StartAsync(Certificates.ServerFlags);
        await EchoAsync(server, "+tla", "+cf", Certificates.CaCert);
        await WaitForAsync(server, "ct1 CT1 failing no-certificate", "mr1 MR1 never-seen ");

        await Programs.MinipacsAsync(["check", "server", .. Certificates.ClientFlags, .. server.Address]);

        Assert.That(Lines(await StatusAsync(server)), Is.EqualTo(new[] { "ct1 CT1 failing no-certificate", "mr1 MR1 never-seen " }));
    }

    [Test]
    public async Task Plain_DICOM_at_the_TLS_port_counts_for_its_title_and_not_for_the_device_at_its_address()
    {
        using ServeProcess server = await ServeProcess.StartAsync(Certificates.ServerFlags);

        await EchoAsync(server, "-aet", "MR1");

        await WaitForAsync(server, "ct1 CT1 never-seen ", "mr1 MR1 failing plain-to-tls");
    }

    [Test]
    public async Task The_table_says_why_a_device_fails()
    {
        using ServeProcess server = await ServeProcess.StartAsync(Certificates.ServerFlags);
        TestCertificates stranger = TestCertificates.Stranger;

        await EchoAsync(server, "+tls", stranger.ClientKey, stranger.ClientCert, "+cf", Certificates.CaCert);

        await WaitForAsync(server, "ct1 CT1 failing unknown-issuer", "mr1 MR1 never-seen ");
        ProcessResult table = await Programs.MinipacsAsync("site", "status", "--store", server.Store, server.Folder["devices.csv"]);
        Assert.That(table.Stdout, Does.Match("\nct1: .*Stranger CA.*known only by its address"));
        Assert.That(table.Stdout, Does.EndWith("2 devices: 0 on TLS, 0 plain, 1 failing, 1 never seen.\n"));
    }

    [Test]
    public async Task A_device_that_has_moved_fails_when_it_falls_back_to_the_plain_port()
    {
        using var folder = new TempFolder();
        await File.WriteAllTextAsync(folder["devices.csv"], List);
        using ServeProcess server =
            await ServeProcess.StartAsync([.. Certificates.ServerFlags, "--devices", folder["devices.csv"], "--plain-port", "0"]);

        await Tool.RunAsync("echoscu", "-aet", "CT1", Loopback.Host, await server.PlainPortAsync());

        await WaitForAsync(server, "ct1 CT1 failing tls-required", "mr1 MR1 never-seen ");
    }

    private static Task<ProcessResult> EchoAsync(ServeProcess server, params string[] flags) =>
        Tool.RunAsync("echoscu", [.. flags, .. server.Address]);

    private static async Task<JsonArray> StatusAsync(ServeProcess server)
    {
        string list = server.Folder["devices.csv"];
        await File.WriteAllTextAsync(list, List);
        ProcessResult result = await Programs.MinipacsAsync("site", "status", "--store", server.Store, "--json", list);
        Assert.That(result.ExitCode, Is.Zero, result.ToString());
        return JsonNode.Parse(result.Stdout).AsArray();
    }

    private static IEnumerable<string> Lines(JsonArray status) =>
        status.Select(device => $"{device["name"]} {device["aet"]} {device["state"]} {device["cause"]}");

    private static async Task<JsonArray> WaitForAsync(ServeProcess server, params string[] expected)
    {
        JsonArray status = [];
        await Eventually.TrueAsync(
            async () =>
            {
                status = await StatusAsync(server);
                return Lines(status).SequenceEqual(expected);
            },
            () => status.ToString());
        return status;
    }
}
