using System.Globalization;
using System.Net;
using System.Net.Sockets;
using MiniPacs.Archive;
using MiniPacs.Cli.Tests.Outbox;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Cli.Tests.Archive;

/// <summary>The real server against the real kernel: what a kill cannot show.</summary>
[Parallelizable(ParallelScope.All)]
[Platform("Linux")]
[Peer]
public sealed class DiskTests
{
    [Test]
    public async Task Answer_follows_the_flush_of_the_file_then_of_its_folder_then_the_index()
    {
        using var folder = new TempFolder();
        await RequireAsync("strace", "-o", "/dev/null", "true");

        // Each flush is held back a little, so that an answer which did not wait for it would overtake it.
        using ChildProcess server = ChildProcess.Start(Tool.Require("strace"),
        [
            "-f", "--seccomp-bpf", "-y", "-s", "400", "-o", folder["trace"], "-e", "trace=fsync,/^rename,pwrite64,pwritev,sendto,sendmsg",
            "-e", "inject=fsync:delay_enter=20000", Programs.Minipacs, "serve", "--port", "0", "--store", folder["pacs"],
        ]);
        await Tool.SucceedAsync(
            "storescu", [Loopback.Host, (await PortAsync(server)).Text(), .. Enumerable.Range(1, 3).Select(Repo.SampleImage)]);

        await using DicomArchive archive = await DicomArchive.OpenExistingAsync(new ArchiveOptions(folder["pacs"]));
        List<StoredInstance> stored = await archive.Instances.ReadAsync().ToListAsync();
        List<Call> calls = Call.Read(folder["trace"]);
        Assert.That(stored, Has.Count.EqualTo(3));
        foreach (StoredInstance instance in stored)
        {
            Call lastWrite = calls.Last(call => call.Is("pwrite", Path.ChangeExtension(instance.Path, null) + "."));
            Call rename = After(lastWrite, "rename", instance.Path);
            Call folderFlush = After(rename, "fsync", $"<{Path.GetDirectoryName(instance.Path)}>");
            Call fileFlush = After(lastWrite, "fsync", $"<{instance.Path}>");
            Call commit = After(folderFlush, "pwrite", "index.db-wal>");
            Call answer = calls.First(call => call.Is("send", instance.SopInstanceUid));

            Assert.That(new[] { fileFlush.Ended, folderFlush.Ended, commit.Ended, answer.Began }, Is.Ordered);
        }

        Call After(Call earlier, string name, string text)
        {
            Call later = calls.Find(call => call.Began > earlier.Ended && call.Is(name, text));
            Assert.That(later, Is.Not.Null, $"No {name} of {text} follows {earlier}.");
            return later;
        }
    }

    [TestCase("EINVAL", 0)]
    [TestCase("EOPNOTSUPP", 0)]
    [TestCase("EIO", 2)]
    public async Task A_CA_is_made_where_files_cannot_be_flushed_but_not_where_a_flush_fails(string error, int exitCode)
    {
        using var folder = new TempFolder();
        await RequireAsync("strace", "-o", "/dev/null", "true");

        ProcessResult result = await Tool.RunAsync(
            "strace", "-f", "--seccomp-bpf", "-o", folder["trace"], "-e", "trace=fsync", "-e", $"inject=fsync:error={error}",
            Programs.Minipacs, "ca", "new", folder["ca"], "--key-type", "ecdsa");

        Assert.That(File.ReadAllText(folder["trace"]), Does.Contain("INJECTED"));
        Assert.That(result.ExitCode, Is.EqualTo(exitCode), result.Output);
    }

    [Test]
    public async Task A_report_is_written_to_a_file_that_is_mounted_alone([Values("rw", "ro")] string folderAccess)
    {
        using var folder = new TempFolder();
        await RequireAsync("unshare", "-rm", "mount", "-t", "tmpfs", "none", folder.Path);
        string outside = folder.Write("outside.json", "earlier");
        string inside = folder.Write("container/report.json", "");
        const string MountAndRun = """
            mount -t tmpfs none "$FOLDER" && touch "$INSIDE" && mount --bind "$OUTSIDE" "$INSIDE" &&
            mount -o "remount,bind,$ACCESS" "$FOLDER" && exec "$@"
            """;

        // Nothing listens on this port, so the check soon ends, and its report says so.
        using var closedPort = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        closedPort.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        int port = ((IPEndPoint)closedPort.LocalEndPoint).Port;
        ProcessResult result = await Tool.RunAsync(
            "env", $"FOLDER={folder["container"]}", $"INSIDE={inside}", $"OUTSIDE={outside}", $"ACCESS={folderAccess}",
            "unshare", "-rm", "sh", "-c", MountAndRun, "sh",
            Programs.Minipacs, "check", "server", "--json", inside, Loopback.Host, port.Text());

        Assert.That(File.ReadAllText(outside), Does.Contain("\"schema\": 1"), result.Output);
    }

    [Test]
    public async Task Full_disk_is_answered_with_A700_and_storing_resumes_when_space_returns()
    {
        using var folder = new TempFolder();
        await RequireAsync("unshare", "-rm", "mount", "-t", "tmpfs", "none", folder.Path);

        // The server gets a small disk of its own, which only it and /proc can see.
        using ChildProcess server = ChildProcess.Start(Tool.Require("unshare"),
        [
            "-rm", "sh", "-c", """mount -t tmpfs -o size=6m none "$0" && head -c 4000000 /dev/zero > "$0/filler" && exec "$@" """,
            folder.Path, Programs.Minipacs, "serve", "--port", "0", "--store", folder["pacs"],
        ]);
        await using ImageSender sender = await ImageSender.ConnectAsync(await PortAsync(server));
        string disk = $"/proc/{server.Id}/root{folder.Path}";

        // Large objects run out of room for the file, and the small ones after them out of room for the index.
        NumberedImage[] images =
            [.. Enumerable.Range(1, 60).Select(number => new NumberedImage(number, Pixels: number <= 8 ? 400_000 : 100))];
        var refused = new List<NumberedImage>();
        foreach (NumberedImage image in images)
        {
            DimseCommand answer = await sender.SendAsync(image);
            Assert.That(answer.StatusText, Does.StartWith("0000").Or.Match("^A700.*disk is full"));
            if (answer.Status != DimseStatus.Success)
            {
                refused.Add(image);
            }
        }

        Assert.That(refused, Does.Contain(images[7]).And.Contain(images[^1]).And.Not.Contain(images[0]));
        Assert.That(Stored(), Is.EquivalentTo(images.Except(refused).Select(image => Convert.ToBase64String(image.Bytes()))));

        File.Delete(Path.Combine(disk, "filler"));
        foreach (NumberedImage image in new[] { images[7], images[^1] })
        {
            Assert.That((await sender.SendAsync(image)).Status, Is.EqualTo(DimseStatus.Success));
        }

        ProcessResult verified = await Tool.RunAsync("nsenter", "-t", server.Id.Text(), "-U", "-m", "--preserve-credentials",
            Programs.Minipacs, "verify", "--store", folder["pacs"]);
        Assert.That(verified.Output.Trim(), Is.EqualTo($"Checked {images.Length - refused.Count + 2} instances: all intact."));

        IEnumerable<string> Stored() => Directory.GetFiles(Path.Combine(disk, "pacs/objects"), "*", SearchOption.AllDirectories)
            .Select(file => Convert.ToBase64String(Part10Bytes.DataSetOf(file)));
    }

    [Test]
    public async Task On_a_disk_without_a_free_byte_a_killed_server_starts_and_a_study_can_be_deleted()
    {
        using var folder = new TempFolder();
        await RequireAsync("unshare", "-rm", "mount", "-t", "tmpfs", "none", folder.Path);
        const string Script = """
            set -e; mount -t tmpfs -o size=6m none "$0/disk"; cd "$0"
            serve() {
              : > out; "$1" serve --port 0 --store disk/pacs >> out & pid=$!
              until port=$(sed -n 's/^Listening on .*://p' out) && [ "$port" ]; do kill -0 $pid; sleep 0.05; done
            }
            fill() { cat /dev/zero >> disk/filler || true; }
            serve "$1"; storescu 127.0.0.1 $port "$2"; kill -9 $pid; wait $pid || true
            fill; serve "$1"; echoscu 127.0.0.1 $port; kill $pid; wait $pid
            fill; "$1" delete --store disk/pacs --date 19000101- --yes
            """;
        Directory.CreateDirectory(folder["disk"]);

        ProcessResult result = await Tool.SucceedAsync(
            "unshare", "-rm", "sh", "-c", Script, folder.Path, Programs.Minipacs, Repo.SampleImage(1));

        Assert.That(result.Output, Does.Contain("Recovered from an unclean stop").And.Contain("Deleted 1 study: 1 instance"));
    }

    [Test]
    public async Task A_backlog_is_delivered_from_a_disk_without_a_free_byte()
    {
        using var folder = new TempFolder();
        await RequireAsync("unshare", "-rm", "mount", "-t", "tmpfs", "none", folder.Path);
        var devices = new SendingDevices();
        using var destination = new RestartingStorescp(devices);
        using ChildProcess server = ChildProcess.Start(Tool.Require("unshare"),
        [
            "-rm", "sh", "-c", """mount -t tmpfs -o size=12m none "$0" && exec "$@" """,
            folder.Path, Programs.Minipacs, "serve", "--port", "0", "--store", folder["pacs"], .. destination.ForwardFlags,
        ]);
        await using ImageSender sender = await ImageSender.ConnectAsync(await PortAsync(server));
        foreach (int number in Enumerable.Range(1, 20))
        {
            await devices.SendAsync(sender, new NumberedImage(number, Pixels: 100));
        }

        ProcessResult filled = await Tool.RunAsync("dd", "if=/dev/zero", $"of=/proc/{server.Id}/root{folder.Path}/filler", "bs=4k");
        await destination.EnsureRunningAsync();

        Assert.That(filled.ExitCode, Is.Not.Zero);
        await Eventually.TrueAsync(() => destination.ReadWholeFiles().Count >= 20, () => $"the backlog:\n{server.Output}");
    }

    [Test]
    public async Task Object_above_the_file_size_limit_is_refused_and_the_server_goes_on()
    {
        using ServeProcess server = await ServeProcess.StartAsync();
        await Tool.SucceedAsync("prlimit", "--pid", server.Process.Id.Text(), "--fsize=8000000");
        await using ImageSender sender = await ImageSender.ConnectAsync(server.Port);

        Assert.That((await sender.SendAsync(new NumberedImage(1, Pixels: 9_000_000))).StatusText, Does.StartWith("A700"));
        Assert.That((await sender.SendAsync(new NumberedImage(2))).Status, Is.EqualTo(DimseStatus.Success));
    }

    [Test]
    public async Task Backup_on_a_read_only_disk_can_be_verified()
    {
        using var folder = new TempFolder();
        await RequireAsync("unshare", "-rm", "mount", "--bind", "-r", folder.Path, folder.Path);
        await using (DicomArchive archive = await DicomArchive.OpenAsync(new ArchiveOptions(folder["a b?%"])))
        {
            using IncomingInstance incoming =
                archive.BeginIngest(new IngestRequest(Uids.CTImageStorage, new NumberedImage(1).Uid, Uids.ExplicitVRLittleEndian));
            incoming.Write(new NumberedImage(1).Bytes());
            await incoming.CommitAsync();
        }

        ProcessResult result = await Tool.RunAsync(
            "unshare", "-rm", "sh", "-c", """mount --bind -r "$0" "$0" && exec "$@" """,
            folder.Path, Programs.Minipacs, "verify", "--store", folder["a b?%"]);

        Assert.That(result.Output.Trim(), Is.EqualTo("Checked 1 instance: all intact."));
    }

    private static async Task<int> PortAsync(ChildProcess server) =>
        int.Parse((await server.WaitForAsync(@"Listening on \S+:(\d+)\s")).Groups[1].Value, CultureInfo.InvariantCulture);

    /// <summary>Containers often forbid tracing and mounting. The archive's own tests cover the same ground with a stand-in disk.</summary>
    private static async Task RequireAsync(string tool, params string[] trial)
    {
        if (await Tool.RunAsync(tool, trial) is { ExitCode: not 0 } refusal)
        {
            throw ExpectedSkip.Because($"This system does not let {tool} work: {refusal.Output}");
        }
    }

    /// <summary>A system call, with the lines of the trace on which it began and ended.</summary>
    private sealed record Call(string Text, int Began, int Ended)
    {
        public static List<Call> Read(string trace)
        {
            var calls = new List<Call>();
            var unfinished = new Dictionary<string, int>();
            foreach ((int number, string line) in File.ReadAllLines(trace).Index())
            {
                string[] parts = line.Split(' ', 2, StringSplitOptions.TrimEntries);
                if (parts[^1].StartsWith("<...", StringComparison.Ordinal) && unfinished.Remove(parts[0], out int call))
                {
                    calls[call] = calls[call] with { Ended = number };
                    continue;
                }

                bool open = line.EndsWith("<unfinished ...>", StringComparison.Ordinal);
                unfinished[parts[0]] = calls.Count;
                calls.Add(new Call(parts[^1], number, open ? int.MaxValue : number));
            }

            return calls;
        }

        // What is written to a file is no evidence of which file it is.
        public bool Is(string name, string text)
        {
            string evidence = name == "pwrite" ? Text.Split(',')[0] : Text;
            return Text.StartsWith(name, StringComparison.Ordinal) && evidence.Contains(text, StringComparison.Ordinal);
        }
    }
}
