using System.Security.Cryptography.X509Certificates;
using MiniPacs.Tls;

namespace MiniPacs.Testing;

/// <summary>What a client offered and presented in its handshake, and what was agreed on. What was not reached is null or empty.</summary>
public sealed class TlsDetails
{
    private readonly TlsTranscript transcript;

    internal TlsDetails(TlsTranscript transcript) => this.transcript = transcript;

    /// <summary>"1.0" to "1.3".</summary>
    public string? Version => transcript.Version;

    /// <summary>The IANA name.</summary>
    public string? CipherSuite => transcript.CipherSuite;

    /// <summary>The key exchange group, such as "secp256r1".</summary>
    public string? Group => transcript.Group;

    /// <summary>The name that the client asked for (SNI).</summary>
    public string? ServerName => transcript.ServerName;

    /// <summary>"dicom" if the client offered it by ALPN.</summary>
    public string? ApplicationProtocol => transcript.Alpn;

    /// <summary>The versions in the client's hello. One from before TLS 1.3 states only its highest.</summary>
    public IReadOnlyList<string> OfferedVersions => transcript.PeerOffer?.Versions ?? [];

    /// <summary>The suites in the client's hello, in its order.</summary>
    public IReadOnlyList<string> OfferedCipherSuites => transcript.PeerOffer?.CipherSuites ?? [];

    /// <summary>The client's own certificate, whether or not it was trusted.</summary>
    public X509Certificate2? PeerCertificate => PeerChain.Count > 0 ? PeerChain[0] : null;

    /// <summary>All the certificates that the client sent.</summary>
    public IReadOnlyList<X509Certificate2> PeerChain =>
        field ??= [.. transcript.PeerChain.Select(certificate => X509CertificateLoader.LoadCertificate(certificate.Der))];
}
