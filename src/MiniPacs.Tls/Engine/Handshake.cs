using MiniPacs.Pki;
using Org.BouncyCastle.Tls;
using Certificate = MiniPacs.Pki.Certificate;
using CertificateMessage = Org.BouncyCastle.Tls.Certificate;

namespace MiniPacs.Tls;

/// <summary>The state and the decisions that both roles share on one connection.</summary>
internal sealed class Handshake
{
    /// <summary>A Windows server may name hundreds of CAs when it asks for a certificate.</summary>
    public const int MaxMessageLength = 128 * 1024;

    public Handshake(HandshakePlan plan)
    {
        Plan = plan;
        Transcript = new TlsTranscript { LocalOffer = plan.Offer };
        Crypto = new PlatformCrypto(this);
    }

    public HandshakePlan Plan { get; }

    public TlsTranscript Transcript { get; }

    public PlatformCrypto Crypto { get; }

    /// <summary>Why our side ended the connection, if it was a decision of ours.</summary>
    public TlsFailureException? Refusal { get; private set; }

    /// <summary>"client" or "server", for messages.</summary>
    public string Peer => Plan.IsServer ? "client" : "server";

    public bool IsTls13 => Transcript.VersionCode == TlsNames.Tls13;

    /// <summary>
    /// Under TLS 1.3 a client finishes first, and learns only from the server's next record what became of its certificate.
    /// </summary>
    public bool AwaitsVerdict { get; private set; }

    /// <summary>Whether we have declined to renegotiate, and the peer has sent no data since.</summary>
    public bool HasJustDeclinedRenegotiation { get; private set; }

    /// <summary>The certificate that we presented, until the peer shows that it has gone on past it.</summary>
    public Certificate? UnansweredCertificate => IsAccepted ? null : Transcript.LocalCertificate;

    /// <summary>Whether the server asked for our certificate and got none, and has not shown that it can do without.</summary>
    public bool WithheldCertificate => !Plan.IsServer && !IsAccepted && AnsweredRequestWithoutCertificate;

    public ProtocolVersion[] Versions => Array.ConvertAll(Plan.Offer.VersionCodes, TlsNames.ToProtocolVersion);

    public SignatureAndHashAlgorithm[] Schemes => Array.ConvertAll(Plan.Offer.SchemeCodes, SignatureScheme.GetSignatureAndHashAlgorithm);

    private bool AnsweredRequestWithoutCertificate =>
        Transcript is { Step: >= TlsStep.ClientCertificate, ClientCertificateRequested: true, LocalCertificate: null };

    /// <summary>
    /// Whether the peer has gone on past our certificate. A client shows that by answering with its own, and a server by finishing the
    /// handshake.
    /// </summary>
    private bool IsAccepted => Plan.IsServer
        ? Transcript.Step >= TlsStep.ClientCertificate
        : Transcript.Step == TlsStep.Established && !AwaitsVerdict;

    /// <summary>Makes the engine and, for a client, its hello.</summary>
    public TlsProtocol Start()
    {
        if (Plan.IsServer)
        {
            return ServerRole.Start(this);
        }

        return ClientRole.Start(this);
    }

    /// <summary>Records our reason, and gives the exception that makes the engine send the alert.</summary>
    public TlsFatalAlert Refuse(short alert, string cause, string reason, string remedy)
    {
        Refusal = Failure(cause, reason, remedy);
        return new TlsFatalAlert(alert);
    }

    public TlsFailureException Failure(string cause, string reason, string remedy, Exception? inner = null) =>
        new(cause, reason, remedy, Transcript, inner);

    /// <summary>What one side's key does under the chosen suite.</summary>
    public KeyUse UseOfKey(CertificateRole role) =>
        role == CertificateRole.Client ? KeyUse.Signature : new TlsSuite(Transcript.SuiteCode!.Value).ServerKeyUse;

    public void JudgePeerChain(CertificateMessage message)
    {
        Certificate[] chain = Array.ConvertAll(message.GetCertificateList(), entry => ((WireCertificate)entry).Certificate);
        Transcript.PeerChain = chain;
        KeyUse use = UseOfKey(Plan.IsServer ? CertificateRole.Client : CertificateRole.Server);
        if (Plan.Verify is null)
        {
            return;
        }

        TrustResult result = Plan.Verify(chain, use);
        foreach (string warning in result.Warnings)
        {
            Transcript.Warn(warning);
        }

        if (!result.IsTrusted)
        {
            string cause = result.Cause!.Value.Code();
            throw Refuse(Alerts.For(cause), cause, result.Message, result.Remedy);
        }
    }

    public TlsFatalAlert RefuseWrongKey() => Refuse(
        AlertDescription.decrypt_error,
        Causes.WrongKey,
        $"The {Peer} presented the certificate '{Transcript.PeerCertificate?.Name}', but its signature of the handshake does not " +
        "verify under that certificate's key.",
        $"The {Peer} probably has another private key: give it the one that belongs to its certificate.");

    /// <summary>Records a server's choice, and takes out of its hello what the engine would needlessly refuse.</summary>
    public void NoteServerHello(ServerHello hello, int version)
    {
        Transcript.Step = TlsStep.ServerHello;
        Transcript.VersionCode = version;
        Transcript.SuiteCode = hello.CipherSuite;
        if (TlsUtilities.GetEncryptionAlgorithm(hello.CipherSuite) == EncryptionAlgorithm.NULL)
        {
            // OpenSSL agrees to encrypt-then-MAC even without encryption, where it changes nothing.
            hello.Extensions?.Remove(ExtensionType.encrypt_then_mac);
        }
    }

    public void NoteAlert(short level, short alert, bool sent)
    {
        if (level == AlertLevel.fatal && sent)
        {
            Transcript.AlertSent = TlsNames.Alert(alert);
        }
        else if (level == AlertLevel.fatal)
        {
            Transcript.AlertReceived = TlsNames.Alert(alert);
        }
        else if (alert == AlertDescription.close_notify && !sent)
        {
            Transcript.CloseNotifyReceived = true;
        }
        else if (alert == AlertDescription.no_renegotiation && sent)
        {
            NoteRenegotiationDeclined();
        }
    }

    /// <summary>Data shows that the peer has accepted us and goes on.</summary>
    public void NoteData()
    {
        AwaitsVerdict = false;
        HasJustDeclinedRenegotiation = false;
    }

    /// <summary>A server that asked for a certificate sends tickets only once it has accepted the answer (RFC 8446 4.6.1).</summary>
    public void NoteSessionTicket() => AwaitsVerdict = false;

    /// <summary>
    /// The peer has no more to say but may still await our answer (RFC 8446 6.1). Left alone, the engine would close both ways.
    /// </summary>
    public bool IsHalfClose(short alert) => alert == AlertDescription.close_notify && Transcript.Step == TlsStep.Established;

    /// <summary>
    /// MiniPacs never renegotiates, so it tolerates a client without RFC 5746. A server without it may take our first handshake for
    /// somebody else's second, and RFC 9325 3.5 has a client refuse that server.
    /// </summary>
    public void NoteSecureRenegotiation(bool supported)
    {
        Transcript.SecureRenegotiation = supported;
        if (!supported && Plan.NeedsSecureRenegotiation)
        {
            throw Refuse(
                AlertDescription.handshake_failure,
                Causes.ProtocolError,
                "The server lacks secure renegotiation (RFC 5746), which this profile requires.",
                "Update the server's TLS library, or use --profile bcp195-nd (retired).");
        }

        if (!supported)
        {
            Transcript.Warn($"The {Peer} lacks secure renegotiation (RFC 5746), which BCP 195 requires.");
        }
    }

    public void NoteGroup(int group)
    {
        Transcript.Group = TlsNames.Group(group);
        int bits = Math.Max(NamedGroup.GetCurveBits(group), NamedGroup.GetFiniteFieldBits(group));
        Transcript.GroupBits = bits > 0 ? bits : null;
    }

    /// <summary>Called when the engine has derived keys: once before TLS 1.3, and under it twice.</summary>
    public void NoteKeys(SecurityParameters parameters, bool first)
    {
        if (IsTls13)
        {
            NoteGroup(parameters.NegotiatedGroup);
        }
        else
        {
            Transcript.ExtendedMasterSecret = parameters.IsExtendedMasterSecret;
        }

        string? problem = Plan.KeyLog?.TryWrite(parameters, Crypto, first);
        if (problem is not null)
        {
            Transcript.Warn(problem);
        }
    }

    public void NoteComplete(SecurityParameters parameters)
    {
        Transcript.Alpn = parameters.ApplicationProtocol?.GetUtf8Decoding();
        Transcript.Step = TlsStep.Established;
        AwaitsVerdict = !Plan.IsServer && IsTls13 && Transcript.ClientCertificateRequested;
    }

    private void NoteRenegotiationDeclined()
    {
        if (!Transcript.RenegotiationDeclined)
        {
            Transcript.Warn($"The {Peer} asked to renegotiate, and we declined.");
        }

        Transcript.RenegotiationDeclined = true;
        HasJustDeclinedRenegotiation = true;
    }
}
