using System.Net;
using System.Text;
using MiniPacs.Archive;

namespace MiniPacs.Pacs.Tests;

/// <summary>Who a connection is taken for, and what it means. SiteStatusTests makes the same connections with real peers.</summary>
public sealed class BoardServiceTests
{
    private const string List = """
        name,aet,host,port,tls
        ct1,CT1,10.0.0.1,,yes
        "mr, left",MR1,mr1.example,,yes
        us1,US1,10.0.0.9,,no
        us2,US2,10.0.0.9,,yes
        printer,PRINT,10.0.0.5,104,yes
        """;

    private static readonly DateTimeOffset Now = DateTimeOffset.UtcNow;
    private static readonly JournalTlsOffer Offer = new(["1.3"], ["TLS_AES_128_GCM_SHA256"]);

    [Test]
    public async Task Each_device_has_the_state_of_its_latest_connection_and_strangers_are_no_progress()
    {
        DeviceBoard board = await BoardAsync(
            Plain("CT1", "10.0.0.1"), Tls("CT1", "10.0.0.1", "CN=ct1", days: 10),
            Tls("MR1", "10.0.0.2", @"CN=mr\, left"), Plain("MR1", "10.0.0.2"),
            Plain("us1", "10.0.0.9"), Tls("VISITOR", "10.0.0.77", "CN=visitor"));

        Assert.That(board.Listed.Select(device => device.State), Is.EqualTo(new[] { "tls", "plain", "plain", "never-seen", "never-seen" }));
        Assert.That(board.Listed.Select(device => device.TlsVersion), Is.EqualTo(new[] { "1.3", null, null, null, null }));
        Assert.That(board.Unlisted.Select(caller => (caller.Name, caller.Aet)), Is.EqualTo(new[] { ((string)null, "VISITOR") }));
        Assert.That(board.Summary(), Is.EqualTo("5 devices: 1 on TLS, 2 plain (1 as listed), 0 failing, 2 never seen. 1 caller not listed. "
            + "Certificates: 0 expired, 1 expiring within 30 days."));
    }

    [TestCase(AssociationOutcome.Open, "tls", null)]
    [TestCase(AssociationOutcome.Aborted, "tls", null)]
    [TestCase(AssociationOutcome.Rejected, "failing", "rejected")]
    public async Task An_association_counts_once_it_is_accepted(string outcome, string state, string? cause)
    {
        DeviceBoard board = await BoardAsync(Tls("CT1", "10.0.0.1", "CN=ct1") with { Outcome = outcome });

        Assert.That((board.Listed[0].State, board.Listed[0].Cause), Is.EqualTo((state, cause)));
    }

    [Test]
    public async Task A_failed_handshake_is_known_by_its_certificate_before_its_address()
    {
        DeviceBoard board = await BoardAsync(
            Tls("CT1", "10.0.0.1", "CN=ct1"), Failed("10.0.0.1", "expired", @"O=CN\=ct1\, CN=ct1, CN=MR\, Left", days: -1));

        Assert.That(board.Listed[0].State, Is.EqualTo("tls"));
        Assert.That(board.Listed[1], Has.Property("Cause").EqualTo("expired").And.Property("CertificateState").EqualTo("expired"));
        Assert.That(board.Listed[1].TlsVersion, Is.Null);
    }

    [Test]
    public async Task Without_a_list_a_certificate_is_known_by_the_title_that_it_came_with()
    {
        DeviceBoard board =
            await BoardAsync(list: null, [Tls("CT1", "10.0.0.1", "CN=SN 4711"), Failed("10.0.0.3", "expired", "CN=SN 4711", days: -1)]);

        Assert.That(board.Unlisted.Select(caller => (caller.Aet, caller.Cause)), Is.EqualTo(new[] { ("CT1", "expired") }));
    }

    [Test]
    public async Task A_plain_attempt_at_the_TLS_port_is_known_by_an_address_or_host_name_that_only_one_device_has()
    {
        DeviceBoard board = await BoardAsync(PlainToTls("10.0.0.1"), PlainToTls("10.0.0.2"), PlainToTls("10.0.0.9"));

        Assert.That(board.Listed.Select(device => device.Cause), Is.EqualTo(new[] { "plain-to-tls", "plain-to-tls", null, null, null }));
        Assert.That(board.Unlisted.Single(), Has.Property("Aet").Null.And.Property("Notes").Some.Contains("'US1', 'US2'"));
    }

    [TestCase("US2", "10.0.0.9", "us2")]
    [TestCase("us2", "10.0.0.1", "us2")]
    [TestCase("ECHOSCU", "10.0.0.1", "ct1")]
    [TestCase("ECHOSCU", "10.0.0.9", null)]
    [TestCase("VISITOR", "10.0.0.1", null)]
    public async Task A_plain_attempt_at_the_TLS_port_is_known_by_a_known_title_first(string title, string address, string? name)
    {
        DeviceBoard board = await BoardAsync(Tls("VISITOR", address, "CN=visitor"), PlainToTls(address) with { CallingAe = title });

        Assert.That(board.Listed.Concat(board.Unlisted).Single(device => device.State == "failing").Name, Is.EqualTo(name));
    }

    [Test]
    public async Task A_failure_at_a_shared_address_stays_until_all_its_devices_have_succeeded()
    {
        DeviceBoard afterOne = await BoardAsync(PlainToTls("10.0.0.9"), Plain("US1", "10.0.0.9"));
        DeviceBoard afterBoth = await BoardAsync(PlainToTls("10.0.0.9"), Plain("US1", "10.0.0.9"), Tls("US2", "10.0.0.9", "CN=us2"));

        Assert.That((afterOne.Unlisted.Count, afterBoth.Unlisted.Count), Is.EqualTo((1, 0)));
    }

    [Test]
    public async Task Scans_health_checks_and_HTTP_clients_change_nothing()
    {
        AssociationRecord silent = PlainToTls("10.0.0.1") with { Cause = "timeout" };

        DeviceBoard board = await BoardAsync(
            Tls("CT1", "10.0.0.1", "CN=ct1"),
            silent,
            silent with { Cause = null, Step = "association", PeerOffer = Offer, TlsVersion = "1.3" },
            PlainToTls("10.0.0.1") with { OtherProtocol = true },
            Failed("10.0.0.1", "expired", "CN=ct1") with { Protocol = "dicomweb" },
            silent with { Peer = "10.0.0.200:1" });

        Assert.That(board.Listed[0].State, Is.EqualTo("tls"));
        Assert.That(board.Unlisted, Is.Empty);
    }

    [Test]
    public async Task A_check_is_left_out_with_its_failed_handshakes_but_not_with_those_of_others()
    {
        DeviceBoard board = await BoardAsync(
            Failed("10.0.0.1", "expired", "CN=probe") with { FromCheck = true },
            PlainToTls("10.0.0.2"),
            Tls("CT1", "10.0.0.2", "CN=probe") with { FromCheck = true });

        Assert.That(board.Listed.Take(2).Select(device => device.State), Is.EqualTo(new[] { "never-seen", "failing" }));
        Assert.That(board.Unlisted, Is.Empty);
    }

    [Test]
    public async Task An_impostor_is_pointed_out_and_its_certificate_is_not_taken_for_the_devices()
    {
        DeviceBoard board = await BoardAsync(
            Tls("CT1", "10.0.0.1", "CN=ct1", days: 5),
            Failed("10.0.0.66", "self-signed", "CN=ct1", days: 3650),
            Tls("CT1", "10.0.0.66", "CN=other", days: 900) with { Outcome = AssociationOutcome.Rejected, Cause = "title-mismatch" });

        Assert.That((board.Listed[0].Cause, board.Listed[0].CertificateExpires), Is.EqualTo(("title-mismatch", Now.AddDays(5))));
        Assert.That(board.Listed[0].Notes.Single(), Does.Contain("from 10.0.0.66 and not from 10.0.0.1"));
    }

    [Test]
    public async Task A_device_that_only_listens_is_seen_in_outgoing_connections_that_reach_it()
    {
        AssociationRecord sent = Tls("MINIPACS", "10.0.0.5", "CN=printer") with { Outgoing = true, CalledAe = "PRINT" };
        AssociationRecord off = PlainToTls("10.0.0.5") with { Outgoing = true, CalledAe = "PRINT", Cause = null };

        DeviceBoard reached = await BoardAsync(sent, sent with { CalledAe = "NOT-LISTED" });
        DeviceBoard neverReached = await BoardAsync(off);

        Assert.That(reached.Listed[4], Has.Property("State").EqualTo("tls").And.Property("CertificateExpires").Not.Null);
        Assert.That(reached.Unlisted, Is.Empty);
        Assert.That(neverReached.Listed[4], Has.Property("Cause").EqualTo("unreachable").And.Property("LastSeen").Null);
    }

    [Test]
    public async Task A_device_that_receives_on_TLS_but_sends_plain_is_pointed_out()
    {
        DeviceBoard board = await BoardAsync(
            Plain("PRINT", "10.0.0.5"), Tls("MINIPACS", "10.0.0.5", "CN=printer") with { Outgoing = true, CalledAe = "PRINT" });

        Assert.That(board.Listed[4].Notes, Is.EqualTo(new[] { "The last connection from it was plain." }));
    }

    private static Task<DeviceBoard> BoardAsync(params AssociationRecord[] connections) =>
        BoardAsync(DeviceList.Parse(Encoding.UTF8.GetBytes(List), "devices.csv"), connections);

    /// <summary>The board after these connections, which come a second apart.</summary>
    private static async Task<DeviceBoard> BoardAsync(DeviceList list, AssociationRecord[] connections)
    {
        await using PacsRig rig = await PacsRig.OpenAsync();
        foreach ((int index, AssociationRecord connection) in connections.Index())
        {
            rig.Pacs.Archive.Journal.Record(connection with { Id = Guid.NewGuid(), StartedAt = Now.AddSeconds(index) });
        }

        var hosts = new HostAddresses((_, _) => Task.FromResult<IPAddress[]>([IPAddress.Parse("10.0.0.2")]), TimeProvider.System);
        return await new BoardService(rig.Pacs.Archive.Journal, hosts, TimeProvider.System).ReadAsync(list, CancellationToken.None);
    }

    private static AssociationRecord Plain(string title, string address) =>
        new(Guid.Empty, Now, address + ":50000") { CallingAe = title, Outcome = AssociationOutcome.Released, Step = "release" };

    private static AssociationRecord Tls(string title, string address, string subject, int days = 365) => Plain(title, address) with
    {
        TlsVersion = "1.3",
        PeerOffer = Offer,
        PeerChain = [new JournalCertificate(subject, "CN=ca", Now.AddYears(-1), Now.AddDays(days))],
    };

    private static AssociationRecord Failed(string address, string cause, string subject, int days = 365) =>
        Tls(title: null, address, subject, days) with { Outcome = AssociationOutcome.Failed, Step = "client-certificate", Cause = cause };

    private static AssociationRecord PlainToTls(string address) =>
        Plain(title: null, address) with { Outcome = AssociationOutcome.Failed, Step = "connect", Cause = "plain-to-tls" };
}
