using System.Diagnostics.CodeAnalysis;
using System.Net.Sockets;
using System.Runtime.CompilerServices;

namespace MiniPacs.Tls;

/// <summary>
/// A TLS connection after its handshake. One reader and one writer may use it at once, asynchronously. Reads are buffered; each
/// write goes to the transport at once and in as few pieces as possible.
/// </summary>
[SuppressMessage("Naming", "CA1710", Justification = "It is a connection with a transcript first, and a stream second.")]
public sealed class TlsConnection : Stream
{
    private const int DrainBufferLength = 4096;

    /// <summary>How long a last alert may take to reach a peer that does not hang up by itself.</summary>
    private static readonly TimeSpan ClosingTimeout = TimeSpan.FromSeconds(1);

    private readonly Stream transport;
    private readonly Handshake handshake;
    private readonly RecordLayer records;
    private readonly SemaphoreSlim reading = new(1, 1);

    /// <summary>The failure that a read has made of the connection's end, for a write that has failed for the same reason.</summary>
    private TlsFailureException? lateRefusal;

    private int disposed;

    private TlsConnection(Stream transport, Handshake handshake)
    {
        this.transport = transport;
        this.handshake = handshake;
        records = new RecordLayer(transport, handshake);
    }

    public TlsTranscript Transcript => handshake.Transcript;

    public override bool CanRead => true;

    public override bool CanWrite => true;

    public override bool CanSeek => false;

    public override long Length => throw new NotSupportedException();

    public override long Position
    {
        get => throw new NotSupportedException();
        set => throw new NotSupportedException();
    }

    /// <summary>Whether an end of the connection now may be a refusal. A server that closes in good order has accepted us.</summary>
    private bool EndNeedsExplaining =>
        handshake.HasJustDeclinedRenegotiation || (handshake.AwaitsVerdict && !Transcript.CloseNotifyReceived);

    /// <summary>
    /// Returns 0 once the peer has closed, with or without close_notify: the protocol above knows where its messages end.
    /// </summary>
    /// <exception cref="TlsFailureException">The peer sent a fatal alert, or a damaged record.</exception>
    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        await reading.WaitAsync(cancellationToken);
        try
        {
            while (!buffer.IsEmpty)
            {
                int count = records.Open(buffer.Span);
                if (count > 0)
                {
                    return count;
                }

                if (records.Failure is { } failure)
                {
                    await EndWithAlertAsync();
                    throw failure;
                }

                if (records.HasOutput)
                {
                    // Our refusal to renegotiate, for which the peer is waiting.
                    await records.SendQueuedAsync(cancellationToken);
                }

                bool hasMoreInput = !records.IsInputClosed && await records.ReceiveAsync(cancellationToken);
                if (!hasMoreInput)
                {
                    records.ReturnInput();
                    if (EndNeedsExplaining)
                    {
                        lateRefusal = Diagnosis.OfClose(handshake);
                        throw lateRefusal;
                    }

                    break;
                }
            }

            return 0;
        }
        catch (IOException e) when (EndNeedsExplaining && e is not TlsFailureException && disposed == 0)
        {
            lateRefusal = Diagnosis.OfClose(handshake, e);
            throw lateRefusal;
        }
        finally
        {
            reading.Release();
        }
    }

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        if (handshake.AwaitsVerdict)
        {
            return WriteBeforeVerdictAsync(buffer, cancellationToken);
        }

        return records.SendAsync(buffer, cancellationToken);
    }

    public override Task<int> ReadAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        ReadAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    public override Task WriteAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        WriteAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    public override Task FlushAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public override void Flush()
    {
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException("Use ReadAsync.");

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException("Use WriteAsync.");

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    /// <summary>Sends close_notify and closes the transport. <see cref="Stream.Dispose()"/> drops the connection without it.</summary>
    public override async ValueTask DisposeAsync()
    {
        if (Interlocked.Exchange(ref disposed, 1) == 0)
        {
            records.Close();
            await TryAsync(records.SendQueuedAsync);
            await records.DisposeAsync();

            // A read that is still under way keeps its buffer.
            if (reading.Wait(millisecondsTimeout: 0))
            {
                records.ReturnInput();
                reading.Release();
            }
        }

        await base.DisposeAsync();
    }

    internal static async Task<TlsConnection> EstablishAsync(Stream transport, Handshake handshake, CancellationToken cancellationToken)
    {
        using var deadline = new CancellationTokenSource(handshake.Plan.Timeout, handshake.Plan.Time);
        using CancellationTokenRegistration link = cancellationToken.Register(deadline.Cancel);
        try
        {
            var connection = new TlsConnection(transport, handshake);
            await connection.HandshakeAsync(deadline.Token);
            return connection;
        }
        catch (Exception e)
        {
            handshake.Crypto.Dispose();
            await transport.DisposeAsync();
            cancellationToken.ThrowIfCancellationRequested();
            if (e is OperationCanceledException)
            {
                throw Diagnosis.OfTimeout(handshake);
            }

            if (e is IOException and not TlsFailureException)
            {
                throw Diagnosis.OfClose(handshake, e);
            }

            throw;
        }
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            disposed = 1;
            records.Abandon();
            transport.Dispose();
        }

        base.Dispose(disposing);
    }

    /// <summary>Does a last read or write, within a short time. It is no error if the peer has gone already.</summary>
    private static async ValueTask TryAsync(Func<CancellationToken, ValueTask> action)
    {
        using var limit = new CancellationTokenSource(ClosingTimeout);
        try
        {
            await action(limit.Token);
        }
        catch (Exception e) when (e is IOException or SocketException or OperationCanceledException or ObjectDisposedException)
        {
            // The connection is ending anyway.
        }
    }

    private async Task HandshakeAsync(CancellationToken cancellationToken)
    {
        while (Transcript.Step != TlsStep.Established)
        {
            await SendFlightAsync(cancellationToken);
            if (!await records.ReceiveAsync(cancellationToken))
            {
                throw Diagnosis.OfClose(handshake);
            }

            records.Open([]);
            if (records.Failure is { } failure)
            {
                await EndWithAlertAsync();
                throw failure;
            }
        }

        await SendFlightAsync(cancellationToken);
    }

    private async ValueTask SendFlightAsync(CancellationToken cancellationToken)
    {
        try
        {
            await records.SendQueuedAsync(cancellationToken);
        }
        catch (IOException)
        {
            // The peer has hung up. The next read finds its alert, or the end of the stream.
        }
    }

    private async ValueTask WriteBeforeVerdictAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken)
    {
        try
        {
            await records.SendAsync(buffer, cancellationToken);
        }
        catch (IOException e) when (e is not TlsFailureException)
        {
            // The server hung up while we wrote, and its alert may be waiting to be read.
            await TryAsync(async token => _ = await ReadAsync(new byte[1], token));
            if ((records.Failure ?? lateRefusal) is { } failure)
            {
                throw failure;
            }

            throw;
        }
    }

    /// <summary>
    /// Sends our alert, then reads until the peer hangs up. Closing a socket with unread bytes resets the connection, and a peer
    /// that is still writing would then see the reset in place of the alert.
    /// </summary>
    private async ValueTask EndWithAlertAsync()
    {
        // A peer that has sent a fatal alert reads nothing more.
        if (Transcript.AlertReceived is null)
        {
            await TryAsync(SendAlertAndDrainAsync);
        }
    }

    private async ValueTask SendAlertAndDrainAsync(CancellationToken cancellationToken)
    {
        if (records.HasOutput)
        {
            await records.SendQueuedAsync(cancellationToken);
        }
        else if (handshake.Plan.IsServer && Transcript.Step <= TlsStep.ClientHello)
        {
            // The engine stays silent until it has read a hello. An alert tells a plain client what kind of port this is.
            Transcript.AlertSent ??= TlsNames.Alert(Org.BouncyCastle.Tls.AlertDescription.unexpected_message);
            await transport.WriteAsync(TlsRecord.UnexpectedMessageAlert, cancellationToken);
        }
        else if (Transcript.AlertSent is null)
        {
            return;
        }

        if (transport is NetworkStream network)
        {
            network.Socket.Shutdown(SocketShutdown.Send);
        }

        byte[] ignored = new byte[DrainBufferLength];
        int count;
        do
        {
            count = await transport.ReadAsync(ignored, cancellationToken);
        }
        while (count > 0);
    }
}
