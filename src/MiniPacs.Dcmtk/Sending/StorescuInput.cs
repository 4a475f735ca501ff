using System.IO.Enumeration;
using MiniPacs.Client;

namespace MiniPacs.Dcmtk;

/// <summary>Finds and opens the files that storescu's parameters name.</summary>
internal static class StorescuInput
{
    /// <summary>What <c>+rn</c> appends to the name of a file that was stored.</summary>
    public const string DoneExtension = ".done";

    /// <summary>What <c>+rn</c> appends to the name of a file that was not stored.</summary>
    public const string BadExtension = ".bad";

    // The peer and its port come first.
    private const int FirstFileParameter = 2;

    public static List<StorescuFile> Collect(DcmtkArguments given, DcmtkLog log)
    {
        List<string> paths = ListPaths(given, log);
        if (given.Has("--rename"))
        {
            // What an earlier run has marked is not sent again.
            paths.RemoveAll(path => Path.GetExtension(path) is DoneExtension or BadExtension);
        }

        if (paths.Count == 0)
        {
            throw new DcmtkException("no input files to be sent");
        }

        log.Info("checking input files ...");
        string formatFlag = given.Choice("--read-file");
        bool halts = !given.Has("--no-halt");
        var files = new List<StorescuFile>();
        foreach (string path in paths)
        {
            if (File.Exists(path))
            {
                files.Add(StorescuFile.Open(path, formatFlag));
            }
            else if (halts)
            {
                throw new DcmtkException($"cannot access file: {path}");
            }
            else
            {
                log.Warn($"cannot access file: {path}, ignoring file");
            }
        }

        return files;
    }

    private static List<string> ListPaths(DcmtkArguments given, DcmtkLog log)
    {
        bool scansFolders = given.Has("--scan-directories");
        if (!scansFolders)
        {
            given.Forbid("only allowed with --scan-directories", "--scan-pattern");
        }

        bool recurses = scansFolders && given.Has("--recurse");
        string pattern = given.Value("--scan-pattern") ?? "*";
        var paths = new List<string>();
        foreach (string path in given.Parameters.Skip(FirstFileParameter))
        {
            if (!Directory.Exists(path))
            {
                paths.Add(path);
            }
            else if (scansFolders)
            {
                paths.AddRange(Scan(path, pattern, recurses));
            }
            else
            {
                log.Warn($"ignoring directory because option --scan-directories is not set: {path}");
            }
        }

        return paths;
    }

    /// <summary>A folder that cannot be read is listed whatever its name, so that it is reported later.</summary>
    private static IEnumerable<string> Scan(string folder, string pattern, bool recurses) => FileTree.List(folder, recurses)
        .Where(found => found.Error is not null || Matches(found.Path, pattern))
        .Select(found => found.Path);

    private static bool Matches(string path, string pattern) =>
        FileSystemName.MatchesSimpleExpression(pattern, Path.GetFileName(path), ignoreCase: OperatingSystem.IsWindows());
}
