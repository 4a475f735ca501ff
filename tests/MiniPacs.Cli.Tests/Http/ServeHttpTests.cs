using System.Text;
using System.Text.Json.Nodes;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Tests.Http;

[Parallelizable(ParallelScope.All)]
public sealed class ServeHttpTests
{
    private const string Token = "the-right-token-0123456789";

    [Test]
    [Peer]
    public async Task Api_behind_a_token_gives_what_list_prints()
    {
        using var folder = new TempFolder();
        string file = folder.Write("token.txt", [.. Encoding.Unicode.GetPreamble(), .. Encoding.Unicode.GetBytes(Token + " \r\n")]);
        var stray = new Dictionary<string, string>
        {
            ["ASPNETCORE_URLS"] = "http://127.0.0.1:0;http://127.0.0.1:0",
            ["ASPNETCORE_PREFERHOSTINGURLS"] = "true",
        };
        using ServeProcess server = await ServeProcess.StartAsync(["--http", "0", "--http-token-file", file], stray);
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = await server.HttpAddressAsync() };
        Assert.That((int)(await client.GetAsync("api")).StatusCode, Is.EqualTo(401));

        client.DefaultRequestHeaders.Authorization = new("Bearer", Token);
        await Tool.SucceedAsync("storescu", [.. server.Address, Repo.SampleImage(1)]);
        foreach (string kind in new[] { "associations", "instances" })
        {
            JsonNode served = JsonNode.Parse(await client.GetStringAsync($"api/{kind}?wait=1&timeout=90"));
            Assert.That(served.ToJsonString(), Is.EqualTo((await server.ListAsync(kind)).ToJsonString()));
        }

        await server.Process.SignalAsync("TERM");
        ProcessResult result = await server.Process.WaitForExitAsync();
        Assert.That((result.ExitCode, result.Output.Contains(Token, StringComparison.Ordinal)), Is.EqualTo((0, false)), result.ToString());
    }

    [Test]
    [Peer]
    public async Task Object_larger_than_the_heap_goes_in_and_out_and_one_over_the_limit_is_refused()
    {
        const int Pixels = 150 << 20;
        var heapCap = new Dictionary<string, string> { ["DOTNET_GCHeapHardLimit"] = "0x4000000" };
        using ServeProcess server =
            await ServeProcess.StartAsync(["--http", "0", "--no-fsync", "--http-max-request", (Pixels + 10_000).Text()], heapCap);
        string file = server.Folder["large.dcm"];
        await DicomFile.SaveAsync(file, new DataSet()
            .Set(Tags.SOPClassUID, Uids.SecondaryCaptureImageStorage).Set(Tags.SOPInstanceUID, "1.1.1").Set(Tags.StudyInstanceUID, "1.1")
            .Set(new Element(Tags.PixelData, Vr.OW,
                BulkData.FromBlocks(Pixels, Enumerable.Repeat<ReadOnlyMemory<byte>>(new byte[1 << 20], Pixels >> 20)))));
        string studies = await server.HttpAddressAsync() + "dicomweb/studies";
        async Task<string> CurlAsync(params string[] args) =>
            (await Tool.SucceedAsync(
                "curl", ["-sS", "--noproxy", "*", "-o", server.Folder["answer"], "-w", "%{http_code}", .. args])).Stdout;

        Assert.That(await CurlAsync("-F", "a=@" + file, "-F", "b=@" + file, "--expect100-timeout", "60", studies), Is.EqualTo("413"));
        Assert.That(await CurlAsync("-F", "a=@" + file, studies), Is.EqualTo("200"));
        foreach (string accept in new[] { "multipart/related; transfer-syntax=" + Uids.ImplicitVRLittleEndian, "application/zip" })
        {
            await CurlAsync("-H", "Accept: " + accept, studies + "/1.1");
            Assert.That(new FileInfo(server.Folder["answer"]), Has.Length.GreaterThan(Pixels));
        }
    }

    [Test]
    [Platform("Linux")]
    [Slow]
    public async Task Server_without_http_does_not_load_kestrel()
    {
        using ServeProcess server = await ServeProcess.StartAsync();
        Assert.That(await File.ReadAllTextAsync($"/proc/{server.Process.Id}/maps"),
            Does.Contain("MiniPacs.Server.dll").And.Not.Contain("Microsoft.AspNetCore.Http.").And.Not.Contain("Kestrel"));
    }

    [TestCase("--http 0 --http-bind 0.0.0.0", "Add --tls")]
    [TestCase("--http-origin http://localhost:3000", "Add --http")]
    [TestCase("--http 0 --http-token-file absent.txt", "absent.txt")]
    public async Task Unsafe_or_idle_flags_stop_the_start(string flags, string message)
    {
        using var folder = new TempFolder();
        ProcessResult result = await ChildProcess.RunAsync(Programs.Minipacs, ["serve", "--port", "0", .. flags.Split(' ')], folder.Path);
        Assert.That((result.ExitCode, result.Stdout, result.Stderr.Contains(message, StringComparison.Ordinal)), Is.EqualTo((2, "", true)),
            result.ToString());
    }
}
