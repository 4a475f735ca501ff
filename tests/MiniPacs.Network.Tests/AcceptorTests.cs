using MiniPacs.Dicom;
using MiniPacs.Tls;

namespace MiniPacs.Network.Tests;

[Parallelizable(ParallelScope.All)]
public class AcceptorTests
{
    [Test]
    [Slow]
    public async Task A_stop_lets_a_store_finish_and_closes_the_rest()
    {
        var received = new List<byte[]>();
        TaskCompletionSource begun = Rig.Signal();
        await using var rig = new Rig((request, token) =>
        {
            begun.SetResult();
            return Rig.Collect(received)(request, token);
        });
        using ScriptedPeer silent = await ScriptedPeer.ConnectAsync(rig);
        using ScriptedPeer idle = await ScriptedPeer.AssociateAsync(rig);
        using ScriptedPeer busy = await ScriptedPeer.AssociateAsync(rig);
        await busy.SendAsync(ScriptedPeer.Command(Rig.Store), ScriptedPeer.Data([1, 2], last: false));
        await begun.Task.WaitAsync(Rig.Patience);

        Task stop = rig.Acceptor.StopAsync();
        Assert.That(await idle.ReceiveAsync(), Is.TypeOf<Abort>());
        Assert.That(await silent.ReceiveAsync(), Is.Null);
        Assert.That(stop.IsCompleted, Is.False);
        await busy.SendAsync(ScriptedPeer.Data([3, 4]));

        Assert.That((await busy.ReceiveCommandAsync()).Status, Is.EqualTo(DimseStatus.Success));
        await stop.WaitAsync(Rig.Patience);
        Assert.That(received.Single(), Is.EqualTo(new byte[] { 1, 2, 3, 4 }));
    }

    [Test]
    public async Task A_rejection_is_explained_on_both_sides()
    {
        await using var rig = new Rig(options: new() { Negotiate = new AcceptPolicy { CalledTitles = ["PACS"] }.NegotiateAsync });

        DicomNetworkException error = Assert.ThrowsAsync<DicomNetworkException>(() => rig.ConnectAsync());

        Assert.That(error.Message, Does.Contain("called AE title not recognized").And.Contain("--call"));
        Assert.That(error.IsTransient, Is.False);
        Assert.That((await rig.NextEndAsync()).Message, Does.Contain("called 'CALLED'").And.Contain("PACS"));
    }

    [Test]
    public async Task A_refusal_is_among_the_warnings_but_not_among_what_was_tolerated()
    {
        await using var rig = new Rig((request, _) =>
        {
            request.Association.NoteRefusal("refused");
            request.Association.Warn("tolerated");
            return new(request.Reply(DimseStatus.Success));
        });
        await using Association client = await rig.ConnectAsync();

        await client.EchoAsync();
        await client.ReleaseAsync();

        ConnectionRecord record = await rig.NextEndAsync();
        Assert.That(record.Warnings, Is.EqualTo(new[] { "refused", "tolerated" }));
        Assert.That(record.Tolerated, Is.EqualTo(new[] { "tolerated" }));
    }

    [Test]
    public async Task A_busy_port_and_a_closed_one_are_explained()
    {
        await using var rig = new Rig();
        Assert.That(() => DicomAcceptor.Start(new() { Endpoint = rig.Acceptor.Endpoint }),
            Throws.TypeOf<DicomNetworkException>().With.Message.Contain("in use"));

        await rig.Acceptor.StopAsync();
        Assert.That(Assert.ThrowsAsync<DicomNetworkException>(() => rig.ConnectAsync()).Message, Does.Contain("connection refused"));
    }

    [Test]
    public void The_policy_answers_each_context_and_item()
    {
        var policy = new AcceptPolicy
        {
            Supports = uid => uid != "1.3",
            ChooseSyntax = AcceptPolicy.Prefer(["2.2", "2.1"]),
            AnswerExtended = item => item.SopClassUid == "1.1" ? [0] : null,
            MaxOperations = 4,
        };
        var request = new AssociateRequest(
            "A", "B", ProposedContext.Number([("1.1", ["2.1", "2.2"]), ("1.2", ["2.3"]), ("1.3", ["2.1"]), ("1.4", ["2.1"])]))
        {
            User = new()
            {
                Window = new(Invoked: 0, Performed: 2),
                Roles = [new("1.1", Scu: true, Scp: true), new("1.4", Scu: false, Scp: true)],
                Extended = [new("1.1", [1]), new("1.3", [1])],
            },
        };

        var accept = (AssociateAccept)policy.Decide(request);

        Assert.That(accept.Contexts.Select(c => $"{(int)c.Result} {c.TransferSyntax}"), Is.EqualTo(new[] { "0 2.2", "4 ", "3 ", "1 " }));
        Assert.That(accept.User.Window, Is.EqualTo(new OperationsWindow(4, 2)));
        Assert.That(accept.User.Roles, Is.EqualTo(new[] { new RoleSelection("1.1", true, false) }));
        Assert.That(accept.User.Extended.Single().Information, Is.EqualTo(new byte[] { 0 }));
    }

    [Test]
    public async Task Plain_dicom_on_a_tls_port_is_named_and_holds_up_nobody()
    {
        await using var rig = new Rig(options: new() { Tls = Rig.ServerTls() });
        using ScriptedPeer stalled = await ScriptedPeer.ConnectAsync(rig);

        Assert.That(Assert.ThrowsAsync<TlsFailureException>(() => rig.ConnectAsync()).Cause, Is.EqualTo("plain-to-tls"));
        Assert.That((await rig.NextEndAsync()).Cause, Is.EqualTo("plain-to-tls"));

        await using Association client = await rig.ConnectAsync(tls: Rig.ClientTls(TestCertificates.Shared));
        Assert.That((await client.EchoAsync()).Status, Is.EqualTo(DimseStatus.Success));
        Assert.That(rig.Accepted.Single().Tls.PeerCertificate.Subject, Does.Contain("Test client"));
    }

    [Test]
    public async Task TLS_on_a_plain_port_is_named_on_both_sides()
    {
        await using var rig = new Rig();

        TlsFailureException error =
            Assert.ThrowsAsync<TlsFailureException>(() => rig.ConnectAsync(tls: Rig.ClientTls(TestCertificates.Shared)));

        Assert.That(error.Cause, Is.EqualTo("tls-to-plain"));
        Assert.That(await rig.NextEndAsync(), Has.Property("Cause").EqualTo("tls-to-plain").And.Property("Tls").Null);
    }

    [Test]
    [Slow]
    public async Task A_late_refusal_is_a_tls_failure_with_a_full_record()
    {
        await using var rig = new Rig(options: new() { Tls = Rig.ServerTls() });

        Assert.ThrowsAsync<TlsFailureException>(() => rig.ConnectAsync(tls: Rig.ClientTls(TestCertificates.Stranger)));

        ConnectionRecord record = await rig.NextEndAsync();
        Assert.That(
            (record.Outcome, record.Cause, record.Tls.Version), Is.EqualTo((ConnectionOutcome.HandshakeFailed, "unknown-issuer", "1.3")));
    }

    [Test]
    [Peer]
    public async Task Dcmtk_stores_with_its_smallest_pdus_and_a_user_identity([Values] bool tls)
    {
        using var folder = new TempFolder();
        DataSet image = new DataSet().Set(Tags.SOPClassUID, Uids.CTImageStorage).Set(Tags.SOPInstanceUID, "2.25.1")
            .SetBytes(Tags.PixelData, Vr.OW, Rig.Bytes(300_000));
        await DicomFile.SaveAsync(folder["a.dcm"], image);
        var received = new List<byte[]>();
        await using var rig = new Rig(Rig.Collect(received), new() { Tls = tls ? Rig.ServerTls() : null });

        await Tool.SucceedAsync(
            "storescu",
            [.. tls ? TestCertificates.Shared.DcmtkClientFlags : [], "--max-send-pdu", "4096", "--user", "alice", Loopback.Host,
                rig.Port.Text(), folder["a.dcm"]]);

        ConnectionRecord record = await rig.NextEndAsync();
        Assert.That(received.Single().SequenceEqual(Part10Bytes.DataSetOf(folder["a.dcm"])));
        Assert.That((record.Outcome, record.Request.Contexts.Count, record.Request.User.Identity.Username),
            Is.EqualTo((ConnectionOutcome.Released, 128, "alice")));
        Assert.That(record.Warnings, Is.Empty);
    }
}
