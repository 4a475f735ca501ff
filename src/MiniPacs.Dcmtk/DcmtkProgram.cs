using System.Runtime.InteropServices;
using MiniPacs.IO;

namespace MiniPacs.Dcmtk;

/// <summary>A call of storescp, storescu, echoscu or dcmtk_ca, with dcmtk's grammar, log and exit codes.</summary>
public sealed class DcmtkProgram
{
    // Null stands for dcmtk_ca, which has a grammar of its own.
    private readonly DcmtkTools? tool;
    private readonly string[] args;

    internal DcmtkProgram(DcmtkTools? tool, string[] args)
    {
        this.tool = tool;
        this.args = args;
    }

    /// <summary>Whether the program runs until it is cancelled. The others ignore cancellation, and a signal just ends them.</summary>
    public bool IsServer => tool == DcmtkTools.Storescp;

    /// <summary>The program that the process's name or else its first argument asks for, or null if neither does.</summary>
    public static DcmtkProgram? Find(string[] args)
    {
        DcmtkProgram? program = Named(ProcessName(), args);
        if (program is null && args.Length > 0)
        {
            program = Named(args[0], args[1..]);
        }

        return program;
    }

    /// <returns>The exit code.</returns>
    public async Task<int> RunAsync(IDcmtkConsole console, CancellationToken cancellationToken)
    {
        if (tool is not { } networkTool)
        {
            return DcmtkCa.Run(args, console);
        }

        var log = new DcmtkLog(console.Errors);
        try
        {
            var given = DcmtkArguments.Parse(networkTool, args);
            log.Configure(given);
            return await RunNetworkToolAsync(given, log, console, cancellationToken);
        }
        catch (UsageException e)
        {
            string problem = ControlCharacters.Escape(e.Explain(console));
            await console.Errors.WriteLineAsync($"error: {problem}{Environment.NewLine}See: {networkTool.Name()} --help");
        }
        catch (Exception e) when (DcmtkException.IsExpected(e))
        {
            log.Fatal(e.Message);
        }
        catch (Exception e)
        {
            log.Fatal($"{e.Message} ({e.GetType().Name}). This is a fault in MiniPacs: please report it.");
        }

        return DcmtkExitCode.Failure;
    }

    private static DcmtkProgram? Named(string name, string[] args) => name switch
    {
        "storescp" => new(DcmtkTools.Storescp, args),
        "storescu" => new(DcmtkTools.Storescu, args),
        "echoscu" => new(DcmtkTools.Echoscu, args),
        "dcmtk_ca" or "dcmtk_ca.pl" => new(tool: null, args),
        _ => null,
    };

    private static async Task<int> RunNetworkToolAsync(
        DcmtkArguments given, DcmtkLog log, IDcmtkConsole console, CancellationToken cancellationToken)
    {
        if (DcmtkHelp.TryAnswer(given, console))
        {
            return DcmtkExitCode.Success;
        }

        return given.Tool switch
        {
            DcmtkTools.Storescp => await Storescp.RunAsync(given, log, cancellationToken),
            DcmtkTools.Storescu => await Storescu.RunAsync(given, log),
            _ => await Echoscu.RunAsync(given, log, console.Output),
        };
    }

    /// <summary>The name by which the process was called, which may be that of a link. The runtime reports only a link's target.</summary>
    private static string ProcessName()
    {
        if (OperatingSystem.IsMacOS())
        {
            return Marshal.PtrToStringUTF8(GetProgName()) ?? "";
        }

        const string CommandLineFile = "/proc/self/cmdline";
        if (OperatingSystem.IsLinux() && File.Exists(CommandLineFile))
        {
            return Path.GetFileName(File.ReadAllText(CommandLineFile).Split('\0')[0]);
        }

        return Path.GetFileNameWithoutExtension(Environment.ProcessPath ?? "").ToLowerInvariant();
    }

    [DllImport("libc", EntryPoint = "getprogname")]
    private static extern nint GetProgName();
}
