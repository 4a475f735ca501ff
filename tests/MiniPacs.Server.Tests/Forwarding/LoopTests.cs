using System.Net;
using MiniPacs.Server.Tests.Workflow;
using static MiniPacs.Server.Tests.Forwarding.ForwardingRig;

namespace MiniPacs.Server.Tests.Forwarding;

[Parallelizable(ParallelScope.All)]
public sealed class LoopTests
{
    [TestCase("CT1", "A B", "B A", 1)]
    [TestCase("CT1", "A B C", "B C A", 1)]
    [TestCase("MINIPACS", "MINIPACS MINIPACS", "MINIPACS MINIPACS", 1)]
    [TestCase("MINIPACS", "MINIPACS MINIPACS", "NEXT NEXT", 1)]
    [TestCase("B", "A B", "NEXT NEXT", 4)]
    public async Task A_ring_of_gateways_comes_to_rest(string device, string ownTitles, string nextTitles, int rounds)
    {
        string[] titles = ownTitles.Split(' ');
        int[] ports = [.. titles.Select(_ => Loopback.FreePort())];
        WorkflowRig[] ring = await Task.WhenAll(titles.Select((title, i) => WorkflowRig.StartAsync(options =>
            options.ForwardingTo((nextTitles.Split(' ')[i], ports[(i + 1) % ports.Length])) with
            {
                AeTitle = title,
                Endpoint = new IPEndPoint(IPAddress.Loopback, ports[i]),
            })));
        try
        {
            await ring[0].SendAsync([1, 2], device);

            // Once the last round has come back, an empty outbox shows that no further one has begun.
            await Eventually.TrueAsync(async () => await ring[^1].CountAsync(counts => counts.Sent) >= 2 * rounds);
            foreach (WorkflowRig gateway in ring)
            {
                await gateway.WaitForOutboxAsync("");
            }

            Assert.That(await ring[0].CountAsync(counts => counts.Sent), Is.EqualTo(2 * rounds));
        }
        finally
        {
            await Task.WhenAll(ring.Select(gateway => gateway.DisposeAsync().AsTask()));
        }
    }

    [Test]
    [Peer]
    public async Task What_Orthanc_routes_back_is_not_sent_again_but_what_the_device_resends_is()
    {
        using var folder = new TempFolder();
        string script = folder.Write("route.lua", "function OnStoredInstance(id) SendToModality(id, 'MINIPACS') end");
        using Orthanc orthanc = await Orthanc.StartAsync(
            settings: new Dictionary<string, object> { ["LuaScripts"] = new[] { script }, ["OverwriteInstances"] = true });
        await using WorkflowRig gateway = await StartGatewayAsync(("ORTHANC", orthanc.Port));
        await orthanc.AddModalityAsync("MINIPACS", gateway.Endpoint.Port, tls: false);

        for (int sent = 1; sent <= 2; sent++)
        {
            await gateway.SendAsync([1]);
            await Eventually.TrueAsync(async () => await gateway.CountAsync(counts => counts.Stored) >= 2 * sent, () => gateway.Log);
            await gateway.WaitForOutboxAsync("");
            await Eventually.TrueAsync(async () => await gateway.CountAsync(counts => counts.Sent) >= sent);

            Assert.That(await gateway.CountAsync(counts => counts.Sent), Is.EqualTo(sent));
        }
    }
}
