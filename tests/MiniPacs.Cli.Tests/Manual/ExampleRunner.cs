using System.Globalization;
using System.Text.RegularExpressions;

namespace MiniPacs.Cli.Tests.Manual;

/// <summary>Follows the examples of one page as a reader would, each in a shell of its own.</summary>
internal sealed partial class ExampleRunner(ExampleSite site) : IDisposable
{
    private static readonly string[] OutsidePrograms = ["curl", "jq", "rsync", "sqlite3"];

    private readonly List<ChildProcess> background = [];
    private string lastOutput = "";

    public async Task FollowAsync(Example example)
    {
        switch (example.Instruction.Split(' '))
        {
            case [""] when example.Language != Example.Shell:
                break;
            case [""] or ["run"]:
                await RunAsync(example, exitCode: 0);
                break;
            case ["exit", var exitCode]:
                await RunAsync(example, int.Parse(exitCode, CultureInfo.InvariantCulture));
                break;
            case ["output"]:
                Assert.That(IsShownIn(lastOutput, example), $"{example.Place} shows:\n{example.Code}\nThe output was:\n{lastOutput}");
                break;
            case ["background"]:
                await StartInBackgroundAsync(example);
                break;
            case ["background", "output"]:
                ChildProcess latest = background[^1];
                await Eventually.TrueAsync(() => IsShownIn(latest.Output, example), () => $"{example.Place} in:\n{latest.Output}");
                break;
            case [Example.Stop]:
                await StopBackgroundAsync();
                break;
            case ["file", var name]:
                site.Folder.Write(name, site.Translate(example.Code) + "\n");
                break;
            default:
                Assert.Fail($"{example.Place} has the unknown instruction '{example.Instruction}'.");
                break;
        }
    }

    public void Dispose()
    {
        foreach (ChildProcess process in background)
        {
            process.Dispose();
        }
    }

    /// <summary>Leaves out what varies between runs and terminals: durations, and the amount of white space.</summary>
    private static string Normalize(string text) => WhiteSpace().Replace(Duration().Replace(text, "DURATION"), " ").Trim();

    [GeneratedRegex(@"\b\d[\d.,]* m?s\b")]
    private static partial Regex Duration();

    [GeneratedRegex(@"\s+")]
    private static partial Regex WhiteSpace();

    /// <summary>In what the manual shows, three dots stand for any text.</summary>
    private bool IsShownIn(string output, Example shown)
    {
        IEnumerable<string> pieces = site.Translate(shown.Code).Split("...").Select(piece => Regex.Escape(Normalize(piece)));
        return Regex.IsMatch(Normalize(output), string.Join(".*?", pieces));
    }

    private async Task RunAsync(Example example, int exitCode)
    {
        using ChildProcess shell = StartShell(site.Translate(example.Code));
        shell.Input.Close();
        ProcessResult result = await shell.WaitForExitAsync();
        Assert.That(result.ExitCode, Is.EqualTo(exitCode), $"{example.Place}:\n{example.Code}\n{result}");
        lastOutput = result.Output;
    }

    private async Task StartInBackgroundAsync(Example example)
    {
        string command = site.Translate(example.Code);

        // With exec, a signal reaches the program and not its shell.
        ChildProcess process = StartShell($"exec {command}");
        background.Add(process);
        Assert.That(site.PortsIn(command), Is.Not.Empty, $"{example.Place} names no port to wait for.");
        foreach (int port in site.PortsIn(command))
        {
            await Loopback.WaitForListenerAsync(port, process);
        }
    }

    private async Task StopBackgroundAsync()
    {
        foreach (ChildProcess process in background.Where(process => !process.HasExited))
        {
            await process.SignalAsync("TERM");
            await process.WaitForExitAsync();
        }
    }

    private ChildProcess StartShell(string script)
    {
        foreach (string program in OutsidePrograms.Where(program => script.Contains($"{program} ", StringComparison.Ordinal)))
        {
            Tool.Require(program);
        }

        var environment = new Dictionary<string, string>
        {
            ["PATH"] = $"{Path.GetDirectoryName(Programs.Minipacs)}:{Environment.GetEnvironmentVariable("PATH")}",
            ["no_proxy"] = "localhost",
        };
        return ChildProcess.Start(Tool.Require("bash"), ["-e", "-o", "pipefail", "-c", script], site.Folder.Path, environment);
    }
}
