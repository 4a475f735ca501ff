using System.Text;
using MiniPacs.IO;
using MiniPacs.Pki;

namespace MiniPacs.Harness.Reports;

/// <summary>
/// Writes reports to files. A file that exists is written in place, as a shell's redirection does it. Renaming a new file over it would
/// destroy a device, a pipe or a link, would change its owner, and fails for a file that is mounted alone into a container.
/// </summary>
public static class ReportFile
{
    /// <summary>Fails before a run if its reports could not be written after it.</summary>
    /// <exception cref="PkiException">A file cannot be written, or is named twice.</exception>
    public static void CheckTargets(IEnumerable<string> paths)
    {
        string[] files = [.. paths.Where(path => !IsDevice(path))];
        PkiFileWriter.CheckNames(overwrite: true, files);
        foreach (string file in files)
        {
            if (File.Exists(file))
            {
                CheckExistingFile(file);
            }
            else
            {
                PkiFileWriter.CheckTargets(overwrite: true, file);
            }
        }
    }

    /// <exception cref="IOException">The file system refused.</exception>
    public static void Write(string path, string report)
    {
        byte[] content = Encoding.UTF8.GetBytes(report);
        if (IsDevice(path) || File.Exists(path))
        {
            using var target = new FileStream(path, FileMode.Create, FileAccess.Write, FileShare.Read);
            target.Write(content);
            return;
        }

        AtomicFile.Write(path, content, new AtomicWriteOptions { Overwrite = true });
    }

    private static bool IsDevice(string path) => path.StartsWith("/dev/", StringComparison.Ordinal);

    private static void CheckExistingFile(string path)
    {
        // Opening a named pipe for a trial would end its reader's input. .NET shows a pipe as an empty file, and a link may lead to one.
        var file = new FileInfo(path);
        bool mayBePipe = file.LinkTarget is not null || file.Length == 0;
        if (mayBePipe)
        {
            return;
        }

        try
        {
            File.OpenHandle(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite).Dispose();
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            throw new PkiException($"'{path}' cannot be written: {e.Message.TrimEnd('.')}. Check its permissions, or name another.", e);
        }
    }
}
