using System.Security.Cryptography;
using MiniPacs.IO;

namespace MiniPacs.Pki;

// The CA's own certificate: making it with its folder, and extending it.
public sealed partial class CaFolder
{
    private const string UnfinishedMarkName = ".unfinished";

    /// <summary>A name for a CA that differs each time, since peers confuse two CAs of one name.</summary>
    public static string NewName() => $"MiniPacs CA {RandomNumberGenerator.GetHexString(6, lowercase: true)}";

    /// <summary>Fails if <see cref="Create"/> would overwrite something in the folder.</summary>
    public static void CheckFree(string folder)
    {
        if (folder.Length == 0 || File.Exists(folder))
        {
            throw new PkiException($"'{folder}' is no folder. Name a new folder for the CA.");
        }

        if (Exists(folder))
        {
            throw new PkiException(
                $"'{folder}' holds a CA already, and was left as it is. Issue from it with: minipacs ca issue {folder} NAME");
        }

        bool isOwnUnfinishedAttempt = File.Exists(Path.Combine(folder, UnfinishedMarkName));
        string[] names = [KeyName, IndexName, ChainName, SerialName, CrlNumberName, CrlName, ConfigurationName, OwnCopyName];
        string? found = names.FirstOrDefault(name => Path.Exists(Path.Combine(folder, name)));
        if (found is not null && !isOwnUnfinishedAttempt)
        {
            throw new PkiException($"'{folder}' has a file {found} already, which a new CA would overwrite. Name another folder.");
        }
    }

    /// <param name="folder">It may exist, if it holds none of a CA's files.</param>
    /// <param name="spec">The CA's name, key and lifetime.</param>
    /// <param name="keyPassword">Encrypts the CA's key.</param>
    /// <param name="parent">The CA that signs this one, which is then an intermediate.</param>
    /// <param name="clock">The system's by default.</param>
    public static CaFolder Create(
        string folder, CertificateSpec spec, string? keyPassword = null, CaFolder? parent = null, TimeProvider? clock = null)
    {
        CheckFree(folder);

        // A subject that cannot be parsed is refused before the folder is touched.
        _ = DistinguishedName.Parse(spec.Subject);
        parent?.CheckCanIssue();
        spec = spec with { IsCa = true, Key = spec.MakeKey() };

        using FileLock held = Lock(folder);
        CheckFree(folder);
        Identity issued = parent?.Issue(spec) ?? Issuer.SelfSigned(spec, clock);
        Certificate certificate = issued.Leaf;
        Certificate[] chain = [certificate, .. parent?.Chain ?? []];
        var ca = new CaFolder(folder, chain, password: null, clock) { Issuer = new Issuer(new Identity(spec.Key, chain), clock) };

        // The certificate comes last and makes the folder a CA. Until then, the mark lets a second attempt start over.
        PkiFileWriter.Write(ca.PathOf(UnfinishedMarkName), "", overwrite: true);
        CreatePrivateFolder(ca.PathOf("private"));
        Directory.CreateDirectory(ca.PathOf("crl"));
        Directory.CreateDirectory(ca.PathOf("newcerts"));
        PkiFileWriter.Write(ca.KeyFile, spec.Key.ToPem(keyPassword), overwrite: true, secret: true);
        PkiFileWriter.Write(ca.PathOf(IndexName), "", overwrite: true);
        PkiFileWriter.Write(ca.PathOf(SerialName), "01\n", overwrite: true);
        PkiFileWriter.Write(ca.PathOf(ConfigurationName), OpenSslLayout.Configuration(folder), overwrite: true);
        ca.WriteCrl(ca.ReadIndex(), nextUpdate: null);
        ca.WriteOwnCertificate();
        File.Delete(ca.PathOf(UnfinishedMarkName));
        OpenSslLayout.LinkByHash(ca.PathOf(OwnCopyName), certificate);
        return ca;
    }

    /// <summary>Extends the CA's own certificate. What it has issued stays valid, since its name and key stay the same.</summary>
    /// <param name="notAfter">By default in ten years.</param>
    /// <param name="parent">The CA above, if this is an intermediate.</param>
    public CaFolder RenewItself(DateTimeOffset? notAfter = null, CaFolder? parent = null)
    {
        if (parent is null && !Certificate.IsSelfSigned)
        {
            throw new PkiException(
                $"{Certificate} is an intermediate CA, which only '{Certificate.Issuer}' can extend. Name its folder with --parent.");
        }

        Certificate renewed = parent is null ? RenewRoot(notAfter) : parent.Renew(Certificate, notAfter);
        var ca = new CaFolder(Folder, [renewed, .. parent?.Chain ?? []], password, clock);
        using FileLock held = BeginChange();
        PkiFileWriter.Write(CertificateFile + ".old", Certificate.ToPem(), overwrite: true);
        ca.WriteOwnCertificate();
        return ca;
    }

    private static void CreatePrivateFolder(string path)
    {
        if (OperatingSystem.IsWindows())
        {
            Directory.CreateDirectory(path);
        }
        else
        {
            Directory.CreateDirectory(path, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);
        }
    }

    /// <summary>A root keeps its serial number, because dcmtk_ca.pl's certificates name their issuer by it.</summary>
    private Certificate RenewRoot(DateTimeOffset? notAfter) =>
        Renewal(Certificate, notAfter, names: null).Sign(Issuer.Identity.Key, issuer: null, Certificate.Parsed.SerialNumber);

    private void WriteOwnCertificate()
    {
        if (Chain.Count > 1)
        {
            PkiFileWriter.Write(TrustFile, string.Concat(Chain.Select(certificate => certificate.ToPem())), overwrite: true);
        }

        PkiFileWriter.Write(PathOf(OwnCopyName), Certificate.ToPem(), overwrite: true);
        PkiFileWriter.Write(CertificateFile, Certificate.ToPem(), overwrite: true);
    }
}
