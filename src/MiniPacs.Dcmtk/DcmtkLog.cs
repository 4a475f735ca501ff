using Microsoft.Extensions.Logging;
using MiniPacs.IO;
using MiniPacs.Network;

namespace MiniPacs.Dcmtk;

/// <summary>Logs as dcmtk does: on stderr, with a letter for the level before each line.</summary>
internal sealed class DcmtkLog(TextWriter errors) : ILogger
{
    // Both are in the order of LogLevel.
    private const string LevelLetters = "TDIWEF";
    private static readonly string[] LevelNames = ["trace", "debug", "info", "warn", "error", "fatal"];

    // The remedies in the libraries' warnings and errors name the flags of minipacs. Here they have to name those of dcmtk.
    private static readonly (string Native, string Dcmtk)[] FlagTranslations =
    [
        ("(--trust)", "(+cf)"),
        ("with --trust", "with +cf"),
        (", or use --trust-system", ""),
        ("with --crl", "with +crl"),
        ("dd --tls", "dd +tls"), // Both "Add" and "add".
        ("with --tls,", "with +tls,"),
        ("leave out --tls", "leave out +tls"),
        ("with --cert and --key", "with +tls KEY CERT"),
        ("--client-auth none", "-ic"),
        ("--client-auth optional", "-vc"),
        ("--profile ", "--profile-"),
        ("with --sni", "with --request-sni"),
        ("--handshake-timeout", "-ta"),
    ];

    private readonly TextWriter errors = TextWriter.Synchronized(errors);
    private LogLevel minimum = LogLevel.Warning;
    private LogLevel negotiationLevel = LogLevel.Debug;

    /// <summary>Takes the level from the flags, and prints the command line if <c>--arguments</c> asks for it.</summary>
    public void Configure(DcmtkArguments given)
    {
        minimum = ReadLevel(given);
        if (IsEnabled(LogLevel.Information) && given.HasIfKnown("--verbose-pc"))
        {
            negotiationLevel = LogLevel.Information;
        }

        if (given.Has("--arguments"))
        {
            string words = string.Join("' '", given.WithoutPasswords());
            errors.WriteLine(ControlCharacters.Escape($"I: calling '{given.Tool.Name()}' with {given.WordCount} arguments: '{words}'"));
        }
    }

    public void Fatal(string message) => Write(LogLevel.Critical, message);

    public void Error(string message) => Write(LogLevel.Error, message);

    public void Warn(string message) => Write(LogLevel.Warning, message);

    public void Info(string message) => Write(LogLevel.Information, message);

    /// <summary>Call this when all settings have been read.</summary>
    public void WarnOfUnused(DcmtkArguments given)
    {
        foreach (DcmtkFlag flag in given.Unused)
        {
            Warn($"{flag} has no effect with these options");
        }
    }

    /// <summary>Spells out an association request or its answer, for <c>-d</c> and <c>+v</c>.</summary>
    public void Negotiation(Pdu pdu)
    {
        if (!IsEnabled(negotiationLevel))
        {
            return;
        }

        foreach (string line in PduText.Describe(pdu))
        {
            Write(negotiationLevel, line);
        }
    }

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public bool IsEnabled(LogLevel logLevel) => logLevel >= minimum;

    public void Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        string message = formatter(state, exception);
        Write(logLevel, exception is null ? message : $"{message}: {exception.Message}");
    }

    private static LogLevel ReadLevel(DcmtkArguments given)
    {
        if (given.Value("--log-level") is not { } name)
        {
            return given.Chosen("--quiet") switch
            {
                "--quiet" => LogLevel.Critical,
                "--verbose" => LogLevel.Information,
                "--debug" => LogLevel.Debug,
                _ => LogLevel.Warning,
            };
        }

        int level = Array.IndexOf(LevelNames, name.ToLowerInvariant());
        if (level < 0)
        {
            throw new UsageException($"Invalid value for option --log-level ({name}): give one of {string.Join(", ", LevelNames)}");
        }

        return (LogLevel)level;
    }

    private void Write(LogLevel level, string message)
    {
        if (!IsEnabled(level))
        {
            return;
        }

        if (level >= LogLevel.Warning)
        {
            foreach ((string native, string dcmtk) in FlagTranslations)
            {
                message = message.Replace(native, dcmtk);
            }
        }

        errors.WriteLine($"{LevelLetters[(int)level]}: {ControlCharacters.Escape(message)}");
    }
}
