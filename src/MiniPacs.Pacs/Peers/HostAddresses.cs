using System.Net;
using System.Net.Sockets;

namespace MiniPacs.Pacs;

/// <summary>
/// The addresses of the hosts in a device list. Each name is looked up at most once in a few seconds, however many ask for it.
/// </summary>
/// <param name="lookUp">Asks the system for a name's addresses.</param>
/// <param name="time">The clock.</param>
public sealed class HostAddresses(Func<string, CancellationToken, Task<IPAddress[]>> lookUp, TimeProvider time)
{
    private static readonly TimeSpan LookupTimeout = TimeSpan.FromSeconds(3);

    /// <summary>It is short, because a device may get another address, and its old one may go to another machine.</summary>
    private static readonly TimeSpan CacheTime = TimeSpan.FromSeconds(10);

    /// <summary>While the name server does not answer, its last answer serves for this long.</summary>
    private static readonly TimeSpan OutageGrace = TimeSpan.FromHours(1);

    private readonly Dictionary<string, Lookup> lookups = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>Whether a peer has one of the addresses. The zone of a link-local address counts only if the list names one.</summary>
    public static bool Include(IEnumerable<IPAddress> addresses, IPAddress peer)
    {
        IPAddress unmapped = Unmapped(peer);
        var withoutZone = new IPAddress(unmapped.GetAddressBytes());
        return addresses.Any(address => address.Equals(unmapped) || address.Equals(withoutZone));
    }

    /// <summary>The addresses of a host, given by number or by name. Empty if it has none, or if no answer came in time.</summary>
    public async ValueTask<IReadOnlyList<IPAddress>> ResolveAsync(string host, CancellationToken cancellationToken)
    {
        if (IPAddress.TryParse(host, out IPAddress? address))
        {
            return [Unmapped(address)];
        }

        Answer answer = await CurrentLookupOf(host).WaitAsync(cancellationToken);
        return answer.Addresses;
    }

    private static IPAddress Unmapped(IPAddress address) => address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address;

    private static bool SaysThatNameIsUnknown(Exception error) =>
        error is ArgumentException or SocketException { SocketErrorCode: SocketError.HostNotFound or SocketError.NoData };

    private Task<Answer> CurrentLookupOf(string host)
    {
        lock (lookups)
        {
            Lookup? last = lookups.GetValueOrDefault(host);
            if (last is not null && time.GetElapsedTime(last.Started) < CacheTime)
            {
                return last.Answer;
            }

            var next = new Lookup(time.GetTimestamp(), LookUpAsync(host, last?.Answer));
            lookups[host] = next;
            return next.Answer;
        }
    }

    private async Task<Answer> LookUpAsync(string host, Task<Answer>? earlier)
    {
        using var timeout = new CancellationTokenSource(LookupTimeout, time);
        try
        {
            // Not every system's resolver can be cancelled, so the waiting is limited too.
            IPAddress[] found = await lookUp(host, timeout.Token).WaitAsync(timeout.Token);
            return new Answer(Array.ConvertAll(found, Unmapped), time.GetTimestamp());
        }
        catch (Exception e) when (SaysThatNameIsUnknown(e))
        {
            return new Answer([], time.GetTimestamp());
        }
        catch (Exception e) when (e is SocketException or OperationCanceledException)
        {
            Answer? last = earlier is null ? null : await earlier;
            if (last is not null && time.GetElapsedTime(last.Received) < OutageGrace)
            {
                return last;
            }

            return new Answer([], time.GetTimestamp());
        }
    }

    private sealed record Lookup(long Started, Task<Answer> Answer);

    private sealed record Answer(IPAddress[] Addresses, long Received);
}
