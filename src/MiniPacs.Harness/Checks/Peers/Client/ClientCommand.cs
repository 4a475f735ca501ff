using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;

namespace MiniPacs.Harness.Checks;

/// <summary>The user's client, as a program and its arguments. No shell reads them.</summary>
public sealed class ClientCommand(string[] words)
{
    internal const string Placeholder = "{port}";
    private const int QuotedLength = 300;
    private const int BufferLength = 4096;

    /// <summary>How long the output is awaited after the program has ended. A child of it may hold the pipes open for ever.</summary>
    private static readonly TimeSpan OutputTimeout = TimeSpan.FromSeconds(1);

    /// <summary>The program alone, as its arguments may hold a password.</summary>
    internal string Name => Path.GetFileName(words[0]);

    internal bool HasPort => words.Any(word => word.Contains(Placeholder, StringComparison.Ordinal));

    /// <summary>Why the program could not be started, if that happened.</summary>
    internal string? StartFailure { get; private set; }

    /// <summary>Runs the program to its end. Cancelling kills it and its children.</summary>
    /// <exception cref="IOException">It failed, as it should in most cases. The message quotes the end of its output.</exception>
    internal async Task RunAsync(ClientCase clientCase, CancellationToken cancellationToken)
    {
        using Process process = Start(clientCase.Port.ToString(CultureInfo.InvariantCulture));
        process.StandardInput.Close();
        Task<string[]> output = Task.WhenAll(TailAsync(process.StandardOutput), TailAsync(process.StandardError));
        try
        {
            await process.WaitForExitAsync(cancellationToken);
        }
        catch (OperationCanceledException)
        {
            process.Kill(entireProcessTree: true);
            throw;
        }

        if (process.ExitCode == 0)
        {
            return;
        }

        await Task.WhenAny(output, Task.Delay(OutputTimeout, cancellationToken));
        string said = output.IsCompletedSuccessfully ? string.Concat(output.Result).ReplaceLineEndings(" ").Trim() : "";
        string quote = said.Length > 0 ? $", saying: {said}" : "";
        throw new IOException($"'{Name}' ended with exit code {process.ExitCode}{quote}");
    }

    private static async Task<string> TailAsync(StreamReader reader)
    {
        string tail = "";
        char[] buffer = new char[BufferLength];
        while (true)
        {
            int count = await reader.ReadAsync(buffer);
            if (count == 0)
            {
                return tail;
            }

            tail += new string(buffer, 0, count);
            tail = tail[Math.Max(0, tail.Length - QuotedLength)..];
        }
    }

    private Process Start(string port)
    {
        var start = new ProcessStartInfo(words[0], words.Skip(1).Select(word => word.Replace(Placeholder, port, StringComparison.Ordinal)))
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        try
        {
            return Process.Start(start)!;
        }
        catch (Exception e) when (e is Win32Exception or InvalidOperationException)
        {
            // The exception's own message repeats the program and the folder, so only the system's reason is taken.
            string why = e is Win32Exception native ? new Win32Exception(native.NativeErrorCode).Message : "the name is empty";
            StartFailure = $"Cannot run '{words[0]}': {why.TrimEnd('.')}. " +
                "After --, give the program and each argument as a word of its own; no shell reads them.";
            throw new IOException(StartFailure);
        }
    }
}
