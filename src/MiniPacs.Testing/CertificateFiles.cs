using System.Security.Cryptography.X509Certificates;
using MiniPacs.Pki;

namespace MiniPacs.Testing;

/// <summary>A certificate and its private key.</summary>
public sealed class CertificateFiles
{
    internal CertificateFiles(Identity identity, string certificateFile, string keyFile)
    {
        Identity = identity;
        CertificateFile = certificateFile;
        KeyFile = keyFile;
    }

    /// <summary>The certificate, and any intermediate CAs. A <see cref="TestAuthority"/> writes PEM.</summary>
    public string CertificateFile { get; }

    /// <summary>The key. A <see cref="TestAuthority"/> writes PKCS#8 in PEM, without a password.</summary>
    public string KeyFile { get; }

    internal Identity Identity { get; }

    /// <summary>Reads files of your own: PEM, DER or PKCS#12.</summary>
    /// <param name="certificateFile">The certificate.</param>
    /// <param name="keyFile">The key, unless it is in the certificate's file.</param>
    /// <param name="password">The password, if a file has one.</param>
    /// <exception cref="ArgumentException">The files cannot be used. The message says why.</exception>
    public static CertificateFiles Open(string certificateFile, string? keyFile = null, string? password = null)
    {
        try
        {
            Identity identity = Identity.Load(certificateFile, keyFile, password is null ? null : PasswordSource.FromText(password));
            return new CertificateFiles(identity, certificateFile, keyFile ?? certificateFile);
        }
        catch (PkiException e)
        {
            throw new ArgumentException(e.Message, e);
        }
    }

    /// <summary>The certificate with its key, fit for <c>SslStream</c> on any system. You dispose of it.</summary>
    public X509Certificate2 Load()
    {
        // Windows uses a key for TLS only if it came through PKCS#12.
        using X509Certificate2 inMemory = X509Certificate2.CreateFromPem(Identity.Leaf.ToPem(), Identity.Key.ToPem());
        return X509CertificateLoader.LoadPkcs12(inMemory.Export(X509ContentType.Pkcs12), password: null);
    }
}
