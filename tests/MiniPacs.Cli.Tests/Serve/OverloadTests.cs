using System.Globalization;
using System.Net;
using System.Net.Sockets;

namespace MiniPacs.Cli.Tests.Serve;

[Parallelizable(ParallelScope.All)]
[Platform("Linux")]
public class OverloadTests
{
    [Test]
    [Peer]
    public async Task Under_a_low_limit_on_open_files_a_sender_gets_past_more_silent_connections_than_fit()
    {
        using var folder = new TempFolder();
        using ChildProcess server = ChildProcess.Start(
            Tool.Require("prlimit"), ["--nofile=700:700", Programs.Minipacs, "serve", "--port", "0"], folder.Path);
        int port = int.Parse((await server.WaitForAsync(@"Listening on \S+:(\d+)\s")).Groups[1].Value, CultureInfo.InvariantCulture);
        var silent = new List<Socket>();
        try
        {
            while (silent.Count < 720)
            {
                silent.Add(await Loopback.ConnectAsync(port));
            }

            await Tool.SucceedAsync("storescu", "-ta", "100", Loopback.Host, port.Text(), Repo.SampleImage(1));
        }
        finally
        {
            silent.ForEach(socket => socket.Dispose());
        }

        await server.WaitForAsync("1 stored");
        Assert.That(server.Stderr, Does.Match(@"limit of 700 open files leaves room for \d+ connections at once, not 1000\. .*ulimit -n"));
        Assert.That(server.Stderr.Split('\n'), Has.Length.LessThan(10).And.Some.Contains("closed to make room"));
    }

    [Test]
    [Peer]
    public async Task The_server_stores_after_a_hang_up_signal()
    {
        using ServeProcess pacs = await ServeProcess.StartAsync();

        await pacs.Process.SignalAsync("HUP");
        await pacs.Process.WaitForAsync("SIGHUP: the server goes on");

        await Tool.SucceedAsync("storescu", [.. pacs.Address, Repo.SampleImage(1)]);
    }

    [Test]
    [Slow]
    public async Task A_stop_while_the_server_waits_for_its_database_is_a_clean_one()
    {
        using var folder = new TempFolder();
        using var silentDatabase = new TcpListener(IPAddress.Loopback, 0);
        silentDatabase.Start();
        string url = $"postgres://pacs@{silentDatabase.LocalEndpoint}/archive";
        using ChildProcess server = ChildProcess.Start(Programs.Minipacs, ["serve", "--port", "0", "--index", url], folder.Path);
        using Socket asked = await silentDatabase.AcceptSocketAsync().WaitAsync(ChildProcess.Patience);

        await server.SignalAsync("TERM");

        ProcessResult result = await server.WaitForExitAsync();
        Assert.That(result.ExitCode, Is.Zero, result.ToString());
    }

    [Test]
    [Peer]
    public async Task The_server_stores_when_its_log_cannot_be_written()
    {
        using var folder = new TempFolder();
        using ChildProcess server = ChildProcess.Start(
            "sh", ["-c", "exec \"$0\" serve --port 0 --log-level debug 2>/dev/full", Programs.Minipacs], folder.Path);
        string port = (await server.WaitForAsync(@"Listening on \S+:(\d+)\s")).Groups[1].Value;

        ProcessResult sent = await Tool.SucceedAsync("storescu", "-v", Loopback.Host, port, Repo.SampleImage(1));

        Assert.That(sent.Stderr, Does.Contain("Received Store Response (Success)"));
    }
}
