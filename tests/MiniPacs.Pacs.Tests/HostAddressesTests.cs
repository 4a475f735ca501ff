using System.Net;
using System.Net.Sockets;
using Microsoft.Extensions.Time.Testing;

namespace MiniPacs.Pacs.Tests;

public class HostAddressesTests
{
    private static readonly IPAddress First = IPAddress.Parse("127.0.0.5");
    private static readonly IPAddress Second = IPAddress.Parse("127.0.0.6");

    private FakeTimeProvider time;
    private HostAddresses addresses;
    private Func<Task<IPAddress[]>> answer;
    private int lookups;

    [SetUp]
    public void CreateCache()
    {
        time = new FakeTimeProvider();
        lookups = 0;
        answer = () => Task.FromResult(new[] { First.MapToIPv6() });
        addresses = new HostAddresses(LookUpAsync, time);
    }

    [Test]
    public async Task A_name_is_looked_up_again_only_after_some_seconds()
    {
        await ResolveAsync();
        answer = () => Task.FromResult(new[] { Second });
        Assert.That(await ResolveAsync(), Is.EqualTo(new[] { First }));

        time.Advance(TimeSpan.FromSeconds(10));

        Assert.That(await ResolveAsync(), Is.EqualTo(new[] { Second }));
        Assert.That(lookups, Is.EqualTo(2));
    }

    [Test]
    public async Task A_name_server_that_never_answers_is_asked_once_and_given_up_on()
    {
        answer = () => new TaskCompletionSource<IPAddress[]>().Task;
        Task<IReadOnlyList<IPAddress>>[] waiting = [ResolveAsync(), ResolveAsync()];

        time.Advance(TimeSpan.FromSeconds(3));

        Assert.That(await Task.WhenAll(waiting), Is.All.Empty);
        Assert.That(lookups, Is.EqualTo(1));
    }

    [TestCase(SocketError.TryAgain, 59, true)]
    [TestCase(SocketError.TryAgain, 61, false)]
    [TestCase(SocketError.HostNotFound, 1, false)]
    public async Task The_last_answer_outlasts_an_outage_for_an_hour_but_not_the_removal_of_the_name(
        SocketError error, int minutes, bool isKept)
    {
        await ResolveAsync();
        answer = () => Task.FromException<IPAddress[]>(new SocketException((int)error));

        time.Advance(TimeSpan.FromMinutes(minutes));

        Assert.That((await ResolveAsync()).Contains(First), Is.EqualTo(isKept));
    }

    [TestCase("fe80::1", "fe80::1%3", true)]
    [TestCase("fe80::1%3", "fe80::1%3", true)]
    [TestCase("fe80::1%2", "fe80::1%3", false)]
    [TestCase("127.0.0.5", "::ffff:127.0.0.5", true)]
    public void Addresses_are_compared_by_what_they_mean(string listed, string peer, bool expected) =>
        Assert.That(HostAddresses.Include([IPAddress.Parse(listed)], IPAddress.Parse(peer)), Is.EqualTo(expected));

    private Task<IReadOnlyList<IPAddress>> ResolveAsync() => addresses.ResolveAsync("ct.example.org", CancellationToken.None).AsTask();

    private Task<IPAddress[]> LookUpAsync(string host, CancellationToken cancellationToken)
    {
        lookups++;
        return answer();
    }
}
