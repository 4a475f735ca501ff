using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace MiniPacs.Bench;

/// <summary>
/// Where one round writes. Afterwards its files leave the page cache but stay on disk: a growing cache slows a receiver that does
/// not flush, and a fresh deletion slows one that does.
/// </summary>
internal sealed class RoundFolder(BenchSetup setup) : IAsyncDisposable
{
    /// <summary>POSIX_FADV_DONTNEED.</summary>
    private const int DropFromCache = 4;

    public string Path { get; } = setup.NewFolder();

    public async ValueTask DisposeAsync()
    {
        await BenchSetup.SettleAsync();
        foreach (string file in Directory.EnumerateFiles(Path, "*", SearchOption.AllDirectories))
        {
            using SafeFileHandle handle = File.OpenHandle(file);
            _ = Advise((int)handle.DangerousGetHandle(), offset: 0, length: 0, DropFromCache);
        }
    }

    [DllImport("libc", EntryPoint = "posix_fadvise")]
    private static extern int Advise(int descriptor, nint offset, nint length, int advice);
}
