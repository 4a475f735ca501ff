using System.Buffers;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using Microsoft.Extensions.Logging;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Serve;

/// <summary>
/// Writes each message to stderr as one line of JSON. The line is written before the call returns, so none is lost when the
/// process ends, as those in the queue of the framework's console logger would be.
/// </summary>
internal sealed class JsonLogger(string category, LogLevel minimum) : ILogger
{
    private static readonly JsonWriterOptions Readable = new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    // JSON is UTF-8, whereas Console.Error has the encoding of the terminal.
    private static readonly Stream Stderr = Stream.Synchronized(Console.OpenStandardError());

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public bool IsEnabled(LogLevel logLevel) => logLevel >= minimum;

    public void Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        if (!IsEnabled(logLevel))
        {
            return;
        }

        var line = new JsonLogLine(
            JsonLogLine.FormatTime(DateTimeOffset.Now),
            JsonLogLine.NameOf(logLevel),
            category,
            eventId.Id,
            eventId.Name,
            formatter(state, exception),
            JsonLogLine.ValuesOf(state),
            exception is null ? null : $"{exception.GetType().Name}: {exception.Message}");
        try
        {
            byte[] bytes = Encoding.UTF8.GetBytes(Format(line) + "\n");
            Stderr.Write(bytes, 0, bytes.Length);
        }
        catch (IOException)
        {
            // The reader has gone or the log's disk is full, and neither may stop the work that is being logged.
        }
    }

    internal static string Format(JsonLogLine line)
    {
        var buffer = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(buffer, Readable))
        {
            JsonSerializer.Serialize(json, line, LogJsonContext.Default.JsonLogLine);
        }

        // The writer leaves bidirectional controls as they are, with which a peer could disguise a line on a terminal.
        // Clean spells each as \uXXXX, which JSON reads as the same character.
        return Terminal.Clean(Encoding.UTF8.GetString(buffer.WrittenSpan));
    }
}
