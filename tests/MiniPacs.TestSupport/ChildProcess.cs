using System.Diagnostics;
using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace MiniPacs.TestSupport;

public sealed record ProcessResult(int ExitCode, string Stdout, string Stderr)
{
    public string Output => Stdout + Stderr;

    public override string ToString() => $"exit code {ExitCode}\n{Output}";
}

/// <summary>A program that a test started. Disposing it kills the program and its children.</summary>
public sealed class ChildProcess : IDisposable
{
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(120);

    private readonly Process process;
    private readonly StringBuilder stdout = new();
    private readonly StringBuilder stderr = new();
    private readonly Task drained;

    private ChildProcess(ProcessStartInfo start)
    {
        process = Process.Start(start)!;
        drained = Task.WhenAll(Collect(process.StandardOutput, stdout), Collect(process.StandardError, stderr));
    }

    public int Id => process.Id;

    public bool HasExited => process.HasExited;

    public StreamWriter Input => process.StandardInput;

    public string Stdout => Snapshot(stdout);

    public string Stderr => Snapshot(stderr);

    public string Output => Stdout + Stderr;

    public static ChildProcess Start(
        string program, IEnumerable<string> args, string? folder = null, IDictionary<string, string>? environment = null)
    {
        var start = new ProcessStartInfo(program, args)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = folder ?? "",
        };
        foreach ((string name, string value) in environment ?? new Dictionary<string, string>())
        {
            start.Environment[name] = value;
        }

        return new ChildProcess(start);
    }

    /// <summary>Runs a program to its end, with no input.</summary>
    public static async Task<ProcessResult> RunAsync(
        string program, IEnumerable<string> args, string? folder = null, IDictionary<string, string>? environment = null)
    {
        using ChildProcess child = Start(program, args, folder, environment);
        child.Input.Close();
        return await child.WaitForExitAsync();
    }

    public async Task<ProcessResult> WaitForExitAsync(TimeSpan? patience = null)
    {
        try
        {
            await Task.WhenAll(process.WaitForExitAsync(), drained).WaitAsync(patience ?? Patience);
        }
        catch (TimeoutException)
        {
            throw new TimeoutException($"{process.StartInfo.FileName} did not end. It printed:\n{Output}");
        }

        return new ProcessResult(process.ExitCode, Stdout, Stderr);
    }

    /// <summary>Waits until stdout or stderr matches a regular expression.</summary>
    public async Task<Match> WaitForAsync(string pattern)
    {
        await Eventually.TrueAsync(
            () => drained.IsCompleted || Regex.IsMatch(Output, pattern),
            () => $"'{pattern}' from {process.StartInfo.FileName}, which printed:\n{Output}");
        Match match = Regex.Match(Output, pattern);
        if (!match.Success)
        {
            throw new InvalidOperationException($"{process.StartInfo.FileName} ended without '{pattern}':\n{Output}");
        }

        return match;
    }

    /// <summary>Sends a signal, such as TERM or INT.</summary>
    public Task SignalAsync(string name) =>
        RunAsync("sh", ["-c", "kill -s \"$0\" \"$1\"", name, Id.ToString(CultureInfo.InvariantCulture)]);

    /// <summary>Ends the program as kill -9 does.</summary>
    public void Kill()
    {
        process.Kill(entireProcessTree: true);
        process.WaitForExit(Patience);
    }

    public void Dispose()
    {
        if (!process.HasExited)
        {
            Kill();
        }

        process.Dispose();
    }

    private static string Snapshot(StringBuilder text)
    {
        lock (text)
        {
            return text.ToString();
        }
    }

    private static async Task Collect(StreamReader reader, StringBuilder text)
    {
        char[] buffer = new char[4096];
        for (int count; (count = await reader.ReadAsync(buffer).ConfigureAwait(false)) > 0;)
        {
            lock (text)
            {
                text.Append(buffer, 0, count);
            }
        }
    }
}
