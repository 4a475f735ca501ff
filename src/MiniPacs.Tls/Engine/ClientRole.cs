using System.Text;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Tls;
using Org.BouncyCastle.Tls.Crypto;

namespace MiniPacs.Tls;

/// <summary>Answers the engine's questions as a client. No session is ever resumed.</summary>
internal sealed class ClientRole(Handshake handshake) : AbstractTlsClient(handshake.Crypto), TlsAuthentication, TlsDHGroupVerifier
{
    private const int MaxPrimeBits = 8192;

    private static readonly int[] NamedPrimes =
        [NamedGroup.ffdhe2048, NamedGroup.ffdhe3072, NamedGroup.ffdhe4096, NamedGroup.ffdhe6144, NamedGroup.ffdhe8192];

    private HandshakePlan Plan => handshake.Plan;

    private TlsTranscript Transcript => handshake.Transcript;

    public static TlsProtocol Start(Handshake handshake)
    {
        var protocol = new ClientProtocol(handshake);
        protocol.Connect(new ClientRole(handshake));
        handshake.Transcript.ServerName = handshake.Plan.ServerName;
        handshake.Transcript.Step = TlsStep.ClientHello;
        return protocol;
    }

    public override TlsAuthentication GetAuthentication() => this;

    public override TlsDHGroupVerifier GetDHGroupVerifier() => this;

    /// <summary>The hello has a key share for our first group that exists in TLS 1.3, and for no other.</summary>
    public override IList<int>? GetEarlyKeyShareGroups()
    {
        int first = Array.Find(Plan.Offer.GroupCodes, code => NamedGroup.CanBeNegotiated(code, ProtocolVersion.TLSv13));
        return first > 0 ? [first] : null;
    }

    public void NotifyServerCertificate(TlsServerCertificate serverCertificate)
    {
        Transcript.Step = TlsStep.ServerCertificate;
        handshake.JudgePeerChain(serverCertificate.Certificate);
    }

    public TlsCredentials? GetClientCredentials(CertificateRequest certificateRequest)
    {
        Transcript.Step = TlsStep.ClientCertificate;
        Transcript.ClientCertificateRequested = true;
        if (new IdentityChoice(handshake).ForClient(certificateRequest) is var (identity, scheme))
        {
            Transcript.LocalCertificate = identity.Leaf;
            return OwnCredentials.Signer(handshake, m_context, identity, scheme);
        }

        if (Plan.Identities.Count > 0)
        {
            Transcript.Warn($"Our certificate {Plan.Identities[0].Leaf} was not sent. {Diagnosis.NoCertificateRemedy(handshake)}");
        }

        return null;
    }

    /// <summary>Servers such as dcmtk use a prime of their own, so it is judged by its size.</summary>
    public bool Accept(DHGroup dhGroup)
    {
        int bits = dhGroup.P.BitLength;
        int named = Array.Find(NamedPrimes, code => TlsDHUtilities.GetNamedDHGroup(code).P.Equals(dhGroup.P));
        Transcript.Group = named > 0 ? TlsNames.Group(named) : $"dh{bits}";
        Transcript.GroupBits = bits;
        if (bits < Plan.MinDhBits)
        {
            throw handshake.Refuse(
                AlertDescription.insufficient_security,
                Causes.WeakKey,
                $"The server's Diffie-Hellman prime has {bits} bits, and the profile requires {Plan.MinDhBits}.",
                "Give the server larger DH parameters, or enable its ECDHE suites.");
        }

        if (bits > MaxPrimeBits)
        {
            throw handshake.Refuse(
                AlertDescription.handshake_failure,
                Causes.ProtocolError,
                $"The server's Diffie-Hellman prime has {bits} bits, and MiniPacs takes at most {MaxPrimeBits}.",
                "Give the server smaller DH parameters, or enable its ECDHE suites.");
        }

        return true;
    }

    public override int GetMaxHandshakeMessageSize() => Handshake.MaxMessageLength;

    public override void NotifySecureRenegotiation(bool secureRenegotiation) => handshake.NoteSecureRenegotiation(secureRenegotiation);

    public override void NotifyAlertRaised(short alertLevel, short alertDescription, string message, Exception cause) =>
        handshake.NoteAlert(alertLevel, alertDescription, sent: true);

    public override void NotifyAlertReceived(short alertLevel, short alertDescription) =>
        handshake.NoteAlert(alertLevel, alertDescription, sent: false);

    public override void NotifyHandshakeComplete() => handshake.NoteComplete(m_context.SecurityParameters);

    protected override ProtocolVersion[] GetSupportedVersions() => handshake.Versions;

    protected override int[] GetSupportedCipherSuites() => Plan.Offer.SuiteCodes;

    protected override IList<int> GetSupportedGroups(IList<int> namedGroupRoles) => Plan.Offer.GroupCodes;

    protected override IList<SignatureAndHashAlgorithm> GetSupportedSignatureAlgorithms() => handshake.Schemes;

    protected override IList<ProtocolName>? GetProtocolNames() =>
        Plan.Alpn.Count == 0 ? null : [.. Plan.Alpn.Select(ProtocolName.AsUtf8Encoding)];

    protected override IList<ServerName>? GetSniServerNames() =>
        Plan.ServerName is { Length: > 0 } name ? [new ServerName(NameType.host_name, Encoding.UTF8.GetBytes(name))] : null;

    protected override IList<X509Name>? GetCertificateAuthorities() => Plan.CaNames;

    protected override CertificateStatusRequest? GetCertificateStatusRequest() => null;

    /// <summary>Records the server's choice before the engine can object to it.</summary>
    private sealed class ClientProtocol(Handshake handshake) : TlsClientProtocol
    {
        protected override void SendClientHelloMessage()
        {
            if (handshake.Plan.IsProbe)
            {
                // The engine derives its keys from this same array.
                ProbeMark.AddTo(m_clientHello.Random);
            }

            base.SendClientHelloMessage();
        }

        protected override ServerHello ReceiveServerHelloMessage(MemoryStream buf)
        {
            ServerHello hello = base.ReceiveServerHelloMessage(buf);
            int version = (TlsExtensionsUtilities.GetSupportedVersionsExtensionServer(hello.Extensions) ?? hello.Version).FullVersion;
            handshake.NoteServerHello(hello, version);
            if (!handshake.Plan.Offer.VersionCodes.Contains(version))
            {
                throw Mismatch.Version(handshake);
            }

            return hello;
        }

        protected override void HandleAlertWarningMessage(short alertDescription)
        {
            if (!handshake.IsHalfClose(alertDescription))
            {
                base.HandleAlertWarningMessage(alertDescription);
            }
        }

        protected override void Receive13NewSessionTicket(MemoryStream buf)
        {
            base.Receive13NewSessionTicket(buf);
            handshake.NoteSessionTicket();
        }

        protected override void ReceiveCertificateRequest(MemoryStream buf)
        {
            handshake.Transcript.ClientCertificateRequested = true;
            base.ReceiveCertificateRequest(buf);
        }

        protected override void Receive13CertificateRequest(MemoryStream buf, bool postHandshakeAuth)
        {
            handshake.Transcript.ClientCertificateRequested = true;
            base.Receive13CertificateRequest(buf, postHandshakeAuth);
        }
    }
}
