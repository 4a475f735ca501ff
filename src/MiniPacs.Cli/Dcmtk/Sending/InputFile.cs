using System.IO.Enumeration;
using MiniPacs.Client;
using MiniPacs.CommandLine;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Dcmtk;

/// <summary>A file for storescu: what it holds, or why it cannot be sent.</summary>
internal sealed record InputFile(string Path, OutgoingObject? Source, string? Problem)
{
    public static List<InputFile> Collect(Arguments given, DcmtkLog log)
    {
        bool scan = given.Has("--scan-directories"), halt = !given.Has("--no-halt"), rename = given.Has("--rename");
        if (!scan)
        {
            given.Forbid("only allowed with --scan-directories", "--scan-pattern");
        }

        bool recurse = scan && given.Has("--recurse");
        string pattern = given.Value("--scan-pattern") ?? "*", format = given.Choice("--read-file");
        var paths = new List<string>();
        foreach (string path in given.Parameters.Skip(2))
        {
            if (Directory.Exists(path) && !scan)
            {
                log.Warn($"ignoring directory because option --scan-directories is not set: {path}");
            }
            else
            {
                paths.AddRange(Directory.Exists(path) ? Scan(path, pattern, recurse) : [path]);
            }
        }

        // What an earlier run has marked is not sent again.
        paths.RemoveAll(path => rename && System.IO.Path.GetExtension(path) is ".done" or ".bad");
        if (paths.Count == 0)
        {
            throw new CommandException("no input files to be sent");
        }

        log.Info("checking input files ...");
        var files = new List<InputFile>();
        foreach (string path in paths)
        {
            if (File.Exists(path))
            {
                files.Add(Open(path, format));
            }
            else if (halt)
            {
                throw new CommandException($"cannot access file: {path}");
            }
            else
            {
                log.Warn($"cannot access file: {path}, ignoring file");
            }
        }

        return files;
    }

    public OutgoingObject Require() => Source ?? throw new CommandException(Problem!);

    private static IEnumerable<string> Scan(string folder, string pattern, bool recurse) => FileTree.List(folder, recurse)
        .Where(found => found.Error is not null
            || FileSystemName.MatchesSimpleExpression(pattern, System.IO.Path.GetFileName(found.Path), OperatingSystem.IsWindows()))
        .Select(found => found.Path);

    private static InputFile Open(string path, string format)
    {
        try
        {
            if (!FileTree.HasContent(path))
            {
                throw new IOException("it is empty, or not a regular file");
            }

            DicomFile file = DicomFile.Open(path);
            string? problem = (format, file.Meta.Count) switch
            {
                ("--read-file-only", 0) => $"Bad DICOM file: {path}: File meta information header missing",
                ("--read-dataset", > 0) => $"Bad DICOM file: {path}: it has a meta header, which -f rules out",
                _ when file.SopClassUid is null || file.SopInstanceUid is null => $"No SOP Class or Instance UID in file: {path}",
                _ => null,
            };
            return new(path, problem is null ? OutgoingObject.FromFile(file) : null, problem);
        }
        catch (Exception e) when (e is DicomFormatException or IOException or UnauthorizedAccessException)
        {
            return new(path, null, $"Bad DICOM file: {path}: {e.Message}");
        }
    }
}
