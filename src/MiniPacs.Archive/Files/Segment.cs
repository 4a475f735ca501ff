using System.Globalization;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// One folder of files, filled by one process. While its marker exists in <c>running</c>, the folder may hold files that
/// the index lacks. Those are the only folders that a start after a crash has to read.
/// </summary>
/// <remarks>The folder is <c>objects/DAY/TIME-RUN-NUMBER</c>, and its marker is <c>running/RUN.DAY.TIME.NUMBER</c>.</remarks>
internal sealed class Segment(StoreLayout layout, Disk disk, DateTime began, string run, int number)
{
    private const int FileNumberDigits = 4;

    private readonly Lock flushing = new();
    private long renames;
    private long flushedRenames;
    private bool parentsFlushed;

    public DateTime Day => began.Date;

    public string Folder { get; } = FolderOf(MarkerName(began, run, number))!;

    public string Marker { get; } = $"{StoreLayout.Running}/{MarkerName(began, run, number)}";

    /// <summary>File names handed out. Like <see cref="Writing"/>, it is guarded by the lock of the run that fills the folder.</summary>
    public int Issued { get; set; }

    /// <summary>Files neither indexed nor removed yet.</summary>
    public int Writing { get; set; }

    /// <summary>Set when a file was left unsettled, so that the marker stays for the next start.</summary>
    public bool NeedsRecovery { get; set; }

    /// <summary>The folder that a marker's name stands for, or null if the name is not a marker's.</summary>
    public static string? FolderOf(string markerName)
    {
        if (markerName.Split('.') is not [var run, var day, var time, var number])
        {
            return null;
        }

        return $"{StoreLayout.Objects}/{day}/{time}-{run}-{number}";
    }

    public static HashSet<string> MarkedFolders(StoreLayout layout) =>
        [.. layout.FilesUnder(StoreLayout.Running).Select(marker => FolderOf(Path.GetFileName(marker))).OfType<string>()];

    /// <summary>The run that filled a file's folder, or null if the folder is not a segment's.</summary>
    public static string? RunOf(string path)
    {
        if (path.Split('/') is not [_, _, var folder, _])
        {
            return null;
        }

        return folder.Split('-') is [_, var run, _] ? run : null;
    }

    /// <summary>The number that a file's folder has within its run, or 0 if the folder is not a segment's.</summary>
    public static int NumberOf(string path)
    {
        string ending = StoreLayout.FolderOf(path).Split('-')[^1];
        return int.TryParse(ending, CultureInfo.InvariantCulture, out int number) ? number : 0;
    }

    /// <summary>Whether a file is one that a process may have been writing, given the <see cref="MarkedFolders"/>.</summary>
    public static bool IsUnsettled(string path, HashSet<string> marked) =>
        marked.Contains(StoreLayout.FolderOf(path)) && IsIssuedName(path);

    /// <summary>Whether a path ends in a name such as a segment gives out. Any other file was put there by someone else.</summary>
    public static bool IsIssuedName(string path)
    {
        ReadOnlySpan<char> stem = Path.GetFileNameWithoutExtension(path.AsSpan());
        bool isNumber = stem.Length == FileNumberDigits && !stem.ContainsAnyExceptInRange('0', '9');
        return isNumber && Path.GetExtension(path) is StoreLayout.Complete or StoreLayout.Partial;
    }

    /// <summary>Creates the marker and then the folder, so that no folder is ever filled without one.</summary>
    public void Create()
    {
        File.OpenHandle(layout.Full(Marker), FileMode.Create, FileAccess.Write).Dispose();
        try
        {
            Directory.CreateDirectory(layout.Full(Folder));
        }
        catch
        {
            TemporaryFile.TryDelete(layout.Full(Marker));
            throw;
        }
    }

    /// <summary>Call after a rename; the answer is what <see cref="FlushNames"/> takes.</summary>
    public long NoteRename() => Interlocked.Increment(ref renames);

    /// <summary>Blocks until a rename is durable. One flush serves every rename made before it began.</summary>
    public void FlushNames(long rename)
    {
        if (Volatile.Read(ref flushedRenames) >= rename)
        {
            return;
        }

        lock (flushing)
        {
            if (flushedRenames >= rename)
            {
                return;
            }

            string folder = layout.Full(Folder);
            if (!parentsFlushed)
            {
                // The marker and the folder itself must survive a power cut too, and so must each folder on the way to them.
                disk.FlushFolder(layout.Full(StoreLayout.Running));
                disk.FlushFolder(Path.GetDirectoryName(folder)!);
                disk.FlushFolder(layout.Full(StoreLayout.Objects));
                disk.FlushFolder(layout.Root);
                parentsFlushed = true;
            }

            long covered = Volatile.Read(ref renames);
            disk.FlushFolder(folder);
            Volatile.Write(ref flushedRenames, covered);
        }
    }

    private static string MarkerName(DateTime began, string run, int number) =>
        string.Create(CultureInfo.InvariantCulture, $"{run}.{began:yyyy-MM-dd.HHmmssfff}.{number:D4}");
}
