using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>What the file system knows a file by, whatever path or link leads to it.</summary>
internal readonly record struct FileIdentity(ulong Device, ulong Inode)
{
    // AT_FDCWD and STATX_INO.
    private const int WorkingFolder = -100;
    private const uint InodeWanted = 0x100;

    // Enough for struct statx on Linux and for struct stat on macOS.
    private const int StatusLength = 256;

    /// <summary>
    /// True only if removing one path is sure to leave the other's file. A share that is mounted twice shows one file under two
    /// devices, so files on different devices count as two only if their inodes differ as well.
    /// </summary>
    public static bool AreTwoFiles(string first, string second)
    {
        ulong firstInode = Of(first)?.Inode ?? 0;
        ulong secondInode = Of(second)?.Inode ?? 0;
        return firstInode != 0 && secondInode != 0 && firstInode != secondInode;
    }

    /// <summary>Null if the system does not tell.</summary>
    public static FileIdentity? Of(string path)
    {
        try
        {
            if (OperatingSystem.IsWindows())
            {
                return OnWindows(path);
            }

            byte[] terminatedPath = Encoding.UTF8.GetBytes(path + '\0');
            if (OperatingSystem.IsLinux())
            {
                return OnLinux(terminatedPath);
            }

            return OperatingSystem.IsMacOS() ? OnMacOS(terminatedPath) : null;
        }
        catch (Exception e) when (e is EntryPointNotFoundException || FileFailure.Is(e))
        {
            return null;
        }
    }

    private static FileIdentity? OnLinux(byte[] path)
    {
        // Offsets in struct statx.
        const int MaskAt = 0;
        const int InodeAt = 32;
        const int DeviceAt = 136;

        byte[] status = new byte[StatusLength];
        if (Statx(WorkingFolder, path, flags: 0, InodeWanted, status) != 0)
        {
            return null;
        }

        bool hasInode = (BitConverter.ToUInt32(status, MaskAt) & InodeWanted) != 0;
        return hasInode ? new FileIdentity(BitConverter.ToUInt64(status, DeviceAt), BitConverter.ToUInt64(status, InodeAt)) : null;
    }

    private static FileIdentity? OnMacOS(byte[] path)
    {
        // Offsets in the struct stat that has 64-bit inodes.
        const int DeviceAt = 0;
        const int InodeAt = 8;

        byte[] status = new byte[StatusLength];
        int result = RuntimeInformation.ProcessArchitecture == Architecture.X64 ? StatOnIntelMac(path, status) : Stat(path, status);
        return result == 0 ? new FileIdentity(BitConverter.ToUInt32(status, DeviceAt), BitConverter.ToUInt64(status, InodeAt)) : null;
    }

    private static FileIdentity? OnWindows(string path)
    {
        // BY_HANDLE_FILE_INFORMATION, taken as an array of 32-bit fields.
        const int FieldCount = 13;
        const int VolumeSerialNumber = 7;
        const int FileIndexHigh = 11;
        const int FileIndexLow = 12;

        using SafeFileHandle file = File.OpenHandle(path, share: FileShare.ReadWrite | FileShare.Delete);
        uint[] fields = new uint[FieldCount];
        if (!GetFileInformationByHandle(file, fields))
        {
            return null;
        }

        ulong fileIndex = ((ulong)fields[FileIndexHigh] << 32) | fields[FileIndexLow];
        return new FileIdentity(fields[VolumeSerialNumber], fileIndex);
    }

    [DllImport("libc", EntryPoint = "statx")]
    private static extern int Statx(int folder, byte[] path, int flags, uint mask, [Out] byte[] status);

    [DllImport("libc", EntryPoint = "stat")]
    private static extern int Stat(byte[] path, [Out] byte[] status);

    [DllImport("libc", EntryPoint = "stat$INODE64")]
    private static extern int StatOnIntelMac(byte[] path, [Out] byte[] status);

    [DllImport("kernel32")]
    private static extern bool GetFileInformationByHandle(SafeFileHandle file, [Out] uint[] information);
}
