namespace MiniPacs.Client;

/// <summary>Finds the files in a folder, without being trapped by links or pipes.</summary>
public static class FileTree
{
    /// <summary>The files in order of name. A subfolder that cannot be read stands among them, with the error.</summary>
    public static List<(string Path, Exception? Error)> List(string folder, bool recurse)
    {
        var found = new List<(string Path, Exception? Error)>();
        Walk(folder, recurse, found, visited: []);
        return found;
    }

    /// <summary>False for an empty file, and for a pipe or a device, which opening would wait on for ever.</summary>
    public static bool HasContent(string path)
    {
        var file = new FileInfo(path);
        bool isLink = file.Attributes.HasFlag(FileAttributes.ReparsePoint);
        if (isLink && file.ResolveLinkTarget(returnFinalTarget: true) is FileInfo target)
        {
            return target.Length > 0;
        }

        return file.Length > 0;
    }

    private static void Walk(string folder, bool recurse, List<(string Path, Exception? Error)> found, HashSet<string> visited)
    {
        try
        {
            bool isFirstVisit = visited.Add(RealPath(new DirectoryInfo(folder)));
            if (!isFirstVisit)
            {
                return;
            }

            string[] children = Directory.GetFileSystemEntries(folder);
            Array.Sort(children, StringComparer.Ordinal);
            foreach (string child in children)
            {
                if (!Directory.Exists(child))
                {
                    found.Add((child, Error: null));
                }
                else if (recurse)
                {
                    Walk(child, recurse, found, visited);
                }
            }
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            found.Add((folder, e));
        }
    }

    /// <summary>The path without links, by which a folder is recognized when a link leads back to it.</summary>
    private static string RealPath(DirectoryInfo folder)
    {
        if (folder.Parent is not { } parent)
        {
            return folder.FullName;
        }

        var real = new DirectoryInfo(Path.Combine(RealPath(parent), folder.Name));
        FileSystemInfo? target = real.ResolveLinkTarget(returnFinalTarget: true);
        return target is null ? real.FullName : RealPath(new DirectoryInfo(target.FullName));
    }
}
