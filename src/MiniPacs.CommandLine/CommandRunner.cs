using System.CommandLine;
using System.CommandLine.Invocation;
using System.CommandLine.Parsing;
using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.CommandLine;

/// <summary>Runs a command tree, and turns each failure into one message and an exit code.</summary>
public static class CommandRunner
{
    /// <param name="root">The program's command. It gets <c>--help</c> and <c>--version</c> here.</param>
    /// <param name="args">The program's arguments.</param>
    /// <param name="moreExitCodes">Exit codes for the exceptions of libraries that only this program loads.</param>
    public static async Task<int> RunAsync(Command root, string[] args, Func<Exception, int?>? moreExitCodes = null)
    {
        root.Options.Add(CommandHelp.CreateOption());
        root.Options.Add(new VersionOption());

        // A word that begins with @ is no file of arguments, and -ab is not -a and -b.
        var configuration = new ParserConfiguration { ResponseFileTokenReplacer = null, EnablePosixBundling = false };
        ParseResult parsed = HostAndPort.Parse(root, args, configuration);

        // With --help or --version a wrong flag is passed over. A misspelt command is not, as it would get another command's help.
        bool onlyInforms = parsed.Action is { ClearsParseErrors: true };
        string? unknown = onlyInforms ? Misspellings.ExplainMisspeltCommand(parsed) : Misspellings.Explain(parsed);
        if (unknown is not null)
        {
            return ReportUsage(parsed, [unknown]);
        }

        if (parsed.Action is ParseErrorAction)
        {
            return ReportErrors(parsed, args);
        }

        return await InvokeAsync(parsed, moreExitCodes);
    }

    private static async Task<int> InvokeAsync(ParseResult parsed, Func<Exception, int?>? moreExitCodes)
    {
        using var interrupt = new Interrupt();
        try
        {
            // Exceptions and signals are handled here, and not by the library.
            var configuration = new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null };
            return await parsed.InvokeAsync(configuration, interrupt.Token);
        }
        catch (OperationCanceledException) when (interrupt.Token.IsCancellationRequested)
        {
            Terminal.Error("Interrupted before the work was done.");
            return ExitCode.Failed;
        }
        catch (Exception e)
        {
            int? code = moreExitCodes?.Invoke(e) ?? ExitCodeOf(e);
            Terminal.Error(code is null ? DescribeUnexpected(e) : e.Message);
            return code ?? ExitCode.Failed;
        }
    }

    private static string DescribeUnexpected(Exception e)
    {
        bool wantsStackTrace = Environment.GetEnvironmentVariable("MINIPACS_DEBUG") is not null;
        return wantsStackTrace
            ? e.ToString()
            : $"{e.Message} ({e.GetType().Name}). This is a fault in MiniPacs: report it with what MINIPACS_DEBUG=1 prints.";
    }

    /// <summary>Null for an exception that no input or peer should be able to cause.</summary>
    private static int? ExitCodeOf(Exception e) => e switch
    {
        CommandException command => command.Code,
        TlsFailureException or DicomNetworkException => ExitCode.NoConnection,
        PkiException or TlsSettingsException => ExitCode.Usage,
        FileNotFoundException or DirectoryNotFoundException or UnauthorizedAccessException => ExitCode.Usage,
        DicomFormatException or ImagingException or IOException => ExitCode.Failed,
        _ => null,
    };

    private static int ReportErrors(ParseResult parsed, string[] args)
    {
        // The first of the names is that of the program, which is not among the arguments.
        int commandWords = parsed.CommandResult.Names().Count - 1;
        if (args.Length == commandWords)
        {
            // Nothing but the command's name was typed, so its help is the most useful answer.
            parsed.RootCommandResult.Command.Parse([.. args, "--help"]).Invoke(new InvocationConfiguration { Output = Console.Error });
            return ExitCode.Usage;
        }

        return ReportUsage(parsed, parsed.Errors.Select(MessageOf).Distinct());
    }

    // The parser's own message does not say which argument is missing.
    private static string MessageOf(ParseError error) => error.SymbolResult switch
    {
        ArgumentResult { Tokens: [], Parent: CommandResult, Argument.Name: "HOST" or "PORT" } =>
            "Name the peer by its HOST and PORT, such as localhost 11112 or localhost:11112.",
        ArgumentResult { Tokens: [], Parent: CommandResult } missing => $"{missing.Argument.Name} is missing.",
        _ => error.Message,
    };

    private static int ReportUsage(ParseResult parsed, IEnumerable<string> messages)
    {
        foreach (string message in messages)
        {
            Terminal.Error(message);
        }

        Console.Error.WriteLine($"See: {parsed.CommandResult.FullName()} --help");
        return ExitCode.Usage;
    }
}
