using MiniPacs.IO;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Math;

namespace MiniPacs.Pki;

/// <summary>
/// A CA on disk, in the layout of OpenSSL and dcmtk_ca.pl. Changes are made under a lock, one whole file at a time, and a serial
/// number is used up before its certificate exists. So neither a second process nor a crash can repeat one.
/// </summary>
public sealed partial class CaFolder
{
    private const string CertificateName = "cacert.pem";
    private const string KeyName = "private/cakey.pem";
    private const string IndexName = "index.txt";
    private const string ChainName = "chain.pem";
    private const string CrlName = "crl.pem";
    private const string SerialName = "serial";
    private const string CrlNumberName = "crlnumber";
    private const string ConfigurationName = "openssl.cnf";
    private const string OwnCopyName = "certs/00.pem";
    private const string LockName = ".lock";

    private static readonly TimeSpan LockTimeout = TimeSpan.FromMinutes(2);

    private readonly PasswordSource? password;
    private readonly TimeProvider clock;

    private CaFolder(string folder, IReadOnlyList<Certificate> chain, PasswordSource? password, TimeProvider? clock)
    {
        Folder = folder;
        Chain = chain;
        this.password = password;
        this.clock = clock ?? TimeProvider.System;
    }

    public string Folder { get; }

    /// <summary>This CA's certificate, then those of the CAs above it.</summary>
    public IReadOnlyList<Certificate> Chain { get; }

    public Certificate Certificate => Chain[0];

    public string CertificateFile => PathOf(CertificateName);

    /// <summary>The file to give to peers as their trust list: with an intermediate CA it holds the root too.</summary>
    public string TrustFile => Chain.Count > 1 ? PathOf(ChainName) : CertificateFile;

    public string CrlFile => PathOf(CrlName);

    public string KeyFile => PathOf(KeyName);

    /// <summary>False for a copy of the folder that was handed out without its key.</summary>
    public bool HasKey => File.Exists(KeyFile);

    /// <summary>Signs without an entry in the register. The key is read, and its password asked for, on first use.</summary>
    public Issuer Issuer
    {
        get => field ??= OpenIssuer();
        private init;
    }

    public static bool Exists(string folder) => File.Exists(Path.Combine(folder, CertificateName));

    /// <param name="folder">A folder made by <see cref="Create"/> or by dcmtk_ca.pl.</param>
    /// <param name="password">For the CA's key, asked only when something is signed.</param>
    /// <param name="clock">The system's by default.</param>
    public static CaFolder Open(string folder, PasswordSource? password = null, TimeProvider? clock = null)
    {
        if (!Exists(folder))
        {
            // The folder that 'serve --tls' makes has its CA one level down. Its server would not trust a second CA.
            string inner = Path.Combine(folder, DefaultCertificates.CaFolderName);
            string remedy = Exists(inner) ? $"There is one in '{inner}'." : $"Create a CA with: minipacs ca new {folder}";
            throw new PkiException($"'{folder}' is no CA folder: it has no {CertificateName}. {remedy}");
        }

        IReadOnlyList<Certificate> own = Certificate.LoadAll(Path.Combine(folder, CertificateName));
        string chainFile = Path.Combine(folder, ChainName);
        IReadOnlyList<Certificate> above = File.Exists(chainFile) ? Certificate.LoadAll(chainFile) : [];
        return new CaFolder(folder, Identity.Order(own[0], [.. own, .. above]), password, clock);
    }

    /// <summary>Everything that this CA has issued, oldest first.</summary>
    public IReadOnlyList<CaEntry> List() => [.. ReadIndex().Entries];

    /// <summary>The kept copy of an issued certificate, or null if it is gone.</summary>
    public Certificate? Load(CaEntry entry)
    {
        string file = FileOf(entry);
        return File.Exists(file) ? Certificate.LoadAll(file)[0] : null;
    }

    /// <summary>Finds a certificate of this CA by its file, its name or its serial number.</summary>
    public Certificate Find(string fileNameOrSerial) =>
        File.Exists(fileNameOrSerial) ? FindInFile(fileNameOrSerial) : FindInRegister(fileNameOrSerial);

    /// <summary>The certificates that bear the name, in any letter case. Where the copy is gone, the register's subject counts.</summary>
    public IReadOnlyList<CaEntry> ListNamed(string name) => [.. List().Where(entry => IsNamed(entry, name))];

    /// <summary>The certificate with the intermediate CAs that its owner must send along.</summary>
    public IReadOnlyList<Certificate> ChainOf(Certificate issued) =>
        [issued, .. Chain.Where(above => !above.IsSelfSigned && !above.Equals(issued))];

    /// <summary>Makes a key and a certificate, and enters the certificate in the register.</summary>
    public Identity Issue(CertificateSpec spec)
    {
        X509Name subject = DistinguishedName.Parse(spec.Subject);
        CheckCanIssue();
        PrivateKey key = spec.MakeKey();
        Certificate issued = SignAndRegister(new CertificateDraft(subject, key.PublicKey, spec, clock.GetUtcNow()));
        return new Identity(key, ChainOf(issued));
    }

    /// <summary>Certifies a request's subject and key. All else comes from the spec: a request cannot ask to be a CA.</summary>
    public Certificate Sign(SigningRequest request, CertificateSpec spec)
    {
        if (!request.IsSignatureValid)
        {
            throw new PkiException(
                "The request's signature does not fit its key, so it was altered or damaged. Have the device make a new one.");
        }

        if (spec.Subject.Length == 0 && spec.Names.Count == 0)
        {
            throw new PkiException("The request names nobody. Give it a subject with --subject, or a host name with --san.");
        }

        X509Name subject = spec.Subject == request.Subject ? request.Content.Subject : DistinguishedName.Parse(spec.Subject);
        CheckCanIssue();
        return SignAndRegister(new CertificateDraft(subject, request.Content.SubjectPublicKeyInfo, spec, clock.GetUtcNow()));
    }

    /// <summary>Issues the certificate again, for the same key. The old one stays valid until it expires or is revoked.</summary>
    /// <param name="old">A certificate of this CA.</param>
    /// <param name="notAfter">By default in two years, or ten for a CA.</param>
    /// <param name="names">Host names in place of the old ones, if there are any.</param>
    public Certificate Renew(Certificate old, DateTimeOffset? notAfter = null, IReadOnlyList<string>? names = null)
    {
        CheckIssued(old);
        if (ReadIndex().Find(old.SerialNumber)?.RevokedAt is { } when)
        {
            throw new PkiException(
                $"{old} was revoked on {PkiFormat.Date(when)}, so its key is not certified again. Use: minipacs ca issue");
        }

        CheckCanIssue();
        return SignAndRegister(Renewal(old, notAfter, names));
    }

    public bool HasIssued(Certificate certificate) => certificate.MayBeIssuedBy(Certificate) && certificate.IsSignedBy(Certificate);

    /// <summary>Fails if the CA has expired or its key cannot be opened.</summary>
    public void CheckCanIssue()
    {
        if (Certificate.NotAfter < clock.GetUtcNow())
        {
            throw new PkiException(
                $"The CA {Certificate} expired on {PkiFormat.Date(Certificate.NotAfter)}, so no peer would accept what it issues. " +
                $"Extend it with: minipacs ca renew {Folder}");
        }

        OpenKey();
    }

    /// <summary>Lets one process at a time change a folder, which is created if it is missing.</summary>
    internal static FileLock Lock(string folder)
    {
        FileLock? held;
        try
        {
            Directory.CreateDirectory(folder);
            held = FileLock.WaitExclusive(Path.Combine(folder, LockName), LockTimeout);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new PkiException(
                $"The folder '{folder}' cannot be written to: {e.Message.TrimEnd('.')}. Check its path and permissions.", e);
        }

        return held ?? throw new PkiException($"Another process has kept '{folder}' locked for two minutes. Try again when it has ended.");
    }

    private Certificate FindInFile(string file)
    {
        IReadOnlyList<Certificate> found = Certificate.LoadAll(file, PasswordSource.Standard(option: null));
        return found.FirstOrDefault(HasIssued) ?? throw new PkiException(
            $"The certificate {found[0]} in '{file}' comes from '{found[0].Issuer}', not from the CA in '{Folder}'. " +
            "Name that CA's folder.");
    }

    private Certificate FindInRegister(string nameOrSerial)
    {
        BigInteger? number = CaIndex.ParseSerial(nameOrSerial.Replace(":", ""));
        string? serial = number is null ? null : PkiFormat.Serial(number);
        CaEntry[] matches = [.. List().Where(entry => entry.SerialNumber == serial || Load(entry)?.Name == nameOrSerial)];
        if (matches.Length == 0)
        {
            throw new PkiException($"'{nameOrSerial}' is no file, and no name or serial number in this CA. See: minipacs ca list {Folder}");
        }

        CaEntry[] current = [.. matches.Where(entry => entry.RevokedAt is null)];
        if (current.Length > 1)
        {
            throw new PkiException(
                $"'{nameOrSerial}' fits several certificates. Name one by its file: {string.Join(", ", current.Select(FileOf))}. " +
                "To revoke them all, use: minipacs ca revoke --all");
        }

        CaEntry match = current.FirstOrDefault() ?? matches[^1];
        return Load(match) ?? throw new PkiException($"The CA's copy '{FileOf(match)}' is gone. Name the certificate's file.");
    }

    /// <summary>Reads the key now, so that nobody is asked for its password while the folder is locked.</summary>
    private void OpenKey() => _ = Issuer;

    private Issuer OpenIssuer()
    {
        if (!HasKey)
        {
            throw new PkiException(
                $"The CA's key '{KeyFile}' is missing or out of reach, so it cannot sign. Run this where the key is kept.");
        }

        PrivateKey key = Identity.LoadAnyKind(CertificateFile, KeyFile, password).Key;
        return new Issuer(new Identity(key, Chain), clock);
    }

    private string PathOf(string name) => Path.Combine([Folder, .. name.Split('/')]);

    private string CopyOf(string serial) => PathOf($"certs/{serial}.pem");

    /// <summary><c>openssl ca</c> leaves its copy in newcerts.</summary>
    private string FileOf(CaEntry entry)
    {
        string fromOpenSsl = PathOf($"newcerts/{entry.SerialNumber}.pem");
        return File.Exists(fromOpenSsl) ? fromOpenSsl : CopyOf(entry.SerialNumber);
    }

    private bool IsNamed(CaEntry entry, string name)
    {
        if (Load(entry) is { } copy)
        {
            return copy.Name.Equals(name, StringComparison.OrdinalIgnoreCase);
        }

        return DistinguishedName.HasCommonNameInIndex(entry.Subject, name);
    }

    /// <summary>Locks the folder for a change, and brings its OpenSSL configuration up to date.</summary>
    private FileLock BeginChange()
    {
        FileLock held = Lock(Folder);
        try
        {
            OpenSslLayout.CompleteConfiguration(PathOf(ConfigurationName));
        }
        catch (Exception e) when (e is PkiException or IOException or UnauthorizedAccessException)
        {
            // Only other programs need that file, so trouble with it must not hold up a revocation.
        }

        return held;
    }

    private CaIndex ReadIndex() => new(PathOf(IndexName));

    private void CheckIssued(Certificate certificate)
    {
        if (!HasIssued(certificate))
        {
            throw new PkiException($"{certificate} was not issued by the CA in '{Folder}'.");
        }

        if (certificate.IsSelfSigned && certificate.IsSignedBy(certificate))
        {
            throw new PkiException($"{certificate} is the CA's own certificate. To withdraw it, take it out of the peers' trust lists; " +
                $"to extend it, run: minipacs ca renew {Folder}");
        }
    }

    private CertificateDraft Renewal(Certificate old, DateTimeOffset? notAfter, IReadOnlyList<string>? names)
    {
        var spec =
            new CertificateSpec(old.Subject) { NotAfter = notAfter, Names = names ?? [], IsCa = old.IsCa || old.Equals(Certificate) };
        return new CertificateDraft(old.Parsed.SubjectDN, old.Parsed.SubjectPublicKeyInfo, spec, clock.GetUtcNow()) { Renews = old };
    }

    private Certificate SignAndRegister(CertificateDraft draft)
    {
        using FileLock held = BeginChange();
        CaIndex index = ReadIndex();
        HashSet<string> used = [.. index.Entries.Select(entry => entry.SerialNumber)];
        if (Certificate.IsSelfSigned)
        {
            // A root has issued its own certificate too.
            used.Add(Certificate.SerialNumber);
        }

        BigInteger serial = TakeNumber(SerialName, BigInteger.One, taken => used.Contains(taken) || File.Exists(CopyOf(taken)));
        Certificate certificate = draft.Sign(Issuer.Identity.Key, Certificate, serial);
        PkiFileWriter.Write(CopyOf(certificate.SerialNumber), certificate.ToPem(), overwrite: false);
        index.Put(CaIndex.EntryOf(certificate));
        index.Save();
        OpenSslLayout.LinkByHash(CopyOf(certificate.SerialNumber), certificate);
        return certificate;
    }

    /// <summary>Advances a counter file, which may be lost or restored from an old backup.</summary>
    private BigInteger TakeNumber(string name, BigInteger least, Func<string, bool> isTaken)
    {
        string path = PathOf(name);
        BigInteger? stored = File.Exists(path) ? CaIndex.ParseSerial(PkiFile.ReadText(path).Trim()) : null;
        BigInteger number = least.Max(stored ?? least);
        while (isTaken(PkiFormat.Serial(number)))
        {
            number = number.Add(BigInteger.One);
        }

        PkiFileWriter.Write(path, PkiFormat.Serial(number.Add(BigInteger.One)) + "\n", overwrite: true);
        return number;
    }
}
