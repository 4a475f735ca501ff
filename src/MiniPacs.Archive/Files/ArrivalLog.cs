using System.Globalization;
using System.Text;
using Microsoft.Extensions.Logging;
using Microsoft.Win32.SafeHandles;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// The folder <c>order</c>, which repeats each <see cref="Arrival"/> outside the index. With it a rebuilt index gives the same
/// cursors, and one that has lost its last commits can get them back. A process appends to a file of its own, after each commit
/// and before the answer. When the index is flushed, that file is flushed too, and takes a final name that begins with its
/// highest cursor. Only the index's writer thread writes. A failure to write is logged and fails no store, and the lines are
/// tried again after each later commit.
/// </summary>
/// <param name="layout">The archive's folder.</param>
/// <param name="run">The process's id in this archive.</param>
/// <param name="flushWith">Null when flushing is off.</param>
/// <param name="logger">Told of the first failure in a row.</param>
internal sealed class ArrivalLog(StoreLayout layout, string run, Disk? flushWith, ILogger logger) : IDisposable
{
    private const string Open = ".open";
    private const string Closed = ".txt";
    private const int LinesAtOnce = 256;

    private readonly string path = layout.Full($"{StoreLayout.Order}/{run}{Open}");
    private readonly List<Arrival> unwritten = [];
    private SafeFileHandle? file;
    private long length;
    private long highestCursor;
    private bool failing;

    /// <summary>Closes the file after each write, which is what makes NFS show the lines to other machines.</summary>
    public bool Shared { get; init; }

    /// <summary>How many writes have failed.</summary>
    public int Failures { get; private set; }

    /// <summary>The arrivals whose lines could not be written so far.</summary>
    public IReadOnlyList<Arrival> Unwritten => unwritten;

    /// <summary>Whether the instances that were stored before the log began have their lines too.</summary>
    public static bool IsComplete(StoreLayout layout) => File.Exists(layout.Full(StoreLayout.OrderComplete));

    /// <summary>The newest arrival of each path, for all cursors above the given one and all of the files still open.</summary>
    public static Dictionary<string, Arrival> Read(StoreLayout layout, long above = 0)
    {
        var arrivals = new Dictionary<string, Arrival>();

        // A file that is closed between the two listings is in the second.
        AddNewest(arrivals, Files(layout, Open), above: 0);
        AddNewest(arrivals, Files(layout, Closed).Where(name => HighestIn(name) > above), above);
        return arrivals;
    }

    public void Append(IReadOnlyList<Arrival> arrivals)
    {
        unwritten.AddRange(arrivals);
        if (unwritten.Count == 0)
        {
            return;
        }

        Attempt(WriteLines);
        if (Shared)
        {
            Dispose();
        }
    }

    /// <summary>Makes the lines so far durable, in a file that never changes again.</summary>
    public void Close()
    {
        // Lines that could not be written before get another try.
        Append([]);
        if (length > 0)
        {
            Dispose();
            Attempt(() =>
            {
                CloseFile(path, highestCursor);
                length = 0;
                highestCursor = 0;
            });
        }
    }

    /// <summary>Closes the files of processes that have died. Call it under the setup lock.</summary>
    public void CloseAbandoned()
    {
        foreach (string other in Files(layout, Open).Where(name => name != path))
        {
            if (!RunLock.IsAlive(layout, Path.GetFileNameWithoutExtension(other)))
            {
                Attempt(() => CloseFile(other, Lines(other).Select(arrival => arrival.Cursor).DefaultIfEmpty().Max()));
            }
        }
    }

    public void Dispose()
    {
        file?.Dispose();
        file = null;
    }

    private static void AddNewest(Dictionary<string, Arrival> arrivals, IEnumerable<string> files, long above)
    {
        foreach (Arrival arrival in files.SelectMany(Lines).Where(arrival => arrival.Cursor > above))
        {
            Arrival? known = arrivals.GetValueOrDefault(arrival.Path);
            if (known is null || arrival.Supersedes(known))
            {
                arrivals[arrival.Path] = arrival;
            }
        }
    }

    private static string[] Files(StoreLayout layout, string extension)
    {
        string folder = layout.Full(StoreLayout.Order);
        return Directory.Exists(folder) ? Directory.GetFiles(folder, "*" + extension) : [];
    }

    private static long HighestIn(string closedFile)
    {
        string prefix = Path.GetFileName(closedFile).Split('-')[0];
        return long.TryParse(prefix, CultureInfo.InvariantCulture, out long cursor) ? cursor : 0;
    }

    private static List<Arrival> Lines(string name)
    {
        try
        {
            using var reader =
                new StreamReader(new FileStream(name, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete));
            return [.. reader.ReadToEnd().Split('\n').Select(Arrival.Parse).OfType<Arrival>()];
        }
        catch (FileNotFoundException)
        {
            return [];
        }
    }

    private void WriteLines()
    {
        file ??= OpenOwn();
        while (unwritten.Count > 0)
        {
            List<Arrival> next = unwritten.GetRange(0, Math.Min(unwritten.Count, LinesAtOnce));
            byte[] lines = Encoding.UTF8.GetBytes(string.Concat(next.Select(arrival => arrival.ToLine())));
            RandomAccess.Write(file, lines, length);
            length += lines.Length;
            highestCursor = Math.Max(highestCursor, next.Max(arrival => arrival.Cursor));
            unwritten.RemoveRange(0, next.Count);
        }
    }

    private SafeFileHandle OpenOwn()
    {
        if (length == 0)
        {
            Directory.CreateDirectory(layout.Full(StoreLayout.Order));
        }

        return OpenToWrite(path);
    }

    private static SafeFileHandle OpenToWrite(string name) =>
        File.OpenHandle(name, FileMode.OpenOrCreate, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete);

    private void CloseFile(string name, long cursor)
    {
        using (SafeFileHandle written = OpenToWrite(name))
        {
            flushWith?.FlushFile(written, name);
        }

        string final = string.Create(CultureInfo.InvariantCulture, $"{StoreLayout.Order}/{cursor:D19}-{RunLock.NewId()}{Closed}");
        File.Move(name, layout.Full(final), overwrite: true);
        flushWith?.FlushFolder(layout.Full(StoreLayout.Order));
    }

    /// <summary>Runs a write whose failure is counted and logged, but not thrown.</summary>
    private void Attempt(Action write)
    {
        try
        {
            write();
            failing = false;
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            if (!failing)
            {
                logger.OrderNotWritten(layout.Full(StoreLayout.Order), e.Message);
            }

            failing = true;
            Failures++;
        }
    }
}
