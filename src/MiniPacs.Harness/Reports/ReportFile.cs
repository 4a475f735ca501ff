using System.Text;
using MiniPacs.IO;
using MiniPacs.Pki;

namespace MiniPacs.Harness.Reports;

/// <summary>Writes reports to files. The earlier report may be the next run's baseline, so it is replaced whole or not at all.</summary>
public static class ReportFile
{
    /// <summary>Fails before a run if its reports could not be written after it.</summary>
    /// <exception cref="PkiException">A file cannot be written, or is named twice.</exception>
    public static void CheckTargets(IEnumerable<string> paths) =>
        PkiFileWriter.CheckTargets(overwrite: true, [.. paths.Where(path => !IsDevice(path))]);

    /// <exception cref="IOException">The file system refused.</exception>
    public static void Write(string path, string report)
    {
        byte[] content = Encoding.UTF8.GetBytes(report);
        var earlier = new FileInfo(path);
        if (MustBeWrittenInPlace(path, earlier))
        {
            using var target = new FileStream(path, FileMode.Create, FileAccess.Write, FileShare.Read);
            target.Write(content);
            return;
        }

        AtomicFile.Write(path, content, new AtomicWriteOptions { Overwrite = true });
        if (earlier.Exists && !OperatingSystem.IsWindows())
        {
            // FileInfo still holds the permissions that it read from the earlier file.
            File.SetUnixFileMode(path, earlier.UnixFileMode);
        }
    }

    private static bool IsDevice(string path) => path.StartsWith("/dev/", StringComparison.Ordinal);

    /// <summary>
    /// Renaming a new file over a device, a link or a named pipe would destroy it. .NET shows a pipe as an empty file, and an empty file
    /// has nothing to lose.
    /// </summary>
    private static bool MustBeWrittenInPlace(string path, FileInfo earlier) =>
        IsDevice(path) || earlier.LinkTarget is not null || earlier is { Exists: true, Length: 0 };
}
