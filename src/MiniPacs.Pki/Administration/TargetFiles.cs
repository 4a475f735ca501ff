namespace MiniPacs.Pki;

/// <summary>
/// Chooses and checks the files that a command of the CA is about to write. This is done before anything is issued, so that a refusal
/// uses up no serial number. Each check throws a <see cref="PkiException"/>.
/// </summary>
public static class TargetFiles
{
    /// <summary>The file that the user's choice means, which may be a file, a folder or null.</summary>
    public static string Resolve(string? chosen, string byDefault)
    {
        if (chosen is null)
        {
            return byDefault;
        }

        bool isFolder = Directory.Exists(chosen) || Path.EndsInDirectorySeparator(chosen);
        return isFolder ? Path.Combine(chosen, Path.GetFileName(byDefault)) : chosen;
    }

    /// <summary>Fails if a file may not or cannot be written.</summary>
    public static void Check(bool overwrite, params string[] files)
    {
        if (!overwrite && files.FirstOrDefault(File.Exists) is { } taken)
        {
            throw new PkiException(
                $"'{taken}' exists already, and was left as it is. Choose another name or --out, or replace it with --force.");
        }

        PkiFileWriter.CheckTargets(overwrite, files);
    }

    /// <summary>Fails for the files without which the CA is lost. Not even <c>--force</c> may replace those.</summary>
    public static void ProtectCa(CaFolder ca, params string[] files)
    {
        string[] ownFiles = Array.ConvertAll([ca.CertificateFile, ca.KeyFile, ca.TrustFile, ca.CrlFile], Path.GetFullPath);
        foreach (string file in files)
        {
            if (ownFiles.Contains(Path.GetFullPath(file), StringComparer.OrdinalIgnoreCase))
            {
                throw new PkiException($"'{file}' is one of the CA's own files. Choose another name.");
            }
        }
    }

    /// <summary>The file for the certificate that answers a signing request: by default, beside the request.</summary>
    public static string ForSigned(CaFolder ca, string requestFile, string? chosen, bool overwrite)
    {
        string extension = requestFile.EndsWith(".pem", StringComparison.OrdinalIgnoreCase) ? ".crt" : ".pem";
        string target = Resolve(chosen, Path.ChangeExtension(requestFile, extension));
        Check(overwrite, target);
        ProtectCa(ca, target);
        return target;
    }

    /// <summary>The file for a renewed certificate: by default NAME.renewed.pem, or the old file if that may be overwritten.</summary>
    /// <param name="ca">The CA that renews it.</param>
    /// <param name="old">The certificate to renew.</param>
    /// <param name="namedAs">How the user named it: by its file, its name or its serial number.</param>
    /// <param name="chosen">The user's choice of a file or folder, if any.</param>
    /// <param name="overwrite">Whether a file may be replaced.</param>
    public static string ForRenewed(CaFolder ca, Certificate old, string namedAs, string? chosen, bool overwrite)
    {
        bool isNamedByFile = File.Exists(namedAs);
        string stem = isNamedByFile ? Path.ChangeExtension(namedAs, null) : ToFileName(old.Name);
        string target = Resolve(chosen, overwrite && isNamedByFile ? namedAs : stem + ".renewed.pem");
        Check(overwrite, target);
        ProtectCa(ca, target);
        if (!File.Exists(target))
        {
            return target;
        }

        string recordsFolder = Path.GetFullPath(Path.Combine(ca.Folder, "certs"));
        if (Path.GetDirectoryName(Path.GetFullPath(target)) == recordsFolder)
        {
            throw new PkiException($"'{target}' is the CA's record of the old certificate. Name another file with --out.");
        }

        if (PkiFile.Read(target, PasswordSource.Standard(option: null)).HasKey)
        {
            throw new PkiException($"'{target}' also holds a private key, which would be lost. Name another file with --out.");
        }

        return target;
    }

    public static string ForTrustStore(string? chosen, bool overwrite)
    {
        string target = Resolve(chosen, "truststore.p12");
        Check(overwrite, target);

        // A Java program often keeps its key in a file whose name is much like that of its trust store.
        if (File.Exists(target) && PkiFile.MayHoldKey(target))
        {
            throw new PkiException($"'{target}' may hold a private key, which would be lost. Name another file, or delete that one.");
        }

        return target;
    }

    private static string ToFileName(string name) => string.Concat(name.Select(c => char.IsLetterOrDigit(c) || c is '-' or '.' ? c : '_'));
}
