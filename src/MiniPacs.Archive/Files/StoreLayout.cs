using System.Globalization;
using System.IO.Hashing;
using System.Text;

namespace MiniPacs.Archive;

/// <summary>The names inside an archive's folder. Relative paths use '/' on every system, as the index stores them.</summary>
internal sealed class StoreLayout(string store)
{
    // Folders. docs/reference/archive.md says what each holds.
    public const string Objects = "objects";
    public const string Aside = "aside";
    public const string Damaged = "damaged";
    public const string Running = "running";
    public const string Order = "order";
    public const string Repeats = "repeats";
    public const string Outbox = "outbox";
    public const string OutboxJobs = Outbox + "/jobs";
    public const string OutboxDone = Outbox + "/done";

    // Files.
    public const string OrderComplete = Order + "/complete";
    public const string JournalNumber = Order + "/journal.seq";
    public const string ManifestName = "archive.json";
    public const string LockName = "archive.lock";
    public const string IndexName = "index.db";
    public const string NewIndexName = IndexName + ".new";
    public const string SequenceName = "index.seq";
    public const string SetupLock = Running + "/setup";
    public const string Spare = Running + "/spare";

    // The extensions of a whole file, and of one that is being written.
    public const string Complete = ".dcm";
    public const string Partial = ".part";

    /// <summary>The file that a readiness probe writes for a moment. Listings pass over it.</summary>
    public const string TrialName = ".ready" + Partial;

    private const UnixFileMode OwnerAndGroup = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute
        | UnixFileMode.GroupRead | UnixFileMode.GroupWrite | UnixFileMode.GroupExecute;

    public string Root { get; } = Path.TrimEndingDirectorySeparator(Path.GetFullPath(store));

    public bool HasObjects => FilesUnder(Objects).Any();

    /// <summary>The layout of the folder that the options name. It throws if that cannot be a folder.</summary>
    public static StoreLayout Of(ArchiveOptions options)
    {
        if (string.IsNullOrWhiteSpace(options.Store) || options.Store.Contains('\0', StringComparison.Ordinal))
        {
            throw new ArchiveException("The archive's folder has no name. Give one with --store DIR.");
        }

        var layout = new StoreLayout(options.Store);
        if (File.Exists(layout.Root))
        {
            throw new ArchiveException($"'{layout.Root}' is a file. Name a folder with --store DIR.");
        }

        return layout;
    }

    /// <summary>Named by content, so that a reader who lost a race with a replacement can work out where the file went.</summary>
    public static string AsidePath(string checksum, string transferSyntaxUid)
    {
        uint syntax = XxHash32.HashToUInt32(Encoding.UTF8.GetBytes(transferSyntaxUid));
        return string.Create(CultureInfo.InvariantCulture, $"{Aside}/{checksum[..2]}/{checksum}-{syntax:x8}{Complete}");
    }

    public static string FolderOf(string relative) => relative[..relative.LastIndexOf('/')];

    public string Full(string relative) => Path.Join(Root, relative.Replace('/', Path.DirectorySeparatorChar));

    public string Relative(string full) => Path.GetRelativePath(Root, full).Replace(Path.DirectorySeparatorChar, '/');

    /// <summary>Throws if the folder has been unmounted or removed.</summary>
    public void CheckPresent()
    {
        if (!File.Exists(Full(ManifestName)))
        {
            throw new ArchiveException($"The archive's folder '{Root}' has gone. Mount or restore it.")
            {
                Cause = ArchiveFailure.FolderGone,
            };
        }
    }

    public ArchiveException NoArchive()
    {
        string problem = Directory.Exists(Root) ? $"The folder '{Root}' holds no archive" : $"There is no folder '{Root}'";
        return new ArchiveException($"{problem}. Name the archive's folder with --store DIR, or start one with: minipacs serve");
    }

    /// <summary>Puts a failure of the file system in words.</summary>
    public ArchiveException Inaccessible(Exception failure)
    {
        string message = Disk.IsFull(failure)
            ? $"The disk that holds '{Root}' is full. Free some space."
            : $"The archive in '{Root}' cannot be used ({failure.Message.TrimEnd('.')}). Check the path and its permissions.";
        return new ArchiveException(message, failure)
        {
            Cause = ArchiveFailure.FolderInaccessible,
            Code = failure.HResult.ToString(CultureInfo.InvariantCulture),
        };
    }

    /// <summary>
    /// Every file under a folder, in the order of their names, holding one folder's listing at a time. Links are followed, except
    /// those that lead back to a folder above them.
    /// </summary>
    public IEnumerable<string> FilesUnder(string relative)
    {
        var folder = new DirectoryInfo(Full(relative));
        if (!folder.Exists || IsLoop(folder))
        {
            yield break;
        }

        IEnumerable<FileSystemInfo> entries = folder.GetFileSystemInfos().Where(entry => entry.Name != TrialName);
        foreach (FileSystemInfo entry in entries.OrderBy(entry => entry.Name, StringComparer.Ordinal))
        {
            string path = $"{relative}/{entry.Name}";
            IEnumerable<string> files = entry is DirectoryInfo ? FilesUnder(path) : [path];
            foreach (string file in files)
            {
                yield return file;
            }
        }
    }

    /// <summary>Whether the way to a file leads through a link below the archive's own folders, so that it may lie elsewhere.</summary>
    public bool IsBehindLink(string relative)
    {
        for (string folder = FolderOf(relative); folder.Contains('/', StringComparison.Ordinal); folder = FolderOf(folder))
        {
            if (new DirectoryInfo(Full(folder)).LinkTarget is not null)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Creates the folder so that it survives a power cut, and so that other users cannot read patients' data in it.</summary>
    public void CreateRoot(Disk? flushWith)
    {
        List<string> gainingAnEntry = ParentsOfMissingFolders();
        if (OperatingSystem.IsWindows())
        {
            Directory.CreateDirectory(Root);
        }
        else
        {
            Directory.CreateDirectory(Root, OwnerAndGroup);
        }

        foreach (string parent in gainingAnEntry)
        {
            flushWith?.FlushFolder(parent);
        }
    }

    private List<string> ParentsOfMissingFolders()
    {
        var parents = new List<string>();
        var folder = new DirectoryInfo(Root);
        while (!folder.Exists && folder.Parent is not null)
        {
            folder = folder.Parent;
            parents.Add(folder.FullName);
        }

        return parents;
    }

    private static bool IsLoop(DirectoryInfo folder)
    {
        if (folder.LinkTarget is null || FileIdentity.Of(folder.FullName) is not { Inode: > 0 } target)
        {
            return false;
        }

        for (DirectoryInfo? above = folder.Parent; above is not null; above = above.Parent)
        {
            if (FileIdentity.Of(above.FullName) == target)
            {
                return true;
            }
        }

        return false;
    }
}
