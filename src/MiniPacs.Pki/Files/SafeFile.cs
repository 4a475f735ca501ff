namespace MiniPacs.Pki;

/// <summary>Another name for <see cref="PkiFileWriter"/>.</summary>
public static class SafeFile
{
    public static void CheckTargets(bool overwrite, params string[] paths) => PkiFileWriter.CheckTargets(overwrite, paths);

    public static void Write(string path, string text, bool overwrite, bool secret = false) =>
        PkiFileWriter.Write(path, text, overwrite, secret);

    public static void Write(string path, byte[] content, bool overwrite) => PkiFileWriter.Write(path, content, overwrite);
}
