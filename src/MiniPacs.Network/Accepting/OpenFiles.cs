using System.Runtime.InteropServices;
using Microsoft.Extensions.Logging;

namespace MiniPacs.Network;

/// <summary>The system's limit on this process's open files, sockets included. The .NET runtime does not survive reaching it.</summary>
public static partial class OpenFiles
{
    // For the index, the logs, new threads, and the assemblies that the runtime opens when they are first used.
    private const int Reserve = 256;
    private const int LeastForConnections = 32;

    // RLIMIT_NOFILE has one number on Linux, and another on macOS and the BSDs.
    private const int LinuxResource = 7;
    private const int BsdResource = 8;

    /// <summary>How many of the wanted connections fit the limit: at least one. If not all do, a warning gives the remedy.</summary>
    /// <param name="wanted">Connections at once.</param>
    /// <param name="filesEach">The files that each may have open, its socket included.</param>
    /// <param name="filesBesides">Further files, which the caller lowers in the same proportion.</param>
    /// <param name="logger">Takes the warning.</param>
    public static int Fit(int wanted, int filesEach, int filesBesides, ILogger logger)
    {
        if (ReadLimit() is not { } limit)
        {
            return wanted;
        }

        long taken = CountOpen() + Reserve;
        long needed = ((long)wanted * filesEach) + filesBesides;
        long available = Math.Max(limit - taken, LeastForConnections);
        if (available >= needed)
        {
            return wanted;
        }

        int fitted = (int)Math.Max(1, wanted * available / needed);
        LogLowered(logger, limit, fitted, wanted, taken + needed);
        return fitted;
    }

    [LoggerMessage(EventId = 3005, Level = LogLevel.Warning, Message =
        "The limit of {Limit} open files leaves room for {Fitted} connections at once, not {Wanted}. " +
        "For all of them, raise it to {Needed} (ulimit -n, or LimitNOFILE under systemd).")]
    private static partial void LogLowered(ILogger logger, long limit, int fitted, int wanted, long needed);

    private static long? ReadLimit()
    {
        if (OperatingSystem.IsWindows())
        {
            return null;
        }

        int resource = OperatingSystem.IsLinux() ? LinuxResource : BsdResource;
        bool succeeded = GetLimit(resource, out ResourceLimit limit) == 0;
        bool isUnlimited = limit.Current > int.MaxValue;
        return succeeded && !isUnlimited ? (long)limit.Current : null;
    }

    private static int CountOpen() => Directory.Exists("/dev/fd") ? Directory.EnumerateFileSystemEntries("/dev/fd").Count() : 0;

    [DllImport("libc", EntryPoint = "getrlimit")]
    private static extern int GetLimit(int resource, out ResourceLimit limit);

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct ResourceLimit(nuint Current, nuint Maximum);
}
