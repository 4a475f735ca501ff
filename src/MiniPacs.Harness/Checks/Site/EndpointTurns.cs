using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using MiniPacs.Network;

namespace MiniPacs.Harness.Checks;

/// <summary>
/// Lets a few runs go at once, but never two against one address and port. Many servers take one association at a time, so two runs
/// would each find the server busy.
/// </summary>
internal sealed class EndpointTurns(int parallel, TimeSpan lookUpTimeout) : IDisposable
{
    private readonly SemaphoreSlim running = new(parallel);
    private readonly ConcurrentDictionary<(string Host, int Port), SemaphoreSlim> endpoints = new();

    public async Task<T> RunAsync<T>(DicomEndpoint endpoint, Func<Task<T>> run, CancellationToken cancellationToken)
    {
        // All runs take these in the same order, so none waits for another in a circle. The count of runs comes last, so that waiting
        // for a busy endpoint keeps no other device waiting.
        IEnumerable<string> hosts = (await AddressesOfAsync(endpoint.Host, cancellationToken)).Append(endpoint.Host.ToLowerInvariant());
        SemaphoreSlim[] needed =
        [
            .. hosts.Distinct().Order(StringComparer.Ordinal).Select(host => endpoints.GetOrAdd((host, endpoint.Port), _ => new(1))),
            running,
        ];
        var held = new List<SemaphoreSlim>();
        try
        {
            foreach (SemaphoreSlim semaphore in needed)
            {
                await semaphore.WaitAsync(cancellationToken);
                held.Add(semaphore);
            }

            return await Task.Run(run, cancellationToken);
        }
        finally
        {
            held.ForEach(semaphore => semaphore.Release());
        }
    }

    public void Dispose()
    {
        foreach (SemaphoreSlim semaphore in endpoints.Values.Append(running))
        {
            semaphore.Dispose();
        }
    }

    /// <summary>Two rows may name one machine differently. A name that cannot be looked up is left for its run to report.</summary>
    private async Task<IEnumerable<string>> AddressesOfAsync(string host, CancellationToken cancellationToken)
    {
        try
        {
            IPAddress[] addresses = await Dns.GetHostAddressesAsync(host, cancellationToken).WaitAsync(lookUpTimeout, cancellationToken);
            return addresses.Select(address => $"{(address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address)}");
        }
        catch (Exception e) when (e is SocketException or TimeoutException or ArgumentException)
        {
            return [];
        }
    }
}
