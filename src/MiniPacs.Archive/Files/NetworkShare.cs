using System.Runtime.InteropServices;
using System.Text;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>Tells whether a folder lies on another machine.</summary>
internal static class NetworkShare
{
    // The numbers by which Linux names its file systems (linux/magic.h).
    private const uint Nfs = 0x6969;
    private const uint Smb = 0x517B;
    private const uint Cifs = 0xFF534D42;
    private const uint Smb2 = 0xFE534D42;
    private const uint Plan9 = 0x01021997;
    private const uint Ceph = 0x00C36400;

    // Enough for struct statfs.
    private const int StatusLength = 256;

    private delegate int Statfs(byte[] path, [Out] byte[] status);

    /// <summary>The kind of share, such as NFS. Null for a local disk, and where the system does not tell.</summary>
    public static string? KindOf(string folder)
    {
        if (OperatingSystem.IsLinux() && OnLinux(folder) is { } kind)
        {
            return kind;
        }

        if (OperatingSystem.IsWindows() && new Uri(folder).IsUnc)
        {
            return "SMB";
        }

        try
        {
            var drive = new DriveInfo(folder);
            return drive.DriveType == DriveType.Network ? drive.DriveFormat : null;
        }
        catch (Exception e) when (e is ArgumentException || FileFailure.Is(e))
        {
            return null;
        }
    }

    private static string? OnLinux(string folder)
    {
        // The function is looked up among all loaded libraries, as the runtime's own calls are, so that a file system that is
        // provided by a preloaded library is found too.
        if (!NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "statfs", out nint address))
        {
            return null;
        }

        Statfs statfs = Marshal.GetDelegateForFunctionPointer<Statfs>(address);
        byte[] status = new byte[StatusLength];
        if (statfs(Encoding.UTF8.GetBytes(folder + '\0'), status) != 0)
        {
            return null;
        }

        // The first field names the file system.
        return BitConverter.ToUInt32(status, 0) switch
        {
            Nfs => "NFS",
            Smb or Cifs or Smb2 => "SMB",
            Plan9 => "9P",
            Ceph => "Ceph",
            _ => null,
        };
    }
}
