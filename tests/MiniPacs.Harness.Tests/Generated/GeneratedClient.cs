using System.Net;
using System.Net.Sockets;
using System.Text;
using MiniPacs.Harness.Tests.Checks;
using MiniPacs.Network;
using Org.BouncyCastle.Tls;

namespace MiniPacs.Harness.Tests.Generated;

/// <summary>A modality built to a design.</summary>
internal sealed class GeneratedClient(PeerDesign design, SimulatedClock clock)
{
    private const int Retries = 2;

    private readonly Availability availability = new(design, clock);

    /// <summary>What its echo button does. The task ends when the first try has, and any retry that is not left for later.</summary>
    public Task EchoAsync(int port) => SimulatedClock.OnThread(() => clock.Act(() =>
    {
        Fallback[] tries = design.Behaviour switch
        {
            Behaviour.FallingBack => [Fallback.None, design.Fallback],
            Behaviour.Retrying => new Fallback[1 + Retries],
            _ => [Fallback.None],
        };
        Try(port, tries);
    }));

    private void Try(int port, Fallback[] tries)
    {
        bool isAvailable = availability.Admits();
        if (!isAvailable && design.WhenUnavailable == RefusalStyle.CloseAtOnce)
        {
            return;
        }

        bool failed = !Associate(port, isAvailable, tries[0]);
        if (isAvailable)
        {
            availability.Ended(failed);
        }

        if (!failed || tries.Length == 1)
        {
            return;
        }

        if (design.RetriesLate)
        {
            clock.Schedule(availability.SecondsBetween(0.3, 2.5), () => Try(port, tries[1..]));
        }
        else
        {
            Try(port, tries[1..]);
        }
    }

    private bool Associate(int port, bool isAvailable, Fallback fallback)
    {
        try
        {
            using var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
            socket.Connect(IPAddress.Loopback, port);
            using var plain = new NetworkStream(socket);
            availability.PauseIfSlow();
            if (fallback == Fallback.Plain)
            {
                return Speak(plain);
            }

            var tls = new GeneratedTls(design, isAvailable, fallback);
            var protocol = new TlsClientProtocol(plain);
            protocol.Connect(new Role(design, tls));
            availability.PauseIfSlow();
            return !tls.ClosesAfterHandshake && Speak(protocol.Stream);
        }
        catch (Exception e) when (e is IOException or SocketException)
        {
            return false;
        }
    }

    private bool Speak(Stream stream)
    {
        stream.Write(PduCodec.Encode(Clients.Request));
        bool accepted = BlockingPdus.Read(stream) is AssociateAccept;
        if (!design.Has(Defect.NoRelease))
        {
            stream.Write(PduCodec.Encode(new ReleaseRequest()));
            BlockingPdus.Read(stream);
        }

        return accepted;
    }

    private sealed class Role(PeerDesign design, GeneratedTls tls) : AbstractTlsClient(tls), TlsAuthentication
    {
        public override TlsAuthentication GetAuthentication() => this;

        public void NotifyServerCertificate(TlsServerCertificate serverCertificate) => tls.Verify(m_context, serverCertificate.Certificate);

        public TlsCredentials GetClientCredentials(CertificateRequest certificateRequest) =>
            tls.Credentials(m_context, certificateRequest.SupportedSignatureAlgorithms);

        public override void NotifySecureRenegotiation(bool secureRenegotiation) =>
            base.NotifySecureRenegotiation(secureRenegotiation || design.Has(Defect.LegacyServer));

        public override bool ShouldUseExtendedMasterSecret() => !design.Has(Defect.NoMasterSecret);

        protected override ProtocolVersion[] GetSupportedVersions() => tls.Versions;

        protected override int[] GetSupportedCipherSuites() => tls.Suites;

        protected override IList<int> GetSupportedGroups(IList<int> namedGroupRoles) => tls.Groups;

        protected override IList<SignatureAndHashAlgorithm> GetSupportedSignatureAlgorithms() => tls.Schemes;

        protected override IList<ProtocolName>? GetProtocolNames() => tls.Alpn;

        protected override IList<ServerName> GetSniServerNames() =>
            [new(NameType.host_name, Encoding.ASCII.GetBytes(GeneratedTls.HostName))];
    }
}
