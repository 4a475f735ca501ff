using Org.BouncyCastle.Tls;
using Org.BouncyCastle.Tls.Crypto;
using Org.BouncyCastle.Tls.Crypto.Impl.BC;

namespace MiniPacs.Tls.Tests;

/// <summary>A TLS 1.2 server with faults that our own cannot be set to have: a 1024-bit prime, and no RFC 5746.</summary>
internal sealed class OldServer(int suite) : DefaultTlsServer(new BcTlsCrypto())
{
    public static async Task<Side> TalkAsync(int suite, TlsSettings client)
    {
        (Stream near, Stream far) = await Wire.PairAsync();
        await using (near)
        {
            Task serving = Task.Factory.StartNew(
                () => new Protocol(near).Accept(new OldServer(suite)), default, TaskCreationOptions.LongRunning, TaskScheduler.Default);
            Side side = await Wire.RunAsync(TlsConnector.Create(client).ConnectAsync(far, Loopback.Host), _ => Task.CompletedTask);
            await serving.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            return side;
        }
    }

    public override TlsDHConfig GetDHConfig() => new(DHStandardGroups.rfc2409_1024);

    public override void NotifySecureRenegotiation(bool secureRenegotiation)
    {
    }

    protected override ProtocolVersion[] GetSupportedVersions() => ProtocolVersion.TLSv12.Only();

    protected override int[] GetSupportedCipherSuites() => [suite];

    protected override TlsCredentialedSigner GetRsaSignerCredentials() => new BcDefaultTlsCredentialedSigner(
        new TlsCryptoParameters(m_context),
        (BcTlsCrypto)Crypto,
        Lab.Rsa.Key.ToBouncyCastle(),
        new Certificate([Crypto.CreateCertificate(Lab.Rsa.Leaf.Der)]),
        SignatureScheme.GetSignatureAndHashAlgorithm(SignatureScheme.rsa_pkcs1_sha256));

    private sealed class Protocol(Stream stream) : TlsServerProtocol(stream)
    {
        protected override ClientHello ReceiveClientHelloMessage(MemoryStream buf)
        {
            ClientHello hello = base.ReceiveClientHelloMessage(buf);
            hello.CipherSuites.AsSpan().Replace(CipherSuite.TLS_EMPTY_RENEGOTIATION_INFO_SCSV, 0);
            return hello;
        }
    }
}
