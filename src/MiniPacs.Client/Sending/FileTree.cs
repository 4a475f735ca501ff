namespace MiniPacs.Client;

/// <summary>Finds the files in a folder, without being trapped by links or pipes.</summary>
public static class FileTree
{
    /// <summary>The files in order of name. A subfolder that cannot be read stands among them, with the error.</summary>
    public static List<(string Path, Exception? Error)> List(string folder, bool recurse)
    {
        var found = new List<(string, Exception?)>();
        Walk(folder, recurse, found, []);
        return found;
    }

    /// <summary>False for an empty file, and for a pipe or a device, which opening would wait on for ever.</summary>
    public static bool HasContent(string path)
    {
        var info = new FileInfo(path);
        return (info.Attributes.HasFlag(FileAttributes.ReparsePoint) ? (FileInfo?)info.ResolveLinkTarget(true) ?? info : info).Length > 0;
    }

    private static void Walk(string folder, bool recurse, List<(string, Exception?)> found, HashSet<string> visited)
    {
        try
        {
            string[] children = visited.Add(RealPath(new DirectoryInfo(folder))) ? Directory.GetFileSystemEntries(folder) : [];
            Array.Sort(children, StringComparer.Ordinal);
            foreach (string child in children)
            {
                if (!Directory.Exists(child))
                {
                    found.Add((child, null));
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
        return real.ResolveLinkTarget(returnFinalTarget: true) is { } target ? RealPath(new DirectoryInfo(target.FullName)) : real.FullName;
    }
}
