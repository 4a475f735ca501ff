namespace MiniPacs.Network.Tests;

[Parallelizable(ParallelScope.All)]
public class StateTableTests
{
    // PS3.8 Table 9-10: a row for each event, a column for each of Sta1 to Sta13, each cell an action and the next state.
    private static readonly string[] Rows =
    [
        "AE1>4 .      .      .     .      .      .      .      .      .       .      .      .",
        ".     .      .      AE2>5 .      .      .      .      .      .       .      .      .",
        ".     AA1>13 AA8>13 .     AE3>6  AA8>13 AA8>13 AA8>13 AA8>13 AA8>13  AA8>13 AA8>13 AA6>13",
        ".     AA1>13 AA8>13 .     AE4>1  AA8>13 AA8>13 AA8>13 AA8>13 AA8>13  AA8>13 AA8>13 AA6>13",
        "AE5>2 .      .      .     .      .      .      .      .      .       .      .      .",
        ".     AE6>3  AA8>13 .     AA8>13 AA8>13 AA8>13 AA8>13 AA8>13 AA8>13  AA8>13 AA8>13 AA7>13",
        ".     .      AE7>6  .     .      .      .      .      .      .       .      .      .",
        ".     .      AE8>13 .     .      .      .      .      .      .       .      .      .",
        ".     .      .      .     .      DT1>6  .      AR7>8  .      .       .      .      .",
        ".     AA1>13 AA8>13 .     AA8>13 DT2>6  AR6>7  AA8>13 AA8>13 AA8>13  AA8>13 AA8>13 AA6>13",
        ".     .      .      .     .      AR1>7  .      .      .      .       .      .      .",
        ".     AA1>13 AA8>13 .     AA8>13 AR2>8  AR8>9  AA8>13 AA8>13 AA8>13  AA8>13 AA8>13 AA6>13",
        ".     AA1>13 AA8>13 .     AA8>13 AA8>13 AR3>1  AA8>13 AA8>13 AR10>12 AR3>1  AA8>13 AA6>13",
        ".     .      .      .     .      .      .      AR4>13 AR9>11 .       .      AR4>13 .",
        ".     .      AA1>13 AA2>1 AA1>13 AA1>13 AA1>13 AA1>13 AA1>13 AA1>13  AA1>13 AA1>13 .",
        ".     AA2>1  AA3>1  .     AA3>1  AA3>1  AA3>1  AA3>1  AA3>1  AA3>1   AA3>1  AA3>1  AA2>1",
        ".     AA5>1  AA4>1  AA4>1 AA4>1  AA4>1  AA4>1  AA4>1  AA4>1  AA4>1   AA4>1  AA4>1  AR5>1",
        ".     AA2>1  .      .     .      .      .      .      .      .       .      .      AA2>1",
        ".     AA1>13 AA8>13 .     AA8>13 AA8>13 AA8>13 AA8>13 AA8>13 AA8>13  AA8>13 AA8>13 AA7>13",
    ];

    [Test]
    public void Each_event_in_each_state_takes_the_standards_step([Range(1, 19)] int trigger) => Assert.That(
        Enum.GetValues<UlState>().Select(state =>
            StateTable.Next(state, (UlEvent)trigger, isRequestor: true) is { } step ? $"{step.Action}>{(int)step.Next}" : "."),
        Is.EqualTo(Rows[trigger - 1].Split(' ', StringSplitOptions.RemoveEmptyEntries)));

    [TestCase(false, PduType.AssociateAccept, "abort 0", ConnectionOutcome.ProtocolError)]
    [TestCase(false, PduType.AssociateReject, "abort 0", ConnectionOutcome.ProtocolError)]
    [TestCase(false, PduType.DataTransfer, "abort 0", ConnectionOutcome.ProtocolError)]
    [TestCase(false, PduType.ReleaseRequest, "abort 0", ConnectionOutcome.ProtocolError)]
    [TestCase(false, PduType.ReleaseResponse, "abort 0", ConnectionOutcome.ProtocolError)]
    [TestCase(false, (PduType)9, "abort 0", ConnectionOutcome.ProtocolError)]
    [TestCase(false, PduType.Abort, "close", ConnectionOutcome.AbortedByPeer)]
    [TestCase(true, PduType.AssociateRequest, "abort 2", ConnectionOutcome.ProtocolError)]
    [TestCase(true, PduType.AssociateAccept, "abort 2", ConnectionOutcome.ProtocolError)]
    [TestCase(true, PduType.AssociateReject, "abort 2", ConnectionOutcome.ProtocolError)]
    [TestCase(true, PduType.ReleaseRequest, "A-RELEASE-RP", ConnectionOutcome.Released)]
    [TestCase(true, PduType.ReleaseResponse, "abort 2", ConnectionOutcome.ProtocolError)]
    [TestCase(true, (PduType)9, "abort 2", ConnectionOutcome.ProtocolError)]
    [TestCase(true, PduType.Abort, "close", ConnectionOutcome.AbortedByPeer)]
    public async Task A_live_acceptor_follows_the_table(bool established, PduType type, string reaction, ConnectionOutcome outcome)
    {
        await using var rig = new Rig();
        using ScriptedPeer peer = await (established ? ScriptedPeer.AssociateAsync(rig) : ScriptedPeer.ConnectAsync(rig));

        await peer.SendAsync(Sample(type));

        Assert.That(Reaction(await peer.ReceiveAsync()), Is.EqualTo(reaction));
        Assert.That((await rig.NextEndAsync()).Outcome, Is.EqualTo(outcome));
    }

    [TestCase(PduType.AssociateRequest, "abort 2", ConnectionOutcome.ProtocolError)]
    [TestCase(PduType.AssociateReject, "close", ConnectionOutcome.Rejected)]
    [TestCase(PduType.DataTransfer, "abort 2", ConnectionOutcome.ProtocolError)]
    [TestCase(PduType.ReleaseRequest, "abort 2", ConnectionOutcome.ProtocolError)]
    [TestCase(PduType.ReleaseResponse, "abort 2", ConnectionOutcome.ProtocolError)]
    [TestCase(PduType.Abort, "close", ConnectionOutcome.AbortedByPeer)]
    public async Task A_live_requestor_follows_the_table(PduType type, string reaction, ConnectionOutcome outcome)
    {
        (ScriptedPeer peer, Task<Association> client) = await ScriptedPeer.AwaitClientAsync();
        using (peer)
        {
            await peer.SendAsync(Sample(type));

            Assert.That(Reaction(await peer.ReceiveAsync()), Is.EqualTo(reaction));
            Assert.That(Assert.ThrowsAsync<DicomNetworkException>(() => client).Outcome, Is.EqualTo(outcome));
        }
    }

    [Test]
    public async Task In_a_release_collision_the_requestor_answers_first()
    {
        (ScriptedPeer peer, Association client) = await ScriptedPeer.AcceptClientAsync();
        using (peer)
        await using (client)
        {
            Task release = client.ReleaseAsync();
            Assert.That(await peer.ReceiveAsync(), Is.TypeOf<ReleaseRequest>());
            await peer.SendAsync(new ReleaseRequest());
            Assert.That(await peer.ReceiveAsync(), Is.TypeOf<ReleaseResponse>());
            Assert.That(release.IsCompleted, Is.False);
            await peer.SendAsync(new ReleaseResponse());
            await release.WaitAsync(Rig.Patience);
        }
    }

    [Test]
    public async Task In_a_release_collision_the_acceptor_answers_last()
    {
        await using var rig = new Rig((request, token) =>
        {
            _ = request.Association.ReleaseAsync(token);
            return new(request.Reply(DimseStatus.Success));
        });
        using ScriptedPeer peer = await ScriptedPeer.AssociateAsync(rig);
        await peer.SendAsync(ScriptedPeer.Command(Rig.Store), ScriptedPeer.Data([]));
        await peer.ReceiveCommandAsync();
        Assert.That(await peer.ReceiveAsync(), Is.TypeOf<ReleaseRequest>());

        await peer.SendAsync(new ReleaseRequest(), new ReleaseResponse());

        Assert.That(await peer.ReceiveAsync(), Is.TypeOf<ReleaseResponse>());
        Assert.That((await rig.NextEndAsync()).Outcome, Is.EqualTo(ConnectionOutcome.Released));
    }

    private static string Reaction(Pdu pdu) => pdu switch
    {
        null => "close",
        Abort abort => $"abort {abort.Source}",
        _ => PduCodec.Name(pdu.Type),
    };

    private static byte[] Sample(PduType type) => type switch
    {
        PduType.AssociateRequest => PduCodec.Encode(Rig.Request),
        PduType.AssociateAccept => PduCodec.Encode(new AcceptPolicy().Decide(Rig.Request)),
        PduType.DataTransfer => PduCodec.Encode(ScriptedPeer.Command(Rig.Store)),
        _ => [(byte)type, 0, 0, 0, 0, 4, 0, 1, 1, 1],
    };
}
