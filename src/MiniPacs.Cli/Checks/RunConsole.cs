using System.Diagnostics;
using System.Runtime.InteropServices;
using MiniPacs.Harness.Checks;

namespace MiniPacs.Cli.Checks;

/// <summary>The console during a run: progress goes to stderr, and Enter skips a case.</summary>
internal sealed class RunConsole : IProgress<CheckProgress>
{
    private const int StandardInput = 0;
    private const string ClearLine = "\r\e[K";

    /// <summary>A log gets a line this often at most, where a terminal has one line that is rewritten.</summary>
    private static readonly TimeSpan LogInterval = TimeSpan.FromSeconds(2);

    private readonly CaseSkipper skipper;
    private readonly bool hasPrompts;
    private readonly bool rewritesLine;
    private long? lastLogged;
    private bool hasBegun;

    private RunConsole(CheckOptions options)
    {
        skipper = options.Skipper;
        hasPrompts = options is ClientCheckOptions { IsWorkedByPerson: true };
        rewritesLine = !hasPrompts && !Console.IsErrorRedirected && !IsDumbTerminal;
    }

    /// <summary>Whether the terminal is one that knows no escape sequences.</summary>
    public static bool IsDumbTerminal => Environment.GetEnvironmentVariable("TERM") == "dumb";

    /// <summary>Ctrl-C is the request's <see cref="CheckOptions.Stop"/>, so that the work so far still gets its report.</summary>
    public static async Task<CheckReport> RunAsync(CheckRequest request)
    {
        var console = new RunConsole(request.Options);
        try
        {
            return await request.RunAsync(console, CancellationToken.None);
        }
        finally
        {
            if (console is { rewritesLine: true, hasBegun: true })
            {
                await Console.Error.WriteAsync(ClearLine);
            }
        }
    }

    public void Report(CheckProgress value)
    {
        if (!hasBegun)
        {
            // Any password has been asked for by now, so stdin is free.
            hasBegun = true;
            ListenForEnter();
        }

        if (hasPrompts)
        {
            if (value.Activity is { } activity)
            {
                Console.Error.WriteLine($"  {activity}");
            }
        }
        else if (rewritesLine)
        {
            string line = value.ToString();
            int width = Console.WindowWidth > 1 ? Console.WindowWidth - 1 : line.Length;
            Console.Error.Write(ClearLine + line[..Math.Min(line.Length, width)]);
        }
        else if (lastLogged is not { } last || Stopwatch.GetElapsedTime(last) >= LogInterval)
        {
            lastLogged = Stopwatch.GetTimestamp();
            Console.Error.WriteLine(value);
        }
    }

    /// <summary>A background job that read its terminal would be stopped.</summary>
    private static bool IsInForeground() => OperatingSystem.IsWindows() || ForegroundGroup(StandardInput) == OwnGroup();

    [DllImport("libc", EntryPoint = "tcgetpgrp")]
    private static extern int ForegroundGroup(int descriptor);

    [DllImport("libc", EntryPoint = "getpgrp")]
    private static extern int OwnGroup();

    private void ListenForEnter()
    {
        // A script's stdin may hold its next commands, so a pipe is read only by a run that prompts.
        bool mayReadInput = Console.IsInputRedirected ? hasPrompts : IsInForeground();
        if (mayReadInput)
        {
            new Thread(SkipAtEachEnter) { IsBackground = true }.Start();
        }
    }

    private void SkipAtEachEnter()
    {
        try
        {
            using Stream input = Console.OpenStandardInput();
            int next = input.ReadByte();
            while (next >= 0)
            {
                if (next == '\n')
                {
                    skipper.Skip();
                }

                next = input.ReadByte();
            }
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // Without stdin no case can be skipped, and the run goes on.
        }
    }
}
