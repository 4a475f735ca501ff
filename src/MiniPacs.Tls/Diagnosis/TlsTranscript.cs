using MiniPacs.Pki;

namespace MiniPacs.Tls;

/// <summary>The steps of a handshake, in order.</summary>
public enum TlsStep
{
    Connected,
    ClientHello,
    ServerHello,
    ServerCertificate,
    ClientCertificate,

    /// <summary>Our side has finished. Under TLS 1.3 a server may still refuse the client's certificate.</summary>
    Established,
}

/// <summary>What was offered, chosen and presented on one connection. A fact that was not reached is null or empty.</summary>
public sealed class TlsTranscript
{
    /// <summary>The last step that the handshake reached.</summary>
    public TlsStep Step { get; internal set; }

    /// <summary>"1.0" to "1.3".</summary>
    public string? Version => VersionCode is { } code ? TlsNames.Version(code) : null;

    /// <summary>The IANA name.</summary>
    public string? CipherSuite => SuiteCode is { } code ? TlsNames.Suite(code) : null;

    /// <summary>The key exchange group, such as "secp256r1" or "X25519MLKEM768"; "dh2048" for a finite field without a name.</summary>
    public string? Group { get; internal set; }

    /// <summary>The size of <see cref="Group"/>'s curve or prime. Null for a post-quantum group, which has no such size.</summary>
    public int? GroupBits { get; internal set; }

    /// <summary>The name that the client asked for (SNI).</summary>
    public string? ServerName { get; internal set; }

    /// <summary>The application protocol that both sides agreed on.</summary>
    public string? Alpn { get; internal set; }

    public TlsOffer? LocalOffer { get; internal set; }

    /// <summary>The client's hello. A server reveals only its choice, so this is null on the client.</summary>
    public TlsOffer? PeerOffer { get; internal set; }

    /// <summary>The certificates as the peer sent them, whether trusted or not.</summary>
    public IReadOnlyList<Certificate> PeerChain { get; internal set; } = [];

    public Certificate? PeerCertificate => PeerChain.Count > 0 ? PeerChain[0] : null;

    /// <summary>The certificate that our side presented.</summary>
    public Certificate? LocalCertificate { get; internal set; }

    public bool ClientCertificateRequested { get; internal set; }

    /// <summary>Whether the peer supports RFC 5746. Null under TLS 1.3, which has no renegotiation.</summary>
    public bool? SecureRenegotiation { get; internal set; }

    /// <summary>Whether the peer asked to renegotiate, which MiniPacs always declines.</summary>
    public bool RenegotiationDeclined { get; internal set; }

    /// <summary>Whether RFC 7627 was agreed on. Null under TLS 1.3, which has it built in.</summary>
    public bool? ExtendedMasterSecret { get; internal set; }

    /// <summary>The fatal alert that we sent, such as "unknown_ca".</summary>
    public string? AlertSent { get; internal set; }

    /// <summary>The fatal alert that the peer sent.</summary>
    public string? AlertReceived { get; internal set; }

    /// <summary>Whether the peer ended the connection with close_notify, as TLS asks.</summary>
    public bool CloseNotifyReceived { get; internal set; }

    /// <summary>Whether the client's first bytes were neither TLS nor DICOM, as those of HTTP are.</summary>
    public bool ClientSpokeOtherProtocol { get; internal set; }

    /// <summary>Whether the client's hello was marked as a probe of MiniPacs. Any client can claim that.</summary>
    public bool ClientIsProbe { get; internal set; }

    /// <summary>What had arrived of an A-ASSOCIATE-RQ that the client sent in place of a hello. Otherwise empty.</summary>
    public ReadOnlyMemory<byte> PlainRequest { get; internal set; }

    /// <summary>What was tolerated.</summary>
    public IReadOnlyList<string> Warnings { get; private set; } = [];

    internal int? VersionCode { get; set; }

    internal int? SuiteCode { get; set; }

    internal void Warn(string warning) => Warnings = [.. Warnings, warning];
}
