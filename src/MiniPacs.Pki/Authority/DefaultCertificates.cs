using System.Net;
using MiniPacs.IO;

namespace MiniPacs.Pki;

/// <summary>The folder that <c>--tls</c> uses when no certificate is named: a CA, a server and a client.</summary>
public sealed class DefaultCertificates
{
    internal const string CaFolderName = "ca";

    private DefaultCertificates(string folder) => Folder = folder;

    public string Folder { get; }

    public string CaDirectory => Path.Combine(Folder, CaFolderName);

    public string CaCertificate => Path.Combine(CaDirectory, "cacert.pem");

    public string Crl => Path.Combine(CaDirectory, "crl.pem");

    public string ServerCertificate => Path.Combine(Folder, "server.pem");

    public string ServerKey => Path.Combine(Folder, "server.key");

    public string ClientCertificate => Path.Combine(Folder, "client.pem");

    public string ClientKey => Path.Combine(Folder, "client.key");

    /// <summary>
    /// For <see cref="TrustOptions.Paths"/>. With the CRL among them, a revocation counts, but an old CRL locks nobody out.
    /// </summary>
    /// <remarks>It may be read before <see cref="Ensure"/>: a CA that is yet to be made will have a CRL.</remarks>
    public IReadOnlyList<string> TrustPaths => File.Exists(Crl) || !File.Exists(CaCertificate) ? [CaCertificate, Crl] : [CaCertificate];

    public bool Exists => HasServerFiles && File.Exists(ClientCertificate) && File.Exists(ClientKey);

    private bool HasServerFiles => File.Exists(CaCertificate) && File.Exists(ServerCertificate) && File.Exists(ServerKey);

    // A server that was given its own files needs neither a client's nor the CA's key.
    private bool IsComplete => Exists || (HasServerFiles && !CaFolder.Open(CaDirectory).HasKey);

    public static DefaultCertificates In(string folder) => new(folder);

    /// <summary>Creates whatever is missing, and overwrites nothing. Several processes may call this at once.</summary>
    /// <param name="extraNames">For the server's certificate, besides localhost, 127.0.0.1, ::1 and this machine's name.</param>
    /// <returns>Whether this call created anything.</returns>
    public bool Ensure(IEnumerable<string>? extraNames = null)
    {
        if (IsComplete)
        {
            return false;
        }

        using FileLock held = CaFolder.Lock(Folder);

        // Another process may have done the work while this one waited for the lock.
        if (IsComplete)
        {
            return false;
        }

        CaFolder ca = OpenOrCreateCa();
        string[] localNames = ["localhost", "127.0.0.1", "::1", Dns.GetHostName()];
        string[] serverNames = [.. localNames, .. extraNames ?? []];
        IssueIfMissing(ca, new("MiniPacs server") { Names = [.. serverNames.Where(IsReachable)] }, ServerCertificate, ServerKey);

        // The client listens too when it is the destination of a C-MOVE.
        IssueIfMissing(ca, new("MiniPacs client") { Names = [.. localNames.Where(IsReachable)] }, ClientCertificate, ClientKey);
        return true;
    }

    private CaFolder OpenOrCreateCa()
    {
        if (CaFolder.Exists(CaDirectory))
        {
            return CaFolder.Open(CaDirectory, PasswordSource.Standard(option: null, variable: PasswordSource.CaVariable));
        }

        if (new[] { ServerCertificate, ClientCertificate }.FirstOrDefault(File.Exists) is { } existing)
        {
            throw new PkiException(
                $"'{existing}' exists, but not its CA '{CaCertificate}'. Put the CA's certificate there, name the files " +
                $"with --cert, --key and --trust, or move '{Folder}' away to start afresh.");
        }

        return CaFolder.Create(CaDirectory, new CertificateSpec(CaFolder.NewName()));
    }

    private static bool IsReachable(string name) => name is not ("0.0.0.0" or "::") && HostNames.IsValid(name);

    private static void IssueIfMissing(CaFolder ca, CertificateSpec spec, string certificateFile, string keyFile)
    {
        if (File.Exists(certificateFile))
        {
            if (!File.Exists(keyFile))
            {
                throw new PkiException(
                    $"'{certificateFile}' exists, but not its key '{keyFile}'. Restore the key, " +
                    "or delete the certificate to get a new pair.");
            }

            return;
        }

        // The key is written first, so an interrupted run leaves only a key, and that is used.
        IReadOnlyList<PrivateKey> existingKeys = File.Exists(keyFile) ? PkiFile.Read(keyFile).OpenKeys(PasswordSource.Standard()) : [];
        PrivateKey? kept = existingKeys.Count > 0 ? existingKeys[0] : null;
        Identity identity = ca.Issue(spec with { Key = kept });
        if (kept is null)
        {
            PkiFileWriter.CheckTargets(overwrite: false, keyFile);
            PkiFileWriter.Write(keyFile, identity.Key.ToPem(), overwrite: false, secret: true);
        }

        PkiFileWriter.Write(certificateFile, identity.ChainPem(), overwrite: false);
    }
}
