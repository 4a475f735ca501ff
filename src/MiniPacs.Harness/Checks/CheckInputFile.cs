using MiniPacs.IO;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>Reads a text file that a run is given, in UTF-8 or UTF-16.</summary>
internal static class CheckInputFile
{
    private const int Megabyte = 1024 * 1024;

    /// <param name="path">The file.</param>
    /// <param name="kind">What it should be, such as "waiver file".</param>
    /// <param name="mostMegabytes">More than any such file has.</param>
    /// <param name="advice">What to give instead.</param>
    /// <exception cref="TlsSettingsException">The file is missing, too large, or no text.</exception>
    public static string Read(string path, string kind, int mostMegabytes, string advice)
    {
        if (!File.Exists(path))
        {
            throw new TlsSettingsException($"There is no {kind} '{path}'. {advice}");
        }

        using FileStream file = File.OpenRead(path);

        // One byte beyond the limit is read, as a device or a pipe does not tell its length.
        byte[] bytes = new byte[(mostMegabytes * Megabyte) + 1];
        int length = file.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
        if (length == bytes.Length)
        {
            throw new TlsSettingsException($"'{path}' is over {mostMegabytes} MB, so it is no {kind}. {advice}");
        }

        return TextFile.TryDecode(bytes[..length])
            ?? throw new TlsSettingsException($"'{path}' is neither UTF-8 nor UTF-16. Save it as UTF-8.");
    }
}
