using System.Net;
using System.Net.Sockets;
using System.Text.Json.Nodes;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Cli.Tests.Network;

[Parallelizable(ParallelScope.All)]
public class SendCommandTests
{
    private static string Samples => Repo.SampleImages;

    [Test]
    [Peer]
    public async Task Dicomsend_stores_a_folder_on_storescp_over_mutual_tls_byte_for_byte()
    {
        using Storescp peer = await Storescp.StartAsync(["+B", .. TestCertificates.Shared.DcmtkServerFlags]);

        ProcessResult result =
            await Programs.DicomsendAsync([.. TestCertificates.Shared.ClientFlags, Loopback.Host, peer.Port.Text(), Samples]);

        Assert.That((result.ExitCode, result.Stderr), Is.EqualTo((0, "")), result.ToString());
        Assert.That(result.Stdout, Does.Match(@"stored   .*IM000001 \(\d+ ms\)").And.Contain("9 stored"));
        Assert.That(peer.Files.Select(Hex), Is.EquivalentTo(Directory.GetFiles(Samples, "IM*").Select(Hex)));

        static string Hex(string file) => Convert.ToHexString(Part10Bytes.DataSetOf(file));
    }

    [Test]
    [Peer]
    public async Task Each_file_gets_its_own_result_and_the_good_one_still_goes()
    {
        using Storescp peer = await Storescp.StartAsync();
        using var folder = new TempFolder();
        folder.Write("more/notes.txt", "skip me");
        string[] paths = [Path.Combine(Samples, "IM000001"), folder.Write("x.dcm", "just text"), folder["absent"], folder["more"]];

        ProcessResult result = await Programs.MinipacsAsync(["send", "--json", Loopback.Host, peer.Port.Text(), .. paths]);

        JsonArray files = JsonNode.Parse(result.Stdout)["files"].AsArray();
        Assert.That((result.ExitCode, peer.Files.Length), Is.EqualTo((1, 1)));
        Assert.That(files.Select(file => $"{file["outcome"]} {file["status"]}"),
            Is.EqualTo(new[] { "stored 0000", "failed ", "failed ", "skipped " }));
        Assert.That((string)files[1]["message"], Does.Contain("Not a DICOM file"));
    }

    [Test]
    [Peer]
    public async Task A_terminal_gets_a_progress_bar()
    {
        using Storescp peer = await Storescp.StartAsync();
        string line = $"'{Programs.Dicomsend}' --simulate SR --count 3 {Loopback.Host} {peer.Port}";

        ProcessResult result = await ChildProcess.RunAsync(
            Tool.Require("script"), ["-qec", line, "/dev/null"], null, new Dictionary<string, string> { ["TERM"] = "xterm" });

        Assert.That(result.Stdout, Does.Contain("#] 3/3").And.Contain("3 stored"));
        Assert.That(peer.Files, Has.Length.EqualTo(3));
    }

    [Test]
    [Slow]
    public async Task A_file_larger_than_the_heap_is_sent()
    {
        const int Length = 300 << 20;
        using var folder = new TempFolder();
        DataSet header =
            new DataSet().Set(Tags.SOPClassUID, Uids.CTImageStorage).Set(Tags.SOPInstanceUID, "2.25.1").SetEmpty(Tags.PixelData);
        await DicomFile.SaveAsync(folder["big"], header);
        await using (FileStream file = File.OpenWrite(folder["big"]))
        {
            file.Seek(-4, SeekOrigin.End);
            file.Write(BitConverter.GetBytes(Length));
            file.SetLength(file.Length + Length);
        }

        await using DicomAcceptor peer = DicomAcceptor.Start(new()
        {
            Negotiate = new AcceptPolicy { ChooseSyntax = AcceptPolicy.Prefer([Uids.ExplicitVRBigEndian]) }.NegotiateAsync,
            Handle = (request, _) => new(request.Reply(DimseStatus.Success)),
        });
        var heapOf64MiB = new Dictionary<string, string> { ["DOTNET_GCHeapHardLimit"] = "0x4000000" };

        ProcessResult result =
            await ChildProcess.RunAsync(Programs.Dicomsend, [Loopback.Host, peer.Endpoint.Port.Text(), folder["big"]], null, heapOf64MiB);

        Assert.That(result.Output, Does.Contain("converted to Explicit VR Big Endian").And.Contain("1 stored (314.6 MB"));
    }

    [Test]
    public async Task The_simulator_writes_the_sample_images()
    {
        using var folder = new TempFolder();

        await Programs.DicomsendAsync("--simulate", "CT", "--count", "9", "--seed", "1", "--size", "128", "--out", folder.Path);

        Assert.That(File.ReadAllBytes(folder["IM000009"]).SequenceEqual(File.ReadAllBytes(Path.Combine(Samples, "IM000009"))));
    }

    [TestCase("127.0.0.1 port x", "PORT")]
    [TestCase("127.0.0.1 1 --paralel 2 x", "'--paralel' is not an option")]
    [TestCase("127.0.0.1 1 no-such-file", "no file or folder 'no-such-file'")]
    [TestCase("--aet SEVENTEEN_LETTERS 127.0.0.1 1 .", "1 to 16 characters")]
    [TestCase("--count 3 127.0.0.1 1 .", "--count belongs to --simulate")]
    [Slow]
    public async Task Wrong_usage_is_named_before_any_connection(string line, string words)
    {
        using var folder = new TempFolder();

        ProcessResult result = await ChildProcess.RunAsync(Programs.Dicomsend, line.Split(' '), folder.Path);

        Assert.That(result.ExitCode, Is.EqualTo(2));
        Assert.That(result.Stderr, Does.Contain(words));
    }

    [Test]
    public async Task A_silent_listener_ends_in_a_timeout_with_exit_code_3()
    {
        using var silent = new TcpListener(IPAddress.Loopback, 0);
        silent.Start();

        ProcessResult result = await Programs.DicomsendAsync(
            [.. TestCertificates.Shared.ClientFlags, "--timeout", "0.5", "--json", Loopback.Host,
                ((IPEndPoint)silent.LocalEndpoint).Port.Text(), Samples]);

        JsonNode report = JsonNode.Parse(result.Stdout);
        Assert.That((result.ExitCode, (string)report["cause"], (int)report["notSent"]), Is.EqualTo((3, "timeout", 9)));
        Assert.That(result.Stderr, Does.Not.Contain("Retry"));
    }

    [Test]
    [Peer]
    public async Task Echo_shows_the_handshake_or_suggests_tls()
    {
        using Storescp peer = await Storescp.StartAsync(TestCertificates.Shared.DcmtkServerFlags);

        ProcessResult plain = await Programs.MinipacsAsync("echo", Loopback.Host, peer.Port.Text());
        ProcessResult secure =
            await Programs.MinipacsAsync(["echo", .. TestCertificates.Shared.ClientFlags, Loopback.Host, peer.Port.Text()]);

        Assert.That((plain.ExitCode, secure.ExitCode), Is.EqualTo((3, 0)));
        Assert.That(plain.Stderr, Does.Contain("plain-to-tls").And.Contain("--tls"));
        Assert.That(secure.Stdout, Does.Contain("0000 (success)").And.Contain("TLS 1.3").And.Contain("CN=Test server"));
    }
}
