using System.Net;
using System.Net.Sockets;
using MiniPacs.Network;
using Org.BouncyCastle.Tls;
using Org.BouncyCastle.Tls.Crypto;

namespace MiniPacs.Harness.Tests.Generated;

/// <summary>A DICOM TLS server built to a design. It serves one connection after another, on a thread of its own.</summary>
internal sealed class GeneratedServer : IAsyncDisposable
{
    private const byte AssociateRequestType = 1;

    private readonly TcpListener listener = new(IPAddress.Loopback, 0);
    private readonly PeerDesign design;
    private readonly Willingness willingness;
    private readonly Task serving;

    public GeneratedServer(PeerDesign design, SimulatedClock clock)
    {
        this.design = design;
        willingness = new Willingness(design, clock);
        listener.Start();
        serving = SimulatedClock.OnThread(() =>
        {
            while (Accept() is { } socket)
            {
                clock.Act(() => Serve(socket));
            }
        });
    }

    public int Port => ((IPEndPoint)listener.LocalEndpoint).Port;

    public async ValueTask DisposeAsync()
    {
        listener.Dispose();
        await serving;
    }

    /// <summary>A C-ECHO-RSP is its request with the response's command field, its message ID as the one answered, and a status.</summary>
    private static DataTransfer EchoResponse(Pdv request)
    {
        byte[] command = [.. request.Data.Span, 0, 0, 0x00, 0x09, 2, 0, 0, 0, 0, 0];
        command[8] += 10;
        command[command.AsSpan().IndexOf<byte>([0, 0, 0x00, 0x01, 2, 0, 0, 0]) + 9] = 0x80;
        command[command.AsSpan().IndexOf<byte>([0, 0, 0x10, 0x01, 2, 0, 0, 0]) + 2] = 0x20;
        return new DataTransfer([request with { Data = command }]);
    }

    private Socket? Accept()
    {
        try
        {
            return listener.AcceptSocket();
        }
        catch (Exception e) when (e is SocketException or InvalidOperationException)
        {
            return null;
        }
    }

    private void Serve(Socket socket)
    {
        using var stream = new SocketStream(socket);
        bool isWilling = willingness.Admits();
        if (!isWilling && design.WhenUnwilling == Manner.CloseAtOnce)
        {
            return;
        }

        bool failed = true;
        try
        {
            willingness.PauseIfSlow();
            byte[] first = new byte[1];
            socket.Receive(first, SocketFlags.Peek);
            if (first[0] == AssociateRequestType)
            {
                failed = !design.Has(Defect.PlainDicom);
                if (isWilling && !failed)
                {
                    ServeDicom(stream, isCongested: false);
                }

                return;
            }

            var tls = new GeneratedTls(design, isWilling);
            var protocol = new TlsServerProtocol(stream);
            protocol.Accept(new Role(design, tls, isWilling));
            failed = tls.ClosesAfterHandshake;
            if (!failed)
            {
                ServeDicom(protocol.Stream, isCongested: !isWilling);
            }
        }
        catch (Exception e) when (e is IOException or SocketException)
        {
            // Many handshakes are meant to fail, and the client may leave at any time.
        }
        finally
        {
            if (isWilling)
            {
                willingness.Ended(failed);
            }
        }
    }

    /// <summary>Answers until the client closes.</summary>
    private void ServeDicom(Stream stream, bool isCongested)
    {
        AcceptPolicy policy = design.Has(Defect.AnyCalledTitle) ? new() : new() { CalledTitles = ["MINIPACS"] };
        while (true)
        {
            Pdu? answer = BlockingPdus.Read(stream) switch
            {
                AssociateRequest when isCongested => AssociateReject.Congestion,
                AssociateRequest request => policy.Decide(request),
                DataTransfer echo => EchoResponse(echo.Values[0]),
                ReleaseRequest when !design.Has(Defect.NoRelease) => new ReleaseResponse(),
                _ => null,
            };
            if (answer is null)
            {
                return;
            }

            willingness.PauseIfSlow();
            stream.Write(PduCodec.Encode(answer));
        }
    }

    private sealed class Role(PeerDesign design, GeneratedTls tls, bool isWilling) : AbstractTlsServer(tls)
    {
        private bool IsAnonymous => m_selectedCipherSuite == CipherSuite.TLS_ECDH_anon_WITH_AES_128_CBC_SHA;

        public override void NotifyClientVersion(ProtocolVersion clientVersion)
        {
            if (!isWilling && design.WhenUnwilling == Manner.AlertAtOnce)
            {
                throw new TlsFatalAlert(AlertDescription.handshake_failure);
            }
        }

        public override void NotifyFallback(bool isFallback) =>
            base.NotifyFallback(isFallback && !design.Has(Defect.IgnoresFallbackSignal));

        public override bool ShouldUseExtendedMasterSecret() => !design.Has(Defect.NoMasterSecret);

        public override int[] GetSupportedGroups() => tls.Groups;

        public override TlsECConfig GetECDHConfig() => new(CommonGroup());

        public override int GetSelectedCipherSuite()
        {
            bool Fits(int suite) =>
                m_offeredCipherSuites.Contains(suite) && TlsUtilities.IsValidVersionForCipherSuite(suite, m_context.ServerVersion);
            m_selectedCipherSuite = Array.Find(tls.Suites, Fits);
            if (m_selectedCipherSuite == 0 || CommonGroup() == 0)
            {
                throw new TlsFatalAlert(AlertDescription.handshake_failure);
            }

            // A server that cannot sign says so before its hello.
            _ = GetCredentials();
            return m_selectedCipherSuite;
        }

        public override TlsCredentials? GetCredentials() =>
            IsAnonymous ? null : tls.Credentials(m_context, m_context.SecurityParameters.ClientSigAlgs);

        public override CertificateRequest GetCertificateRequest() => TlsUtilities.IsTlsV13(m_context)
            ? new CertificateRequest([], tls.Schemes, null, null)
            : new CertificateRequest(
                [ClientCertificateType.rsa_sign, ClientCertificateType.ecdsa_sign],
                TlsUtilities.IsTlsV12(m_context) ? tls.Schemes : null,
                null);

        public override void NotifyClientCertificate(Certificate clientCertificate) => tls.Verify(m_context, clientCertificate);

        protected override ProtocolVersion[] GetSupportedVersions() => tls.Versions;

        protected override int[] GetSupportedCipherSuites() => tls.Suites;

        protected override IList<ProtocolName>? GetProtocolNames() => tls.Alpn;

        private int CommonGroup() => Array.Find(tls.Groups, (m_context.SecurityParameters.ClientSupportedGroups ?? tls.Groups).Contains);
    }
}

internal static class BlockingPdus
{
    public static Pdu Read(Stream stream)
    {
        byte[] header = new byte[PduCodec.HeaderLength];
        stream.ReadExactly(header);
        (PduType type, uint length) = PduCodec.ReadHeader(header);
        if (!Enum.IsDefined(type))
        {
            throw new IOException("The answer is no PDU.");
        }

        byte[] body = new byte[length];
        stream.ReadExactly(body);
        return PduCodec.Decode(type, body);
    }
}
