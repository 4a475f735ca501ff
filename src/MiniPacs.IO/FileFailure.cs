namespace MiniPacs.IO;

/// <summary>Tells what a failed call on a file means.</summary>
public static class FileFailure
{
    // On Unix, an IOException's HResult is the errno. On Windows, its lower half is the Win32 error code.
    private const int NoSpace = 28;
    private const int QuotaExceededLinux = 122;
    private const int QuotaExceededMacOS = 69;
    private const int WouldBlockLinux = 11;
    private const int WouldBlockMacOS = 35;
    private const int Win32CodeMask = 0xFFFF;
    private const int Win32SharingViolation = 32;
    private const int Win32HandleDiskFull = 39;
    private const int Win32DiskFull = 112;

    /// <summary>
    /// Whether the exception is the file system's answer to a call, such as a full disk or a missing permission. .NET reports a write
    /// past the limit on a file's size (EFBIG) as an argument out of range.
    /// </summary>
    public static bool Is(Exception e) => e is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException;

    /// <summary>Whether the disk, or the user's quota on it, is full.</summary>
    public static bool IsDiskFull(Exception e)
    {
        if (e is not IOException)
        {
            return false;
        }

        if (OperatingSystem.IsWindows())
        {
            return (e.HResult & Win32CodeMask) is Win32HandleDiskFull or Win32DiskFull;
        }

        int quotaExceeded = OperatingSystem.IsLinux() ? QuotaExceededLinux : QuotaExceededMacOS;
        return e.HResult == NoSpace || e.HResult == quotaExceeded;
    }

    /// <summary>Whether a file could not be opened because another holder has it locked.</summary>
    internal static bool IsLocked(IOException e)
    {
        if (OperatingSystem.IsWindows())
        {
            return (e.HResult & Win32CodeMask) == Win32SharingViolation;
        }

        return e.HResult == (OperatingSystem.IsLinux() ? WouldBlockLinux : WouldBlockMacOS);
    }
}
