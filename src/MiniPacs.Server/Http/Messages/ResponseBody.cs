using System.Buffers;
using Microsoft.AspNetCore.Http;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>
/// An answer on its way out. It holds back one block, so that a short answer gets a Content-Length and an early fault still
/// gets its status, and it drops a client that stops reading. Only the asynchronous writes send.
/// </summary>
internal sealed class ResponseBody(HttpContext http, ServerContext context) : OneWayStream
{
    private const int BlockSize = 32 * 1024;
    private const int LargestWrite = 256 * 1024;

    private readonly ArrayBufferWriter<byte> held = new();

    public override bool CanRead => false;

    public override bool CanWrite => true;

    public override void Write(ReadOnlySpan<byte> buffer) => held.Write(buffer);

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override async ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        if (held.WrittenCount + buffer.Length <= BlockSize)
        {
            held.Write(buffer.Span);
            return;
        }

        if (HttpMethods.IsHead(http.Request.Method))
        {
            throw new HeadersCompleteException();
        }

        await SendAsync(held.WrittenMemory);
        held.ResetWrittenCount();
        await SendAsync(buffer);
    }

    public override Task WriteAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        WriteAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    /// <summary>Sends what is held, if that is more than a block.</summary>
    public override Task FlushAsync(CancellationToken cancellationToken) =>
        WriteAsync(ReadOnlyMemory<byte>.Empty, cancellationToken).AsTask();

    /// <summary>Sends the rest of the answer.</summary>
    public async Task CompleteAsync()
    {
        if (!http.Response.HasStarted)
        {
            http.Response.ContentLength = held.WrittenCount;
        }

        await SendAsync(held.WrittenMemory);
    }

    /// <summary>Sends a whole answer that is in memory.</summary>
    public Task SendAllAsync(string mediaType, ReadOnlyMemory<byte> content)
    {
        http.Response.ContentType = mediaType;
        http.Response.ContentLength = content.Length;
        return SendAsync(content);
    }

    private async Task SendAsync(ReadOnlyMemory<byte> bytes)
    {
        HttpConnection connection = http.Features.Get<HttpConnection>()!;
        while (!bytes.IsEmpty)
        {
            // Kestrel takes writes to a client that has gone without complaint, and a whole study would be read for nobody.
            http.RequestAborted.ThrowIfCancellationRequested();
            int count = Math.Min(bytes.Length, LargestWrite);
            using var stall = new CancellationTokenSource(context.Association.DimseTimeout, context.Time);
            connection.BeginWait();
            try
            {
                await http.Response.Body.WriteAsync(bytes[..count], stall.Token);
            }
            catch (OperationCanceledException) when (stall.IsCancellationRequested)
            {
                throw HttpProblem.Stalled("took", context.Association.DimseTimeout);
            }
            finally
            {
                connection.EndWait(count);
            }

            bytes = bytes[count..];
        }
    }
}
