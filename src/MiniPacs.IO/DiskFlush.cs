using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace MiniPacs.IO;

/// <summary>Makes what has been written survive a power cut.</summary>
public static class DiskFlush
{
    // Values of errno.
    private const int Interrupted = 4;
    private const int InvalidArgument = 22;
    private const int NotImplementedLinux = 38;
    private const int NotSupportedLinux = 95;

    // O_CLOEXEC, which keeps a descriptor from child processes.
    private const int CloseOnExecLinux = 0x80000;
    private const int CloseOnExecMacOS = 0x1000000;

    /// <summary>Returns once the file's content is on the disk. The path is only for the message of a failure.</summary>
    public static void File(SafeFileHandle file, string path)
    {
        if (!OperatingSystem.IsLinux())
        {
            RandomAccess.FlushToDisk(file);
            return;
        }

        // FlushToDisk passes over some errors, and a failed flush must never be acknowledged, so fsync is called directly.
        int error = Sync(file);
        if (error != 0)
        {
            throw Failure(error, path);
        }
    }

    /// <summary>Flushes the file unless its file system has no such call, as some shared folders have none. Other failures count.</summary>
    internal static void FileIfSupported(SafeFileHandle file, string path)
    {
        try
        {
            File(file, path);
        }
        catch (IOException e) when (e.HResult is InvalidArgument or NotImplementedLinux or NotSupportedLinux)
        {
            // These are the answers by which fsync says that it does not apply to a file.
        }
    }

    /// <summary>Returns once the names in the folder are on the disk: those of new, renamed and deleted files.</summary>
    public static void Folder(string path)
    {
        if (OperatingSystem.IsWindows())
        {
            // NTFS logs a name along with its file.
            return;
        }

        // .NET does not open a folder as a handle.
        int descriptor = Open(Encoding.UTF8.GetBytes(path + '\0'), OperatingSystem.IsLinux() ? CloseOnExecLinux : CloseOnExecMacOS);
        if (descriptor < 0)
        {
            throw Failure(Marshal.GetLastPInvokeError(), path);
        }

        using var folder = new SafeFileHandle(descriptor, ownsHandle: true);
        int error = Sync(folder);

        // Some network file systems write names through at once, and refuse the call as invalid.
        if (error is not (0 or InvalidArgument))
        {
            throw Failure(error, path);
        }
    }

    /// <summary>Calls fsync until no signal interrupts it, and returns its errno, or zero.</summary>
    private static int Sync(SafeFileHandle handle)
    {
        int error;
        do
        {
            bool succeeded = Fsync((int)handle.DangerousGetHandle()) == 0;
            error = succeeded ? 0 : Marshal.GetLastPInvokeError();
        }
        while (error == Interrupted);

        GC.KeepAlive(handle);
        return error;
    }

    private static IOException Failure(int error, string path) => new($"{Marshal.GetPInvokeErrorMessage(error)} : '{path}'", error);

    [DllImport("libc", EntryPoint = "open", SetLastError = true)]
    private static extern int Open(byte[] path, int flags);

    [DllImport("libc", EntryPoint = "fsync", SetLastError = true)]
    private static extern int Fsync(int descriptor);
}
