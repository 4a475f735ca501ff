using System.Globalization;
using MiniPacs.TestSupport;

namespace MiniPacs.Bench;

/// <summary>The resident memory of a program, from /proc. It is 0 once the program has ended.</summary>
internal static class ProcessMemory
{
    public static double PeakMegabytes(ChildProcess process) => Megabytes(process, "VmHWM");

    public static double CurrentMegabytes(ChildProcess process) => Megabytes(process, "VmRSS");

    private static double Megabytes(ChildProcess process, string field)
    {
        try
        {
            string? line = File.ReadLines($"/proc/{process.Id}/status")
                .FirstOrDefault(line => line.StartsWith(field, StringComparison.Ordinal));
            if (line is null)
            {
                return 0;
            }

            // The line reads like "VmRSS:     1234 kB".
            string kilobytes = line[(field.Length + 1)..^"kB".Length];
            return double.Parse(kilobytes, CultureInfo.InvariantCulture) / 1024;
        }
        catch (IOException) when (process.HasExited)
        {
            return 0;
        }
    }
}
