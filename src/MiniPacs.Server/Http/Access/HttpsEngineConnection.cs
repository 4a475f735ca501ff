using System.IO.Pipelines;
using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core.Features;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>An HTTPS connection whose TLS is the DICOM port's engine, in the forms in which Kestrel expects its own.</summary>
internal sealed class HttpsEngineConnection(TlsConnection tls)
    : IDuplexPipe, ITlsConnectionFeature, ITlsHandshakeFeature, ITlsApplicationProtocolFeature
{
    private const int BufferSize = 32 * 1024;

    public PipeReader Input { get; } = PipeReader.Create(tls, new StreamPipeReaderOptions(bufferSize: BufferSize, leaveOpen: true));

    public PipeWriter Output { get; } = PipeWriter.Create(tls, new StreamPipeWriterOptions(minimumBufferSize: BufferSize, leaveOpen: true));

    public ReadOnlyMemory<byte> ApplicationProtocol { get; } = Encoding.ASCII.GetBytes(tls.Transcript.Alpn ?? "");

    public SslProtocols Protocol => tls.Transcript.Version == "1.3" ? SslProtocols.Tls13 : SslProtocols.Tls12;

    public TlsCipherSuite? NegotiatedCipherSuite => Enum.Parse<TlsCipherSuite>(tls.Transcript.CipherSuite!);

    /// <summary>Stays null: the client's chain is in <see cref="HttpsClient"/>.</summary>
    public X509Certificate2? ClientCertificate { get; set; }

#pragma warning disable SYSLIB0058 // The interface still has these members, which the suite has replaced.
    public CipherAlgorithmType CipherAlgorithm => CipherAlgorithmType.None;

    public HashAlgorithmType HashAlgorithm => HashAlgorithmType.None;

    public ExchangeAlgorithmType KeyExchangeAlgorithm => ExchangeAlgorithmType.None;
#pragma warning restore SYSLIB0058

    public int CipherStrength => 0;

    public int HashStrength => 0;

    public int KeyExchangeStrength => 0;

    /// <summary>Runs the handshake, and then lets <paramref name="http"/> serve the connection.</summary>
    /// <exception cref="TlsFailureException">The handshake failed.</exception>
    public static async Task RunAsync(ConnectionContext connection, TlsAcceptor acceptor, ConnectionDelegate http)
    {
        IDuplexPipe socket = connection.Transport;
        CancellationToken stopping =
            connection.Features.GetRequiredFeature<IConnectionLifetimeNotificationFeature>().ConnectionClosedRequested;
        await using TlsConnection tls = await acceptor.AcceptHttpsAsync(new PipeStream(socket), stopping);
        var secured = new HttpsEngineConnection(tls);
        connection.Features.GetRequiredFeature<HttpsClient>().Chain = tls.Transcript.PeerChain;
        connection.Features.Set<ITlsConnectionFeature>(secured);
        connection.Features.Set<ITlsHandshakeFeature>(secured);
        connection.Features.Set<ITlsApplicationProtocolFeature>(secured);
        connection.Transport = secured;
        try
        {
            await http(connection);
        }
        finally
        {
            connection.Transport = socket;
            await secured.CompleteAsync();
        }
    }

    public Task<X509Certificate2?> GetClientCertificateAsync(CancellationToken cancellationToken) => Task.FromResult(ClientCertificate);

    private async Task CompleteAsync()
    {
        await Input.CompleteAsync();
        try
        {
            await Output.CompleteAsync();
        }
        catch (Exception e) when (e is IOException or OperationCanceledException)
        {
            // The client is gone, and with it the need for the last bytes.
        }
    }

    /// <summary>The socket's two pipes as one stream. Kestrel closes them.</summary>
    private sealed class PipeStream(IDuplexPipe pipes) : OneWayStream
    {
        private readonly Stream input = pipes.Input.AsStream(leaveOpen: true);
        private readonly Stream output = pipes.Output.AsStream(leaveOpen: true);

        public override bool CanRead => true;

        public override bool CanWrite => true;

        public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
            input.ReadAsync(buffer, cancellationToken);

        public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default) =>
            output.WriteAsync(buffer, cancellationToken);

        public override int Read(byte[] buffer, int offset, int count) => input.Read(buffer, offset, count);

        public override void Write(byte[] buffer, int offset, int count) => output.Write(buffer, offset, count);

        public override void Flush() => output.Flush();
    }
}
