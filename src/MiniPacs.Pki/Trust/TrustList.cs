using System.Security.Cryptography.X509Certificates;

namespace MiniPacs.Pki;

/// <summary>What the files of a <see cref="TrustStore"/> hold.</summary>
internal sealed record TrustList
{
    /// <summary>CAs and peers. One certificate may be here several times, with different marks.</summary>
    public IReadOnlyList<Certificate> Named { get; init; } = [];

    public IReadOnlyList<Certificate> Pins { get; init; } = [];

    public IReadOnlyList<Certificate> SystemRoots { get; init; } = [];

    public IReadOnlyList<RevocationList> Crls { get; init; } = [];

    /// <summary>The certificates that came with the CRLs. They are not trusted, but may show who signed a CRL.</summary>
    public IReadOnlyList<Certificate> CrlSigners { get; init; } = [];

    public RevocationCheck? Revocation { get; init; }

    public bool SuggestsPins { get; init; }

    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <exception cref="PkiException">A path is missing or holds nothing of use.</exception>
    public static TrustList Read(TrustOptions options)
    {
        var warnings = new List<string>();
        PkiFile[] trusted = [.. options.Paths.SelectMany(path => ReadTrusted(path, options, warnings))];
        PkiFile[] pinned = [.. options.PinPaths.SelectMany(path => ReadPinned(path, options.Password, warnings))];
        PkiFile[] revoking = [.. options.CrlPaths.SelectMany(path => ReadCrls(path, warnings))];
        RevocationList[] crls = [.. trusted.Concat(pinned).Concat(revoking).SelectMany(file => file.Crls)];
        if (options.SuggestsPins)
        {
            warnings.AddRange(PinAdvice.ForFiles(trusted, crls));
        }

        return new TrustList
        {
            Named = [.. trusted.SelectMany(file => file.Trusted)],
            Pins = [.. pinned.SelectMany(file => WithoutIssuers(file.Trusted))],
            SystemRoots = options.UseSystemRoots ? ReadSystemRoots() : [],
            Crls = crls,
            CrlSigners = [.. revoking.SelectMany(file => file.Certificates)],
            Revocation = options.Revocation ?? (options.CrlPaths.Count > 0 ? RevocationCheck.Leaf : RevocationCheck.IfPresent),
            SuggestsPins = options.SuggestsPins,
            Warnings = warnings,
        };
    }

    private static List<PkiFile> ReadTrusted(string path, TrustOptions options, List<string> warnings)
    {
        List<PkiFile> files = ReadFiles(path, options.Password, warnings);

        // A CRL may stand among the trusted files, but a file that is the whole list must hold a certificate.
        bool crlWillDo = options.Paths.Count + options.PinPaths.Count > 1 || options.UseSystemRoots || Directory.Exists(path);
        if (!files.Any(file => file.Certificates.Count > 0 || (crlWillDo && file.Crls.Count > 0)))
        {
            throw Lacks(path, files, "certificate to trust. Name the CA's certificate or the peer's own");
        }

        return files;
    }

    private static List<PkiFile> ReadPinned(string path, PasswordSource? password, List<string> warnings)
    {
        List<PkiFile> files = ReadFiles(path, password, warnings);
        if (!files.Any(file => file.Certificates.Count > 0))
        {
            throw Lacks(path, files, "certificate to pin. Name the peer's own certificate");
        }

        return files;
    }

    private static List<PkiFile> ReadCrls(string path, List<string> warnings)
    {
        List<PkiFile> files = ReadFiles(path, password: null, warnings);
        if (!files.Any(file => file.Crls.Count > 0))
        {
            throw Lacks(path, files, "CRL. Name the CA's revocation list, such as crl.pem");
        }

        return files;
    }

    /// <summary>A device's file often has its CAs after its own certificate, and those are not what is meant to be pinned.</summary>
    private static IEnumerable<Certificate> WithoutIssuers(IReadOnlyList<Certificate> certificates) =>
        certificates.Where(certificate => !certificates.Any(certificate.HasIssued));

    private static List<PkiFile> ReadFiles(string path, PasswordSource? password, List<string> warnings)
    {
        if (!Directory.Exists(path))
        {
            return [ReadFile(path, password)];
        }

        var files = new List<PkiFile>();
        PkiException? failure = null;
        foreach (string file in FilesIn(path))
        {
            try
            {
                files.Add(PkiFile.Read(file));
            }
            catch (PkiException e)
            {
                warnings.Add($"A file is left out of the trust list: {e.Message}");
                failure ??= e;
            }
        }

        if (failure is not null && files.All(file => file.Certificates.Count + file.Crls.Count == 0))
        {
            throw new PkiException($"The folder '{path}' holds nothing that can be used. {failure.Message}", failure);
        }

        return files;
    }

    private static PkiFile ReadFile(string path, PasswordSource? password)
    {
        try
        {
            return PkiFile.Read(path, password);
        }
        catch (PkiException e) when (e.InnerException is PasswordException)
        {
            throw new PkiException(
                $"{e.Message} A trust store is opened with the password of our own key. If it has another, save its certificates as " +
                "PEM and name that file: keytool -list -rfc -keystore FILE > trusted.pem",
                e);
        }
    }

    private static IEnumerable<string> FilesIn(string folder)
    {
        try
        {
            return Directory.GetFiles(folder).Where(file => !Path.GetFileName(file).StartsWith('.')).Order(StringComparer.Ordinal);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new PkiException($"The folder '{folder}' cannot be read: {e.Message} Check its owner and permissions.", e);
        }
    }

    private static PkiException Lacks(string path, List<PkiFile> files, string what) =>
        new(Directory.Exists(path) ? $"The folder '{path}' holds no {what}." : $"{files[0].Lacks(what)}.");

    private static List<Certificate> ReadSystemRoots()
    {
        using var store = new X509Store(StoreName.Root, StoreLocation.LocalMachine, OpenFlags.ReadOnly);
        var roots = new List<Certificate>();
        foreach (X509Certificate2 root in store.Certificates)
        {
            using (root)
            {
                try
                {
                    roots.Add(Certificate.Parse(root.RawData));
                }
                catch (PkiException)
                {
                    // One malformed root must not cost the others; whatever it signed is refused as unknown.
                }
            }
        }

        return roots;
    }
}
