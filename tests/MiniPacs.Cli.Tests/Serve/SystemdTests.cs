using System.Net;
using System.Net.Sockets;
using System.Text;

namespace MiniPacs.Cli.Tests.Serve;

/// <summary>The notices for systemd, received on a socket of the test's own.</summary>
[Parallelizable(ParallelScope.All)]
[Platform("Linux")]
public class SystemdTests
{
    [Test]
    [Slow]
    public async Task Ready_is_sent_when_both_ports_accept_and_stopping_at_the_signal([Values] bool isAbstract)
    {
        using var systemd = new NotifySocket(isAbstract);
        using var folder = new TempFolder();
        using ChildProcess server =
            ChildProcess.Start(Programs.Minipacs, ["serve", "--port", "0", "--http", "0"], folder.Path, systemd.Environment);

        Assert.That(await systemd.ReceiveAsync(), Is.EqualTo("READY=1"));
        Assert.That(CountListeningSockets(server.Id), Is.EqualTo(2));

        await server.SignalAsync("TERM");
        Assert.That(await systemd.ReceiveAsync(), Is.EqualTo("STOPPING=1"));
        Assert.That((await server.WaitForExitAsync()).ExitCode, Is.Zero);
        Assert.That(systemd.HasNotice, Is.False);
    }

    [Test]
    public async Task Nothing_is_sent_if_the_last_port_cannot_be_opened()
    {
        using var systemd = new NotifySocket();
        using var folder = new TempFolder();
        using var other = new TcpListener(IPAddress.Loopback, 0);
        other.Start();
        string[] args = ["serve", "--port", "0", "--http", ((IPEndPoint)other.LocalEndpoint).Port.Text()];

        ProcessResult result = await ChildProcess.RunAsync(Programs.Minipacs, args, folder.Path, systemd.Environment);

        Assert.That(result.ExitCode, Is.EqualTo(2));
        Assert.That(result.Stderr, Does.Match(@"^Error: Cannot serve HTTP on 127.0.0.1:\d+: the port is in use[^\n]*\n$"));
        Assert.That(systemd.HasNotice, Is.False);
    }

    [Test]
    [Peer]
    public async Task An_event_command_does_not_inherit_the_socket()
    {
        using var systemd = new NotifySocket();
        string[] flags = ["--on-received", "sh -c 'echo \"socket=[$NOTIFY_SOCKET]\"'"];
        using ServeProcess pacs = await ServeProcess.StartAsync(flags, systemd.Environment);

        await Tool.SucceedAsync("storescu", [.. pacs.Address, Repo.SampleImage(1)]);

        Assert.That((await pacs.Process.WaitForAsync(@"socket=\[.*\]")).Value, Is.EqualTo("socket=[]"));
    }

    [Test]
    [Peer]
    public async Task A_socket_that_is_not_there_draws_a_warning_and_the_server_goes_on()
    {
        using var folder = new TempFolder();
        var environment = new Dictionary<string, string> { ["NOTIFY_SOCKET"] = folder["gone"] };
        using ServeProcess pacs = await ServeProcess.StartAsync([], environment);

        await pacs.Process.WaitForAsync("Warning: Cannot send READY=1");

        await Tool.SucceedAsync("echoscu", pacs.Address);
    }

    /// <summary>Asks the kernel, because the server prints its ports only after the notice.</summary>
    private static int CountListeningSockets(int processId)
    {
        const int StateColumn = 3;
        const int InodeColumn = 9;
        const string Listening = "0A";
        HashSet<string> open = [.. new DirectoryInfo($"/proc/{processId}/fd").GetFileSystemInfos().Select(file => file.LinkTarget)];
        return File.ReadLines($"/proc/{processId}/net/tcp")
            .Select(line => line.Split(' ', StringSplitOptions.RemoveEmptyEntries))
            .Where(columns => columns[StateColumn] == Listening)
            .Select(columns => $"socket:[{columns[InodeColumn]}]")
            .Distinct()
            .Count(open.Contains);
    }

    private sealed class NotifySocket : IDisposable
    {
        private readonly Socket socket = new(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);

        /// <param name="isAbstract">Whether the socket has no file. Its name then begins with a zero, which the variable spells @.</param>
        public NotifySocket(bool isAbstract = false)
        {
            string name = $"minipacs-{Guid.NewGuid():N}";
            string address = isAbstract ? "\0" + name : Path.Combine(Path.GetTempPath(), name);
            socket.Bind(new UnixDomainSocketEndPoint(address));
            Environment = new Dictionary<string, string> { ["NOTIFY_SOCKET"] = address.Replace('\0', '@') };
        }

        public Dictionary<string, string> Environment { get; }

        public bool HasNotice => socket.Available > 0;

        public async Task<string> ReceiveAsync()
        {
            byte[] buffer = new byte[256];
            int count = await socket.ReceiveAsync(buffer).WaitAsync(ChildProcess.Patience);
            return Encoding.ASCII.GetString(buffer, 0, count);
        }

        public void Dispose() => socket.Dispose();
    }
}
