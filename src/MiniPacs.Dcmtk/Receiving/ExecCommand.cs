using System.ComponentModel;
using System.Diagnostics;
using System.Text;

namespace MiniPacs.Dcmtk;

/// <summary>Who sent an object, as the peer spells it.</summary>
internal sealed record StorescpCaller(string CallingAe, string CalledAe, string Host);

/// <summary>The command of <c>-xcr</c> or <c>-xcs</c>, with dcmtk's placeholders in it.</summary>
/// <param name="template">The command as the user gave it.</param>
/// <param name="waitsForExit">Whether a run lasts until the command has ended, or only until it has started.</param>
/// <param name="log">Where a command that cannot start is reported.</param>
internal sealed class ExecCommand(string template, bool waitsForExit, DcmtkLog log)
{
    public bool NeedsHostName => template.Contains("#r", StringComparison.Ordinal);

    /// <summary>Runs the command. A placeholder whose value is null stays as it is.</summary>
    public async Task RunAsync(string? folder, string? file, StorescpCaller caller)
    {
        string command = Expand(folder, file, caller);
        try
        {
            using Process process = Process.Start(StartInfoFor(command))!;
            if (waitsForExit)
            {
                await process.WaitForExitAsync();
            }
        }
        catch (Exception e) when (e is Win32Exception or InvalidOperationException)
        {
            log.Error($"cannot execute command '{command}': {e.Message}");
        }
    }

    private static ProcessStartInfo StartInfoFor(string command)
    {
        if (!OperatingSystem.IsWindows())
        {
            return new ProcessStartInfo("/bin/sh", ["-c", command]);
        }

        // As in dcmtk, Windows gets no shell: the first word, which may be in quotes, is the program.
        // The added space ends that word if it is the only one.
        string line = command.Trim() + " ";
        int programEnd = line[0] == '"' ? Math.Max(line.IndexOf('"', 1), 0) + 1 : line.IndexOf(' ');
        return new ProcessStartInfo(line[..programEnd].Trim('"'), line[programEnd..]);
    }

    /// <summary>Fills in the placeholders in one pass, so that no value is searched for further ones.</summary>
    private string Expand(string? folder, string? file, StorescpCaller caller)
    {
        const int PlaceholderLength = 2;
        var command = new StringBuilder();
        int position = 0;
        while (position < template.Length)
        {
            string? value = template.AsSpan(position) switch
            {
                ['#', 'p', ..] => folder,
                ['#', 'f', ..] => file,
                ['#', 'a', ..] => SafeNames.Quoted(caller.CallingAe),
                ['#', 'c', ..] => SafeNames.Quoted(caller.CalledAe),
                ['#', 'r', ..] => SafeNames.Quoted(caller.Host),
                _ => null,
            };
            if (value is null)
            {
                command.Append(template[position]);
                position++;
            }
            else
            {
                command.Append(value);
                position += PlaceholderLength;
            }
        }

        return command.ToString();
    }
}
