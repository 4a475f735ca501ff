using System.Net;
using System.Net.Sockets;
using MiniPacs.Archive;
using MiniPacs.Harness.Faults;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server.Tests.Gateway;

[Parallelizable(ParallelScope.All)]
public class PlainPortTests
{
    private const string Rows = """
        ct-1,CT1,127.0.0.1,,yes
        us-1,US1,127.0.0.1,,no
        us-2,US2,localhost,,no
        us-3,US3,::ffff:127.0.0.1,,no
        us-4,US4,127.0.0.2,,no
        us-5,US5,,,no
        """;

    [Test]
    public async Task Plain_devices_are_admitted_from_their_address_however_it_is_written([Values] bool listensOnIPv6)
    {
        if (listensOnIPv6)
        {
            Loopback.RequireIPv6();
        }

        var endpoint = new IPEndPoint(listensOnIPv6 ? IPAddress.IPv6Any : IPAddress.Loopback, 0);
        await using GatewayRig rig = await GatewayRig.StartAsync(Rows, options => options with { Endpoint = endpoint });

        foreach (string title in new[] { "US1", "us1", "US2", "US3" })
        {
            AssociationRecord entry = await rig.CallPlainAsync(title);
            Assert.That((entry.Outcome, entry.TlsVersion), Is.EqualTo(("released", (string)null)), entry.Message);
        }
    }

    [TestCase("CT1", "tls-required", "row 2 of the device list marks it for TLS")]
    [TestCase("ct1", "tls-required", "row 2 of the device list marks it for TLS")]
    [TestCase("OTHER", "device-not-listed", "'OTHER' called on the plain port, and is not in the device list")]
    [TestCase("US4", "wrong-address", "called from 127.0.0.1, but row 6 of the device list has the host 127.0.0.2")]
    [TestCase("US5", "wrong-address", "row 7 of the device list has no host")]
    public async Task Any_other_caller_is_rejected_with_its_cause_and_a_remedy(string title, string cause, string facts)
    {
        await using GatewayRig rig = await GatewayRig.StartAsync(Rows);

        AssociationRecord entry = await rig.CallPlainAsync(title);

        Assert.That((entry.Outcome, entry.Cause, entry.CallingAe), Is.EqualTo(("rejected", cause, title)));
        Assert.That(entry.Message, Does.Contain(facts));
        Assert.That(entry.Remedy, Is.Not.Null.And.Not.Empty);
    }

    [Test]
    public async Task A_device_that_has_moved_loses_its_open_plain_association_and_others_keep_theirs()
    {
        await using GatewayRig rig = await GatewayRig.StartAsync(Rows);
        await using Association moved = await rig.ConnectPlainAsync("US1");
        await using Association staying = await rig.ConnectPlainAsync("US2");
        await moved.EchoAsync();

        rig.WriteList(Rows.Replace("US1,127.0.0.1,,no", "US1,127.0.0.1,,yes", StringComparison.Ordinal));

        Assert.That((await rig.CallPlainAsync("US1")).Cause, Is.EqualTo("tls-required"));
        Assert.That(() => moved.EchoAsync(), Throws.InstanceOf<DicomNetworkException>());
        Assert.That((await staying.EchoAsync()).Status, Is.EqualTo(DimseStatus.Success));
        AssociationRecord aborted = (await rig.Core.EndedAsync(2)).Single(entry => entry.Outcome == AssociationOutcome.Aborted);
        Assert.That((aborted.CallingAe, aborted.Cause), Is.EqualTo(("US1", "tls-required")));
    }

    [Test]
    public async Task A_plain_port_at_its_limit_leaves_the_TLS_port_open()
    {
        await using GatewayRig rig = await GatewayRig.StartAsync(Rows, options => options with { MaxConnections = 1 });
        await using Association holder = await rig.ConnectPlainAsync("US1");
        Socket[] silent = await Task.WhenAll(Enumerable.Range(0, 20).Select(_ => Loopback.ConnectAsync(rig.PlainPort)));

        AssociationRecord entry = await rig.CallTlsAsync("CT1", "ct-1");

        Assert.That(entry.Outcome, Is.EqualTo("released"));
        Assert.That((await holder.EchoAsync()).Status, Is.EqualTo(DimseStatus.Success));
        Array.ForEach(silent, socket => socket.Dispose());
    }

    [Test]
    public async Task Faults_count_the_associations_of_both_ports()
    {
        var faults = new FaultInjector([Fault.Parse("refuse@2")]);
        await using GatewayRig rig = await GatewayRig.StartAsync(Rows, options => options with { Intercept = faults.Wrap });

        Assert.That((await rig.CallTlsAsync("CT1", "ct-1")).Outcome, Is.EqualTo("released"));
        Assert.That((await rig.CallPlainAsync("US1")).Message, Does.Contain("The fault refuse@2"));
    }

    [Test]
    public void A_plain_port_that_is_in_use_stops_the_start()
    {
        using Socket taken = DicomAcceptor.Listen(new IPEndPoint(IPAddress.Loopback, 0));
        int port = ((IPEndPoint)taken.LocalEndPoint).Port;

        Assert.That(
            () => GatewayRig.StartAsync(Rows, options => options with { PlainPort = port }),
            Throws.InstanceOf<ServerSettingsException>().With.Message.Contains($":{port}: the port is in use"));
    }
}
