using System.Text;
using MiniPacs.Pki;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Tls;
using Org.BouncyCastle.Tls.Crypto;
using CertificateMessage = Org.BouncyCastle.Tls.Certificate;

namespace MiniPacs.Tls;

/// <summary>
/// Answers the engine's questions as a server. Our order of preference decides, except that under TLS 1.3 the engine takes the
/// client's first group that we have: that is the one for which a client sends a key share. No session is ever kept.
/// </summary>
internal sealed class ServerRole(Handshake handshake) : AbstractTlsServer(handshake.Crypto)
{
    private ServerChoice? choice;

    private HandshakePlan Plan => handshake.Plan;

    private TlsTranscript Transcript => handshake.Transcript;

    private TlsOffer Client => Transcript.PeerOffer!;

    public static TlsProtocol Start(Handshake handshake)
    {
        var protocol = new ServerProtocol(handshake);
        protocol.Accept(new ServerRole(handshake));
        return protocol;
    }

    /// <summary>
    /// Few clients have TLS 1.3's signatures on brainpool and other unusual curves. With only such keys we are a TLS 1.2 server to
    /// the others, and must be so from the start: the engine would otherwise mark its hello as a downgrade (RFC 8446 4.1.3).
    /// </summary>
    public override void NotifyClientVersion(ProtocolVersion clientVersion)
    {
        bool hasTls12 = Plan.Offer.VersionCodes.Contains(TlsNames.Tls12) && Client.VersionCodes.Contains(TlsNames.Tls12);
        if (Plan.ChoosesIdentity && hasTls12 && Plan.Identities.All(NeedsTls12))
        {
            m_protocolVersions = Array.FindAll(m_protocolVersions, version => version.FullVersion != TlsNames.Tls13);
        }

        bool NeedsTls12(Identity identity) => TlsSchemes.HasUnusualCurve(identity)
            && TlsSchemes.Choose(identity, TlsNames.Tls13, Plan.Offer.SchemeCodes, Client.SchemeCodes) is null;
    }

    public override ProtocolVersion GetServerVersion()
    {
        ProtocolVersion version = Array.Find(m_protocolVersions, ours => ProtocolVersion.Contains(m_context.ClientSupportedVersions, ours))
            ?? throw Mismatch.Version(handshake);
        Transcript.VersionCode = version.FullVersion;
        return version;
    }

    public override int[] GetSupportedGroups() => Plan.Offer.GroupCodes;

    public override void ProcessClientExtensions(IDictionary<int, byte[]> clientExtensions)
    {
        if (Plan.ServerName is { } ours && Transcript.ServerName is { } theirs
            && !ours.Equals(Sni.Encode(theirs), StringComparison.OrdinalIgnoreCase))
        {
            throw handshake.Refuse(
                AlertDescription.unrecognized_name,
                Causes.NameMismatch,
                $"The client asked for the server '{theirs}' (SNI), and this one answers only to '{ours}'.",
                "Correct the host name on the client.");
        }

        bool bothNameProtocols = Plan.Alpn.Count > 0 && Client.Alpn.Count > 0;
        if (bothNameProtocols && !Plan.Alpn.Any(Client.Alpn.Contains))
        {
            throw handshake.Refuse(
                AlertDescription.no_application_protocol,
                Causes.ProtocolError,
                $"The client wants to speak {TlsFormat.List(Client.Alpn)} (ALPN), and this port speaks {TlsFormat.List(Plan.Alpn)}.",
                "Check the port: browsers and DICOMweb clients need the HTTP port, and other DICOM clients the DICOM port.");
        }

        base.ProcessClientExtensions(clientExtensions);
    }

    public override int GetSelectedCipherSuite()
    {
        var chooser = new IdentityChoice(handshake);
        IList<X509Name>? authorities =
            Plan.Identities.Count > 1 ? TlsExtensionsUtilities.GetCertificateAuthoritiesExtension(m_clientExtensions) : null;
        choice = chooser.ForServer(authorities) ?? throw Mismatch.Suite(handshake, suite => chooser.GroupFor(suite) is not null);
        if (choice.Identity is { } identity && TlsSchemes.HasUnusualCurve(identity) && chooser.LacksCurveOf(identity))
        {
            Transcript.Warn($"The client does not list the curve of our key ({identity.Kind}), so it may refuse {identity.Leaf}.");
        }

        Transcript.SuiteCode = choice.Suite.Code;
        Transcript.Step = TlsStep.ServerHello;
        m_selectedCipherSuite = choice.Suite.Code;
        return m_selectedCipherSuite;
    }

    public override TlsECConfig GetECDHConfig() => new(choice!.Group);

    public override TlsDHConfig GetDHConfig() => new(choice!.Group, padded: false);

    public override TlsCredentials GetCredentials()
    {
        Identity identity = choice!.Identity!;
        Transcript.Step = TlsStep.ServerCertificate;
        Transcript.LocalCertificate = identity.Leaf;
        return choice.Suite.IsRsaKeyTransport
            ? OwnCredentials.Decryptor(handshake, identity)
            : OwnCredentials.Signer(handshake, m_context, identity, choice.Scheme);
    }

    public override CertificateRequest? GetCertificateRequest()
    {
        if (Plan.ClientAuth == ClientAuth.None)
        {
            return null;
        }

        Transcript.ClientCertificateRequested = true;
        if (handshake.IsTls13)
        {
            return new CertificateRequest(
                certificateRequestContext: [], handshake.Schemes, supportedSignatureAlgorithmsCert: null, Plan.CaNames);
        }

        // Before TLS 1.2 the request has no list of signature schemes.
        SignatureAndHashAlgorithm[]? schemes = Transcript.VersionCode == TlsNames.Tls12 ? handshake.Schemes : null;
        return new CertificateRequest([ClientCertificateType.rsa_sign, ClientCertificateType.ecdsa_sign], schemes, Plan.CaNames);
    }

    public override void NotifyClientCertificate(CertificateMessage clientCertificate)
    {
        Transcript.Step = TlsStep.ClientCertificate;
        if (!clientCertificate.IsEmpty)
        {
            handshake.JudgePeerChain(clientCertificate);
        }
        else if (Plan.ClientAuth == ClientAuth.Require)
        {
            throw handshake.Refuse(
                handshake.IsTls13 ? AlertDescription.certificate_required : AlertDescription.handshake_failure,
                Causes.NoCertificate,
                "The client presented no certificate, and this server requires one.",
                "Give the client a certificate from a CA that this server trusts, or start the server with --client-auth optional.");
        }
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

    protected override IList<ProtocolName> GetProtocolNames() => [.. Plan.Alpn.Select(ProtocolName.AsUtf8Encoding)];

    protected override bool AllowCertificateStatus() => false;

    /// <summary>Records the hello before the engine can object to any of it.</summary>
    private sealed class ServerProtocol(Handshake handshake) : TlsServerProtocol
    {
        protected override ClientHello ReceiveClientHelloMessage(MemoryStream buf)
        {
            long start = buf.Position;
            ClientHello hello = base.ReceiveClientHelloMessage(buf);
            TlsTranscript transcript = handshake.Transcript;
            if (transcript.PeerOffer is null)
            {
                IDictionary<int, byte[]> extensions = hello.Extensions ?? new Dictionary<int, byte[]>();
                transcript.Step = TlsStep.ClientHello;
                transcript.ClientIsProbe = ProbeMark.IsIn(hello.Random);
                transcript.PeerOffer = OfferIn(hello, extensions, offersCompression: CountCompressionMethods(hello, buf, start) > 1);
                transcript.ServerName = ServerNameIn(extensions);
            }

            return handshake.Plan.OmitsRenegotiationInfo ? WithoutRenegotiationInfo(hello) : hello;
        }

        protected override void HandleAlertWarningMessage(short alertDescription)
        {
            if (!handshake.IsHalfClose(alertDescription))
            {
                base.HandleAlertWarningMessage(alertDescription);
            }
        }

        /// <summary>
        /// The engine drops the list of compression methods, so its length is read from the message. It follows the version, the random,
        /// the session ID and the suites (RFC 5246 7.4.1.2).
        /// </summary>
        private static int CountCompressionMethods(ClientHello hello, MemoryStream message, long start)
        {
            long end = message.Position;
            int sessionIdLength = sizeof(byte) + hello.SessionID.Length;
            int suitesLength = sizeof(ushort) + (sizeof(ushort) * hello.CipherSuites.Length);
            message.Position = start + sizeof(ushort) + hello.Random.Length + sessionIdLength + suitesLength;
            int count = message.ReadByte();
            message.Position = end;
            return count;
        }

        private static ClientHello WithoutRenegotiationInfo(ClientHello hello)
        {
            hello.Extensions?.Remove(ExtensionType.renegotiation_info);
            int[] suites = Array.FindAll(hello.CipherSuites, code => code != CipherSuite.TLS_EMPTY_RENEGOTIATION_INFO_SCSV);
            return new ClientHello(hello.Version, hello.Random, hello.SessionID, hello.Cookie, suites, hello.Extensions, hello.BindersSize);
        }

        private static string? ServerNameIn(IDictionary<int, byte[]> extensions)
        {
            IList<ServerName>? names = TlsExtensionsUtilities.GetServerNameExtensionClient(extensions);
            ServerName? host = names?.FirstOrDefault(name => name.NameType == NameType.host_name);
            return host is null ? null : Encoding.UTF8.GetString(host.NameData);
        }

        private static TlsOffer OfferIn(ClientHello hello, IDictionary<int, byte[]> extensions, bool offersCompression)
        {
            ProtocolVersion[]? listedVersions = TlsExtensionsUtilities.GetSupportedVersionsExtensionClient(extensions);
            int[] versions = Array.ConvertAll(listedVersions ?? [hello.Version], version => version.FullVersion);
            int[] suites = Array.FindAll(hello.CipherSuites, code => !CipherSuite.IsScsv(code));
            int[] groups = TlsExtensionsUtilities.GetSupportedGroupsExtension(extensions) ?? [];
            int[] schemes = TlsSchemes.Codes(TlsExtensionsUtilities.GetSignatureAlgorithmsExtension(extensions));
            IList<ProtocolName> protocols = TlsExtensionsUtilities.GetAlpnExtensionClient(extensions) ?? [];
            return new TlsOffer(WithoutGrease(versions), WithoutGrease(suites), WithoutGrease(groups), WithoutGrease(schemes))
            {
                StatesOnlyHighestVersion = listedVersions is null,
                OffersCompression = offersCompression,
                Alpn = [.. protocols.Select(name => Encoding.UTF8.GetString(name.GetBytes()))],
                ExtensionCodes = WithoutGrease([.. extensions.Keys]),
            };
        }

        private static int[] WithoutGrease(int[] codes) => Array.FindAll(codes, code => !TlsNames.IsGrease(code));
    }
}
