using Org.BouncyCastle.Tls;

namespace MiniPacs.Tls;

/// <summary>What a server made of a second hello on an established connection.</summary>
/// <param name="Transcript">The first handshake, and any fatal alert.</param>
/// <param name="WasAsked">False if the first handshake failed, so that no second hello was sent.</param>
/// <param name="Agreed">The server answered with a hello of its own.</param>
/// <param name="Declined">The server answered with the warning no_renegotiation.</param>
public sealed record RenegotiationAnswer(TlsTranscript Transcript, bool WasAsked, bool Agreed, bool Declined);

/// <summary>
/// A client that finishes a handshake from before TLS 1.3 and then sends a second hello. The engine cannot renegotiate, so the
/// server's first answer is all that is read.
/// </summary>
/// <param name="handshake">The first handshake.</param>
internal sealed class RenegotiatingClient(Handshake handshake) : TlsClientProtocol
{
    private ClientHello? firstHello;
    private byte[]? secondHello;
    private bool wasAsked;
    private bool agreed;
    private bool declined;

    public async Task<RenegotiationAnswer> RunAsync(Stream transport, CancellationToken cancellationToken)
    {
        byte[] buffer = new byte[TlsRecord.MaxLength];
        try
        {
            Connect(new ClientRole(handshake));
            while (!agreed && !declined && !IsClosed)
            {
                if (secondHello is not null && !wasAsked)
                {
                    SafeWriteRecord(ContentType.handshake, secondHello, 0, secondHello.Length);
                    wasAsked = true;
                }

                while (GetAvailableOutputBytes() > 0)
                {
                    int count = ReadOutput(buffer, 0, buffer.Length);
                    await transport.WriteAsync(buffer.AsMemory(0, count), cancellationToken);
                }

                int received = await transport.ReadAsync(buffer, cancellationToken);
                if (received == 0)
                {
                    break;
                }

                OfferInput(buffer, 0, received);
            }
        }
        catch (IOException)
        {
            // The transcript has the alert, if there was one.
        }
        finally
        {
            handshake.Crypto.Dispose();
        }

        return new RenegotiationAnswer(handshake.Transcript, wasAsked, agreed, declined);
    }

    protected override void SendClientHelloMessage()
    {
        ProbeMark.AddTo(m_clientHello.Random);
        firstHello = m_clientHello;
        if (handshake.Plan.OmitsRenegotiationInfo)
        {
            m_clientHello = WithoutSignallingSuite(m_clientHello.Random, m_clientHello.Extensions);
        }

        handshake.Transcript.Step = TlsStep.ClientHello;
        base.SendClientHelloMessage();
    }

    protected override ServerHello ReceiveServerHelloMessage(MemoryStream buf)
    {
        ServerHello hello = base.ReceiveServerHelloMessage(buf);
        handshake.NoteServerHello(hello, hello.Version.FullVersion);
        return hello;
    }

    protected override void CompleteHandshake()
    {
        // The engine forgets the verify data as it completes, and a secure second hello must quote it (RFC 5746 3.5).
        SecurityParameters parameters = Context.SecurityParameters;
        var extensions = new Dictionary<int, byte[]>(firstHello!.Extensions);
        if (parameters.IsSecureRenegotiation)
        {
            extensions[ExtensionType.renegotiation_info] = TlsUtilities.EncodeOpaque8(parameters.LocalVerifyData);
        }

        using var body = new MemoryStream();
        byte[] random = handshake.Crypto.GenerateNonce(firstHello.Random.Length);
        WithoutSignallingSuite(random, extensions).Encode(Context, body);
        secondHello = [(byte)HandshakeType.client_hello, .. TlsUtilities.EncodeOpaque24(body.ToArray())];
        base.CompleteHandshake();
    }

    protected override void HandleHandshakeMessage(short type, HandshakeMessageInput buf)
    {
        if (wasAsked)
        {
            agreed |= type == HandshakeType.server_hello;
            return;
        }

        base.HandleHandshakeMessage(type, buf);
    }

    protected override void HandleAlertWarningMessage(short alertDescription)
    {
        if (alertDescription == AlertDescription.no_renegotiation)
        {
            declined = true;
            return;
        }

        base.HandleAlertWarningMessage(alertDescription);
    }

    private ClientHello WithoutSignallingSuite(byte[] random, IDictionary<int, byte[]> extensions)
    {
        int[] suites = Array.FindAll(firstHello!.CipherSuites, code => code != CipherSuite.TLS_EMPTY_RENEGOTIATION_INFO_SCSV);
        return new ClientHello(firstHello.Version, random, sessionID: [], cookie: null, suites, extensions, bindersSize: 0);
    }
}
