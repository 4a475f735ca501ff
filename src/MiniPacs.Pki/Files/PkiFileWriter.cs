using System.Text;
using MiniPacs.IO;

namespace MiniPacs.Pki;

/// <summary>Writes keys, certificates and a CA's files through <see cref="AtomicFile"/>. Any failure is a PkiException.</summary>
public static class PkiFileWriter
{
    /// <summary>Fails before any work is done if one of the files may not or cannot be written.</summary>
    public static void CheckTargets(bool overwrite, params string[] paths)
    {
        CheckNames(overwrite, paths);

        // This creates missing folders, so it comes only when every name has passed.
        foreach (string path in paths)
        {
            try
            {
                AtomicFile.CheckWritable(path);
            }
            catch (IOException e)
            {
                throw CannotWrite(path, e);
            }
        }
    }

    /// <summary>Fails if a name is empty, given twice or a folder's, or if it is taken and may not be overwritten.</summary>
    public static void CheckNames(bool overwrite, params string[] paths)
    {
        if (paths.Any(string.IsNullOrEmpty))
        {
            throw new PkiException("A file name is empty.");
        }

        if (paths.GroupBy(Path.GetFullPath).FirstOrDefault(same => same.Count() > 1) is { } twice)
        {
            throw new PkiException($"'{twice.First()}' is named twice. Give each file a name of its own.");
        }

        foreach (string path in paths)
        {
            if (Directory.Exists(path))
            {
                throw new PkiException($"'{path}' is a folder. Name a file.");
            }

            if (!overwrite && File.Exists(path))
            {
                throw new PkiException($"'{path}' exists already, and was left as it is. Choose another name, or move it away.");
            }
        }
    }

    public static void Write(string path, string text, bool overwrite, bool secret = false) =>
        Write(path, Encoding.UTF8.GetBytes(text), overwrite, secret);

    /// <param name="path">The file. Missing folders are made.</param>
    /// <param name="content">Its bytes.</param>
    /// <param name="overwrite">Whether an existing file is replaced.</param>
    /// <param name="secret">Whether only the owner may read it, from its first byte on.</param>
    public static void Write(string path, byte[] content, bool overwrite, bool secret = false)
    {
        try
        {
            AtomicFile.Write(path, content, new AtomicWriteOptions { Overwrite = overwrite, OwnerOnly = secret });
        }
        catch (IOException e)
        {
            throw CannotWrite(path, e);
        }
    }

    private static PkiException CannotWrite(string path, IOException e) =>
        new($"'{path}' cannot be written: {e.Message.TrimEnd('.')}. Check the folder.", e);
}
