using System.Runtime.Versioning;
using System.Security.AccessControl;
using System.Security.Principal;

namespace MiniPacs.IO;

/// <summary>
/// Writes a small file so that a reader, or a crash, sees either all of the old content or all of the new. The content goes to a
/// temporary file in the same folder, which is flushed and then renamed.
/// </summary>
public static class AtomicFile
{
    private const int Unbuffered = 0;

    /// <summary>Writes the file, and creates any folder that is missing. A failure leaves no temporary file behind.</summary>
    /// <exception cref="IOException">The file system refused. The message names the file, and not the temporary one.</exception>
    public static void Write(string path, ReadOnlySpan<byte> content, AtomicWriteOptions options)
    {
        string folder = FolderOf(path);
        string temporary = Path.Combine(folder, options.TemporaryName ?? NewTemporaryName());
        try
        {
            Directory.CreateDirectory(folder);
            if (options.TemporaryName is not null)
            {
                File.Delete(temporary);
            }

            WriteAndFlush(temporary, content, options);
            File.Move(temporary, path, options.Overwrite);
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            TemporaryFile.TryDelete(temporary);
            throw Failure(e, temporary, path);
        }

        if (options.Durable)
        {
            DiskFlush.Folder(folder);
            DiskFlush.Folder(Path.GetDirectoryName(folder) ?? folder);
        }
    }

    /// <summary>Fails as <see cref="Write"/> would if no file can be created beside the path. Missing folders are created.</summary>
    /// <exception cref="IOException">The file system refused.</exception>
    public static void CheckWritable(string path)
    {
        string folder = FolderOf(path);
        string temporary = Path.Combine(folder, NewTemporaryName());
        try
        {
            Directory.CreateDirectory(folder);
            Create(temporary, ownerOnly: true).Dispose();
            File.Delete(temporary);
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            throw Failure(e, temporary, path);
        }
    }

    private static string FolderOf(string path)
    {
        string fullPath = Path.GetFullPath(path);
        return Path.GetDirectoryName(fullPath) ?? fullPath;
    }

    private static string NewTemporaryName() => $".{Path.GetRandomFileName()}.tmp";

    // The HResult is kept, because it tells a full disk from other failures.
    private static IOException Failure(Exception cause, string temporary, string path) =>
        new(cause.Message.Replace(temporary, path), cause) { HResult = cause.HResult };

    private static void WriteAndFlush(string path, ReadOnlySpan<byte> content, AtomicWriteOptions options)
    {
        using FileStream file = Create(path, options.OwnerOnly);
        if (content.IsEmpty)
        {
            return;
        }

        file.Write(content);
        if (options.Durable)
        {
            DiskFlush.File(file.SafeFileHandle, path);
        }
        else
        {
            DiskFlush.FileIfSupported(file.SafeFileHandle, path);
        }
    }

    private static FileStream Create(string path, bool ownerOnly)
    {
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write, BufferSize = Unbuffered };
        if (ownerOnly)
        {
            if (OperatingSystem.IsWindows())
            {
                return CreateOwnerOnlyOnWindows(path);
            }

            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        return new FileStream(path, options);
    }

    [SupportedOSPlatform("windows")]
    private static FileStream CreateOwnerOnlyOnWindows(string path)
    {
        // This overload refuses a buffer size of zero, and takes one byte to mean no buffer.
        const int SmallestBuffer = 1;

        using var user = WindowsIdentity.GetCurrent();
        var security = new FileSecurity();
        security.SetAccessRuleProtection(isProtected: true, preserveInheritance: false);
        security.AddAccessRule(new FileSystemAccessRule(user.User!, FileSystemRights.FullControl, AccessControlType.Allow));
        return new FileInfo(path)
            .Create(FileMode.CreateNew, FileSystemRights.FullControl, FileShare.None, SmallestBuffer, FileOptions.None, security);
    }
}
