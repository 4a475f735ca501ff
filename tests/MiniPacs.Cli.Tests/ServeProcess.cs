using System.Globalization;
using System.Text.Json.Nodes;

namespace MiniPacs.Cli.Tests;

/// <summary><c>minipacs serve</c> on a free loopback port, in a working folder of its own.</summary>
internal sealed class ServeProcess : IDisposable
{
    private ServeProcess()
    {
    }

    public TempFolder Folder { get; } = new();

    public ChildProcess Process { get; private set; } = null!;

    public int Port { get; private set; }

    /// <summary>The host and port, as a client's arguments.</summary>
    public string[] Address => [Loopback.Host, Port.Text()];

    public string Store { get; private set; } = "";

    public static Task<ServeProcess> StartAsync(params IEnumerable<string> flags) => StartAsync(flags, environment: null);

    public static async Task<ServeProcess> StartAsync(IEnumerable<string> flags, IDictionary<string, string>? environment)
    {
        var server = new ServeProcess();
        server.Store = flags.SkipWhile(flag => flag != "--store").ElementAtOrDefault(1) ?? server.Folder["pacs"];
        string[] args = ["serve", "--bind", Loopback.Host, "--port", "0", .. flags];
        server.Process = ChildProcess.Start(Programs.Minipacs, args, server.Folder.Path, environment);
        server.Port = int.Parse(
            (await server.Process.WaitForAsync(@"Listening on \S+:(\d+)\s")).Groups[1].Value, CultureInfo.InvariantCulture);
        return server;
    }

    /// <summary>Where HTTP is served, if the server was started with <c>--http 0</c>.</summary>
    public async Task<Uri> HttpAddressAsync() => new((await Process.WaitForAsync(@"Web page at (\S+)\s")).Groups[1].Value);

    /// <summary>The plain port, if the server was started with <c>--plain-port 0</c>.</summary>
    public async Task<string> PlainPortAsync() => (await Process.WaitForAsync(@"Plain DICOM on \S+:(\d+)\s")).Groups[1].Value;

    /// <summary>What <c>minipacs list KIND --json</c> prints.</summary>
    public async Task<JsonArray> ListAsync(string kind)
    {
        ProcessResult result = await Programs.MinipacsAsync("list", kind, "--store", Store, "--json");
        Assert.That(result.ExitCode, Is.Zero, result.ToString());
        return JsonNode.Parse(result.Stdout)!.AsArray();
    }

    public void Dispose()
    {
        Process.Dispose();
        Folder.Dispose();
    }
}
