using System.Globalization;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace MiniPacs.Archive;

/// <summary>A file that holds one number. Its length never changes, so it can be rewritten on a full disk.</summary>
internal static class CounterFile
{
    /// <summary>Zero if the file is missing or holds no number.</summary>
    public static long Read(string path)
    {
        if (!File.Exists(path))
        {
            return 0;
        }

        using var file = new StreamReader(new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite));
        return long.TryParse(file.ReadLine(), CultureInfo.InvariantCulture, out long noted) ? noted : 0;
    }

    public static void Write(string path, long value)
    {
        using SafeFileHandle file = File.OpenHandle(path, FileMode.OpenOrCreate, FileAccess.Write, FileShare.ReadWrite);
        string line = value.ToString("D19", CultureInfo.InvariantCulture) + "\n";
        RandomAccess.Write(file, Encoding.ASCII.GetBytes(line), fileOffset: 0);
    }
}
