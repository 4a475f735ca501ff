using MiniPacs.Pki;
using Org.BouncyCastle.Asn1.X509;

namespace MiniPacs.Tls;

/// <summary>Everything that one handshake needs, fixed before its first byte.</summary>
internal sealed record HandshakePlan(bool IsServer, TlsOffer Offer, IReadOnlyList<Identity> Identities)
{
    /// <summary>DICOM's entry in IANA's registry of ALPN protocols.</summary>
    public const string Dicom = "dicom";

    public CertificateRole Role => IsServer ? CertificateRole.Server : CertificateRole.Client;

    /// <summary>Judges the peer's chain, given what its key does in this handshake; null accepts any.</summary>
    public Func<IReadOnlyList<Certificate>, KeyUse, TrustResult>? Verify { get; init; }

    /// <summary>Whether the identity that suits the peer best is presented. A probe presents the first that can sign.</summary>
    public bool ChoosesIdentity { get; init; }

    /// <summary>The CAs that we tell the peer we trust.</summary>
    public IList<X509Name>? CaNames { get; init; }

    public ClientAuth ClientAuth { get; init; }

    /// <summary>The SNI that a client sends, or the only one that a server accepts.</summary>
    public string? ServerName { get; init; }

    public IReadOnlyList<string> Alpn { get; init; } = [Dicom];

    public int MinDhBits { get; init; }

    public bool NeedsSecureRenegotiation { get; init; }

    /// <summary>For a probe's server that plays one from before RFC 5746.</summary>
    public bool OmitsRenegotiationInfo { get; init; }

    /// <summary>Whether a client's hello gets the <see cref="ProbeMark"/>.</summary>
    public bool IsProbe { get; init; }

    public KeyLog? KeyLog { get; init; }

    public CertificateCache Certificates { get; init; } = new();

    public TimeSpan Timeout { get; init; }

    public TimeProvider Time { get; init; } = TimeProvider.System;
}
