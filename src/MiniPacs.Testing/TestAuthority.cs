using System.Security.Cryptography.X509Certificates;
using MiniPacs.Pki;

namespace MiniPacs.Testing;

/// <summary>A throwaway CA in a temporary folder. Its certificates are RSA 2048 and name localhost, 127.0.0.1 and ::1.</summary>
public sealed class TestAuthority : IDisposable
{
    private static readonly string[] LoopbackNames = ["localhost", "127.0.0.1", "::1"];

    private readonly ScratchFolder scratch = new();
    private readonly CaFolder ca;
    private readonly Lazy<CertificateFiles> server;
    private readonly Lazy<CertificateFiles> client;
    private int issued;

    private TestAuthority()
    {
        ca = CaFolder.Create(Path.Combine(scratch.Path, "ca"), new CertificateSpec(CaFolder.NewName()) { KeyBits = 2048 });
        server = new Lazy<CertificateFiles>(() => Issue("MiniPacs test server"));
        client = new Lazy<CertificateFiles>(() => Issue("MiniPacs test client"));
    }

    /// <summary>The CA's folder, as <c>minipacs ca</c> and <see cref="TlsCheckOptions.CaFolder"/> take it.</summary>
    public string Folder => ca.Folder;

    /// <summary>The CA's certificate in PEM: the file that a peer must trust.</summary>
    public string CertificateFile => ca.CertificateFile;

    /// <summary>The CA's revocation list in PEM.</summary>
    public string CrlFile => ca.CrlFile;

    /// <summary>A good certificate for a server.</summary>
    public CertificateFiles Server => server.Value;

    /// <summary>A good certificate for a client.</summary>
    public CertificateFiles Client => client.Value;

    /// <summary>Makes a new CA.</summary>
    public static TestAuthority Create() => new();

    /// <summary>The CA's certificate. You dispose of it.</summary>
    public X509Certificate2 LoadCertificate() => X509CertificateLoader.LoadCertificate(ca.Certificate.Der);

    /// <summary>Issues another good certificate, for either role.</summary>
    /// <param name="subject">A common name, or a whole name like "CN=ct-1, O=Clinic".</param>
    /// <param name="hostNames">DNS names and IP addresses, in place of those of loopback.</param>
    public CertificateFiles Issue(string subject, params IReadOnlyList<string> hostNames)
    {
        IReadOnlyList<string> names = hostNames.Count > 0 ? hostNames : LoopbackNames;
        return Save(() => ca.Issue(new CertificateSpec(subject) { Names = names }));
    }

    /// <summary>Issues a client's certificate with one defect.</summary>
    /// <param name="cause">
    /// The cause for which it must be refused: expired, not-yet-valid, self-signed, unknown-issuer, wrong-purpose, bad-signature,
    /// wrong-key, not-a-ca, weak-key, weak-signature or revoked.
    /// </param>
    public CertificateFiles IssueDefectiveClient(string cause) => IssueDefective(CertificateRole.Client, cause);

    /// <summary>Issues a server's certificate with one defect.</summary>
    /// <param name="cause">As for <see cref="IssueDefectiveClient"/>, or name-mismatch.</param>
    public CertificateFiles IssueDefectiveServer(string cause) => IssueDefective(CertificateRole.Server, cause);

    /// <summary>Adds a certificate from <see cref="Issue"/> to the CRL. A running <see cref="TestPacs"/> refuses it from now on.</summary>
    public void Revoke(CertificateFiles certificate)
    {
        try
        {
            ca.Revoke(certificate.Identity.Leaf);
        }
        catch (PkiException e)
        {
            throw new ArgumentException(e.Message, nameof(certificate), e);
        }
    }

    /// <summary>Deletes the CA and all that it issued.</summary>
    public void Dispose() => scratch.Dispose();

    private CertificateFiles IssueDefective(CertificateRole role, string cause)
    {
        Dictionary<string, TrustCause> defects = DefectiveCertificates.For(role).ToDictionary(defect => defect.Code());
        if (!defects.TryGetValue(cause, out TrustCause found))
        {
            throw new ArgumentException(
                $"'{cause}' is not a defect of a certificate. Use one of: {string.Join(", ", defects.Keys)}.", nameof(cause));
        }

        return Save(() => new DefectiveCertificates(ca.Issuer, role).Create(found));
    }

    private CertificateFiles Save(Func<Identity> make)
    {
        try
        {
            int number = Interlocked.Increment(ref issued);
            string stem = Path.Combine(scratch.Path, $"node-{number}");
            Identity identity = make();
            identity.Save(stem + ".pem", stem + ".key");
            return new CertificateFiles(identity, stem + ".pem", stem + ".key");
        }
        catch (PkiException e)
        {
            throw new ArgumentException(e.Message, e);
        }
    }
}
