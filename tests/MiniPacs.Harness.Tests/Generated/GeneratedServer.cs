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
    private readonly Availability availability;
    private readonly Task serving;

    public GeneratedServer(PeerDesign design, SimulatedClock clock)
    {
        this.design = design;
        availability = new Availability(design, clock);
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

    /// <summary>Turns the bytes of a C-ECHO-RQ into those of its response, without the product's DIMSE code.</summary>
    private static DataTransfer EchoResponse(Pdv request)
    {
        // An element has a tag, a length of four bytes, and its value. Each number has its low byte first.
        const int ElementNumberOffset = 2;
        const int ValueOffset = 8;
        const byte ResponseBit = 0x80;
        const byte MessageIdBeingRespondedTo = 0x20;
        byte[] commandFieldHeader = [0, 0, 0x00, 0x01, 2, 0, 0, 0];
        byte[] messageIdHeader = [0, 0, 0x10, 0x01, 2, 0, 0, 0];
        byte[] successStatus = [0, 0, 0x00, 0x09, 2, 0, 0, 0, 0, 0];

        // The first element is the length of the others.
        byte[] command = [.. request.Data.Span, .. successStatus];
        command[ValueOffset] += (byte)successStatus.Length;
        command[command.AsSpan().IndexOf(commandFieldHeader) + ValueOffset + 1] = ResponseBit;
        command[command.AsSpan().IndexOf(messageIdHeader) + ElementNumberOffset] = MessageIdBeingRespondedTo;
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
        bool isAvailable = availability.Admits();
        if (!isAvailable && design.WhenUnavailable == RefusalStyle.CloseAtOnce)
        {
            return;
        }

        bool failed = true;
        try
        {
            availability.PauseIfSlow();
            byte[] first = new byte[1];
            socket.Receive(first, SocketFlags.Peek);
            if (first[0] == AssociateRequestType)
            {
                failed = !design.Has(Defect.PlainDicom);
                if (isAvailable && !failed)
                {
                    ServeDicom(stream, isCongested: false);
                }

                return;
            }

            var tls = new GeneratedTls(design, isAvailable);
            var protocol = new TlsServerProtocol(stream);
            protocol.Accept(new Role(design, tls, isAvailable));
            failed = tls.ClosesAfterHandshake;
            if (!failed)
            {
                ServeDicom(protocol.Stream, isCongested: !isAvailable);
            }
        }
        catch (Exception e) when (e is IOException or SocketException)
        {
            // Many handshakes are meant to fail, and the client may leave at any time.
        }
        finally
        {
            if (isAvailable)
            {
                availability.Ended(failed);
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

            availability.PauseIfSlow();
            stream.Write(PduCodec.Encode(answer));
        }
    }

    private sealed class Role(PeerDesign design, GeneratedTls tls, bool isAvailable) : AbstractTlsServer(tls)
    {
        private bool IsAnonymous => m_selectedCipherSuite == CipherSuite.TLS_ECDH_anon_WITH_AES_128_CBC_SHA;

        public override void NotifyClientVersion(ProtocolVersion clientVersion)
        {
            if (!isAvailable && design.WhenUnavailable == RefusalStyle.AlertAtOnce)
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
