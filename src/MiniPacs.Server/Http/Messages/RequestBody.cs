using Microsoft.AspNetCore.Http;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>A request's body, whose sender may stall for only so long.</summary>
internal sealed class RequestBody(HttpContext http, ServerContext context) : OneWayStream
{
    public override bool CanRead => true;

    public override bool CanWrite => false;

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        using var stall = new CancellationTokenSource(context.Association.DimseTimeout, context.Time);
        HttpConnection connection = http.Features.Get<HttpConnection>()!;
        int count = 0;
        connection.BeginWait();
        try
        {
            count = await http.Request.Body.ReadAsync(buffer, stall.Token);
            return count;
        }
        catch (OperationCanceledException) when (stall.IsCancellationRequested)
        {
            throw HttpProblem.Stalled("sent", context.Association.DimseTimeout);
        }
        finally
        {
            connection.EndWait(count);
        }
    }

    public override Task<int> ReadAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        ReadAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();
}
