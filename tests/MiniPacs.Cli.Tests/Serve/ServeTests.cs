using System.Net;
using System.Net.Sockets;
using System.Text.Json.Nodes;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Cli.Tests.Serve;

[Parallelizable(ParallelScope.All)]
public class ServeTests
{
    [Test]
    [Platform(Exclude = "Win")]
    [Peer]
    public async Task The_first_start_makes_certificates_and_prints_lines_that_work()
    {
        Tool.Require("storescu");
        using ServeProcess pacs = await ServeProcess.StartAsync("--tls", "--allow-called", "MY PACS", "--san", "pacs.example.org");
        var path = new Dictionary<string, string>
        {
            ["PATH"] = $"{Path.GetDirectoryName(Programs.Dicomsend)}:{Environment.GetEnvironmentVariable("PATH")}",
        };

        foreach (string program in new[] { "dicomsend", "storescu" })
        {
            string line = (await pacs.Process.WaitForAsync($@"(?m)^  ({program} .*)\n")).Groups[1].Value;
            ProcessResult sent = await ChildProcess.RunAsync("sh", ["-c", line], pacs.Folder.Path, path);
            Assert.That(sent.ExitCode, Is.Zero, $"{line}: {sent}");
        }

        JsonNode instance = (await pacs.ListAsync("instances")).Single();
        Assert.That(pacs.Process.Stdout, Does.StartWith($"Listening on 127.0.0.1:{pacs.Port}\n"));
        Assert.That(Part10Bytes.DataSetOf((string)instance["path"]), Is.EqualTo(Part10Bytes.DataSetOf(Repo.SampleImage(1))));
        Assert.That(
            (await pacs.ListAsync("associations")).Select(entry => (string)entry["peerSubject"]),
            Is.EqualTo(new[] { "CN=MiniPacs client", "CN=MiniPacs client" }));
        await Tool.SucceedAsync(
            "openssl",
            "verify",
            "-x509_strict",
            "-verify_hostname",
            "pacs.example.org",
            "-CAfile",
            pacs.Folder["certs/ca/cacert.pem"],
            pacs.Folder["certs/server.pem"]);
    }

    [TestCase("TERM")]
    [TestCase("INT")]
    [Platform(Exclude = "Win")]
    [Slow]
    public async Task A_signal_lets_the_store_in_progress_finish(string signal)
    {
        using ServeProcess pacs = await ServeProcess.StartAsync();
        byte[] bytes = DataSetWriter.ToBytes(
            DicomFile.Open(Repo.SampleImage(1)).ReadDataSet().Set(Tags.SOPInstanceUID, "2.25.1").SetBytes(
                Tags.PixelData, Vr.OW, new byte[16 << 20]),
            TransferSyntax.ExplicitLittle);
        await using Association association = await DicomClient.ConnectAsync(
            new DicomEndpoint(Loopback.Host, pacs.Port), new AssociateRequest(
                "TEST", "ANY", [new(1, Uids.CTImageStorage, [Uids.ExplicitVRLittleEndian])]));
        var command = new DimseCommand(DimseField.CStoreRequest) { SopClassUid = Uids.CTImageStorage, SopInstanceUid = "2.25.1" };

        DimseResponse response = await association.RequestAsync(association.Contexts[0], command, async (stream, cancellationToken) =>
        {
            await stream.WriteAsync(bytes.AsMemory(0, 8 << 20), cancellationToken);
            await Eventually.TrueAsync(
                () => Directory.EnumerateFiles(Path.Combine(pacs.Store, "objects"), "*", SearchOption.AllDirectories).Any());
            await pacs.Process.SignalAsync(signal);
            await pacs.Process.WaitForAsync("Stopping");
            await stream.WriteAsync(bytes.AsMemory(8 << 20), cancellationToken);
        });

        Assert.That(response.Status, Is.EqualTo(DimseStatus.Success));
        Assert.That((await pacs.Process.WaitForExitAsync()).ExitCode, Is.Zero);
        Assert.That(Part10Bytes.DataSetOf((string)(await pacs.ListAsync("instances")).Single()["path"]).AsSpan().SequenceEqual(bytes));
    }

    [Test]
    [Platform(Exclude = "Win")]
    [Peer]
    public async Task A_second_signal_ends_a_stop_that_is_waiting()
    {
        const int KilledBySigterm = 128 + 15;
        const string RunsAsLongAsTheServer = "sh -c 'echo running; while kill -0 $PPID; do sleep 0.2; done'";
        using ServeProcess pacs = await ServeProcess.StartAsync("--on-received", RunsAsLongAsTheServer);
        await Tool.SucceedAsync("storescu", [.. pacs.Address, Repo.SampleImage(1)]);
        await pacs.Process.WaitForAsync("running");
        await using Association idle =
            await DicomClient.ConnectAsync(new DicomEndpoint(Loopback.Host, pacs.Port), DicomClient.EchoRequest("TEST", "ANY"));
        await pacs.Process.SignalAsync("TERM");
        await pacs.Process.WaitForAsync("A second signal stops at once");

        await pacs.Process.SignalAsync("TERM");

        Assert.That((await pacs.Process.WaitForExitAsync()).ExitCode, Is.EqualTo(KilledBySigterm));
    }

    [Test]
    [Peer]
    public async Task The_variables_of_the_generic_host_are_no_settings()
    {
        var environment = new Dictionary<string, string>();
        foreach (string prefix in new[] { "", "DOTNET_", "ASPNETCORE_" })
        {
            // Each of these would stop the start if it were read.
            environment[prefix + "CONTENTROOT"] = "no-such-folder";
            environment[prefix + "STARTUPTIMEOUTSECONDS"] = "0";
            environment[prefix + "STARTUPASSEMBLY"] = "NoSuchAssembly";
        }

        using ServeProcess pacs = await ServeProcess.StartAsync(["--http", "0"], environment);

        await Tool.SucceedAsync("echoscu", pacs.Address);
    }

    [Test]
    public async Task A_busy_port_is_a_wrong_setting()
    {
        using var folder = new TempFolder();
        using var other = new TcpListener(IPAddress.Loopback, 0);
        other.Start();

        ProcessResult result =
            await ChildProcess.RunAsync(Programs.Minipacs, ["serve", "--port", ((IPEndPoint)other.LocalEndpoint).Port.Text()], folder.Path);

        Assert.That((result.ExitCode, result.Stdout), Is.EqualTo((2, "")));
        Assert.That(result.Stderr, Does.Match(@"^Error: Cannot listen on 127.0.0.1:\d+: the port is in use[^\n]*\n$"));
    }

    [TestCase("--port 70000", "--port takes a whole number from 0 to 65535, not '70000'")]
    [TestCase("--bind 2762", "--bind '2762' is no address")]
    [TestCase("--aet SEVENTEEN_LETTERS", "must have 1 to 16 characters")]
    [TestCase("--accept-syntax explicit,jpg2k", "'jpg2k' is no transfer syntax")]
    [TestCase("--peer VIEWER=host", "must be AET=HOST:PORT")]
    [TestCase("--ae-name CT1=ct1", "Add --tls")]
    [TestCase("--on-duplicate 1", "takes replace|keep|refuse")]
    [TestCase("--tls --cert missing.pem --client-auth none", "missing.pem")]
    [TestCase("--store taken/pacs", "taken")]
    [TestCase("--config missing.json", "There is no settings file 'missing.json'")]
    [TestCase("--no-such-flag", "See: minipacs serve --help")]
    [Slow]
    public async Task Wrong_settings_get_one_message_and_create_nothing(string flags, string message)
    {
        using var folder = new TempFolder();
        string taken = folder.Write("taken", "a file");

        ProcessResult result = await ChildProcess.RunAsync(Programs.Minipacs, ["serve", .. flags.Split(' ')], folder.Path);

        Assert.That((result.ExitCode, result.Stdout), Is.EqualTo((2, "")), result.ToString());
        Assert.That(result.Stderr, Does.StartWith("Error: ").And.Contain(message).And.Not.Contain("   at "));
        Assert.That(Directory.GetFileSystemEntries(folder.Path), Is.EqualTo(new[] { taken }));
    }

    [Test]
    [Peer]
    public async Task A_settings_file_runs_the_server()
    {
        using var folder = new TempFolder();
        string config =
            folder.Write("minipacs.json", """{ "store": "images", "port": 1, "allowCalling": ["CT1"], "acceptSyntax": "implicit" }""");
        using ServeProcess pacs = await ServeProcess.StartAsync("--config", config);

        ProcessResult stranger = await Tool.RunAsync("storescu", [.. pacs.Address, Repo.SampleImage(1)]);
        await Tool.SucceedAsync("storescu", ["-aet", "CT1", .. pacs.Address, Repo.SampleImage(1)]);

        Assert.That(stranger.Output, Does.Contain("Calling AE Title Not Recognized"));
        Assert.That(
            DicomFile.Open(Directory.GetFiles(folder["images"], "*.dcm", SearchOption.AllDirectories).Single()).TransferSyntax,
            Is.EqualTo(TransferSyntax.ImplicitLittle));
    }
}
