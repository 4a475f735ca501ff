using System.Net;
using System.Net.Sockets;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server.Tests.QueryRetrieve;

[Parallelizable(ParallelScope.All)]
public class RetrieveTests
{
    private const string Move = Uids.StudyRootQueryRetrieveInformationModelMove;
    private const string Get = Uids.StudyRootQueryRetrieveInformationModelGet;

    [TestCase(null, "0000 3 0 0", "")]
    [TestCase(0xA700, "B000 2 1 0", "2.25.1.1.2")]
    [TestCase(0xB000, "B000 2 0 1", "")]
    [Slow]
    public async Task The_final_response_follows_the_last_answer_with_true_counts(int? secondStatus, string expected, string failedUids)
    {
        var answered = new List<DimseCommand>();
        await using DicomAcceptor viewer = DicomAcceptor.Start(new()
        {
            Handle = async (request, cancellationToken) =>
            {
                // The answers are slow, so that a final response which did not wait for them would overtake them.
                await Task.Delay(200, cancellationToken);
                answered.Add(request.Command);
                int? status = request.Command.SopInstanceUid == "2.25.1.1.2" ? secondStatus : null;
                return request.Reply(new DimseStatus((ushort)(status ?? 0)));
            },
        });
        await using StockedPacs pacs = await StockedPacs.StartAsync(peers: new KnownPeer("DEST", Loopback.Host, viewer.Endpoint.Port));
        await using Association association = await pacs.ConnectAsync(Move);
        var pending = new List<DimseCommand>();

        DimseResponse final = await (await StartAsync(association, StockedPacs.Study(1), pending)).Response;

        Assert.That(answered.Select(store => (store.MoveOriginatorAe, store.MoveOriginatorMessageId)),
            Is.EqualTo(Enumerable.Repeat(("VIEWER", (ushort?)1), 3)));
        Assert.That(Counts(final), Is.EqualTo(expected));
        Assert.That(association.Contexts[0].Decode(final)?.GetString(Tags.FailedSOPInstanceUIDList) ?? "", Is.EqualTo(failedUids));
        Assert.That(pending.Select(response => response.Remaining), Is.EqualTo(new[] { 2, 1 }));
        IReadOnlyList<AssociationRecord> journal = await pacs.JournalAsync(entry => entry.Outgoing);
        Assert.That(journal.Single(entry => entry.Outgoing).Counts.Sent, Is.EqualTo(failedUids == "" ? 3 : 2));
    }

    [TestCase("NOBODY", 1, "A801", "'NOBODY' is not a known peer")]
    [TestCase("DEST", 1, "A702 0 3 0", "Cannot connect to DEST")]
    [TestCase("DEST", 9, "0000 0 0 0", null)]
    [TestCase("DEST", 0, "A900", "StudyInstanceUID needs a value at this level")]
    public async Task A_move_that_cannot_start_says_why(string destination, int study, string expected, string? comment)
    {
        // A port that is bound but does not listen refuses connections, and no other test's server can be given it meanwhile.
        using var closed = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        closed.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        int port = ((IPEndPoint)closed.LocalEndPoint).Port;
        await using StockedPacs pacs = await StockedPacs.StartAsync(peers: new KnownPeer("DEST", Loopback.Host, port));
        await using Association association = await pacs.ConnectAsync(Move);
        DataSet keys = study == 0 ? StockedPacs.Study(1).SetEmpty(Tags.StudyInstanceUID) : StockedPacs.Study(study);

        DimseResponse final = await (await StartAsync(association, keys, destination: destination)).Response;

        Assert.That((Counts(final), final.Command.ErrorComment), Is.EqualTo((expected, comment)));
    }

    [Test]
    [Peer]
    public async Task A_move_uses_the_destinations_own_tls_and_never_falls_back()
    {
        using Storescp secure = await Storescp.StartAsync(TestCertificates.Shared.DcmtkServerFlags);
        using Storescp stranger = await Storescp.StartAsync(TestCertificates.Stranger.DcmtkServerFlags);
        await using DicomAcceptor plain = DicomAcceptor.Start(new() { Handle = (request, _) => new(request.Reply(DimseStatus.Success)) });
        await using StockedPacs pacs = await StockedPacs.StartAsync(
            tls: true,
            new("SECURE", Loopback.Host, secure.Port, UsesTls: true),
            new("STRANGER", Loopback.Host, stranger.Port, UsesTls: true),
            new("MISTAKEN", Loopback.Host, plain.Endpoint.Port, UsesTls: true),
            new("PLAIN", Loopback.Host, plain.Endpoint.Port));
        await using Association association = await pacs.ConnectAsync(Move);
        var results = new List<string>();

        foreach (string destination in new[] { "SECURE", "STRANGER", "MISTAKEN", "PLAIN" })
        {
            DimseResponse final = await (await StartAsync(association, StockedPacs.Study(2), destination: destination)).Response;
            results.Add($"{Counts(final)} {final.Command.ErrorComment}".TrimEnd());
        }

        Assert.That(results, Is.EqualTo(new[]
        {
            "0000 1 0 0",
            "A702 0 1 0 TLS with STRANGER failed: unknown-issuer",
            "A702 0 1 0 TLS with MISTAKEN failed: tls-to-plain",
            "0000 1 0 0",
        }));
        Assert.That((secure.Files.Length, stranger.Files.Length), Is.EqualTo((1, 0)));
        await pacs.JournalAsync(entry => entry is { Outgoing: true, Cause: "unknown-issuer" });
    }

    [TestCase(true, "0000 1 0 0", null)]
    [TestCase(null, "0000 1 0 0", "The objects were sent all the same")]
    [TestCase(false, "A702 0 1 0", "did not ask for the SCP role for CT Image Storage")]
    public async Task A_get_sends_to_a_peer_unless_it_declined_the_role(bool? scp, string expected, string? warning)
    {
        await using StockedPacs pacs = await StockedPacs.StartAsync();
        var received = new List<DataSet>();
        UserInformation user = scp is { } role ? new() { Roles = [new(Uids.CTImageStorage, Scu: !role, Scp: role)] } : null;
        await using Association association = await pacs.ConnectAsync(Get, user, Into(received));

        DimseResponse final = await (await StartAsync(association, StockedPacs.Study(2))).Response;
        await association.ReleaseAsync();

        Assert.That((Counts(final), received.Count), Is.EqualTo((expected, scp == false ? 0 : 1)));
        AssociationRecord entry = (await pacs.JournalAsync(entry => entry.EndedAt is not null)).Single();
        Assert.That(entry.Counts.Sent, Is.EqualTo(received.Count));
        Assert.That(entry.Warnings, warning is null ? Is.Empty : Has.One.Contains(warning));
    }

    [TestCase("", "JPEG2000 Explicit", "Explicit")]
    [TestCase("JPEG2000", "JPEG2000 Explicit", "JPEG2000")]
    [TestCase("JPEG2000 Implicit", "JPEG2000 Big Explicit", "Explicit")]
    [TestCase("RLE", "JPEG2000 Implicit", "Implicit")]
    [TestCase("MPEG2MPML", "Explicit MPEG2MPML", "MPEG2MPML")]
    [TestCase("JPEG2000 Implicit", "JPEG2000 Explicit,Implicit", "JPEG2000,Implicit")]
    [TestCase("JPEG2000", "RLE JPEG2000", "JPEG2000")]
    public async Task A_get_accepts_the_first_syntax_that_delivers_what_is_stored(string stored, string proposed, string accepted)
    {
        await using StockedPacs pacs = await StockedPacs.StartAsync();
        var request = new AssociateRequest("VIEWER", "MINIPACS", ProposedContext.Number(
            [(Get, Syntaxes("Explicit")), .. proposed.Split(',').Select(names => (Uids.MRImageStorage, Syntaxes(names)))]));
        await (await DicomClient.ConnectAsync(pacs.Endpoint, request)).DisposeAsync();
        foreach ((int i, string syntax) in Syntaxes(stored).Index())
        {
            DataSet image = StockedPacs.Image($"4.1.{i}").Set(Tags.SOPClassUID, Uids.MRImageStorage);
            image.Remove(Tags.PixelData);
            await pacs.StoreAsync(image, TransferSyntax.FromUid(syntax));
        }

        await using Association association = await DicomClient.ConnectAsync(pacs.Endpoint, request);

        Assert.That(association.Contexts.Skip(1).Select(context => context.TransferSyntax), Is.EqualTo(Syntaxes(accepted)));

        static IReadOnlyList<string> Syntaxes(string names) =>
            [.. names.Split([' ', ','], StringSplitOptions.RemoveEmptyEntries).Select(UidOf)];

        static string UidOf(string name)
        {
            Assert.That(TransferSyntax.TryParse(name, out TransferSyntax? syntax), $"'{name}' names no transfer syntax.");
            return syntax.Uid;
        }
    }

    [Test]
    public async Task The_syntaxes_accepted_for_storage_bind_only_a_peer_that_may_store([Values] bool onlyReceives)
    {
        await using StockedPacs pacs =
            await StockedPacs.StartAsync(options => options with { AcceptedSyntaxes = [TransferSyntax.ImplicitLittle] });

        await using Association association = await pacs.ConnectAsync(Get, onlyReceives ? Receiving() : null);

        Assert.That(association.Contexts, Has.Count.EqualTo(onlyReceives ? 2 : 1));
    }

    [Test]
    public async Task A_context_for_receiving_is_no_way_to_store_in_a_syntax_that_is_not_accepted()
    {
        await using StockedPacs pacs =
            await StockedPacs.StartAsync(options => options with { AcceptedSyntaxes = [TransferSyntax.ImplicitLittle] });
        await using Association association = await pacs.ConnectAsync(Get, Receiving());
        AcceptedContext context = association.Contexts.Single(one => one.AbstractSyntax == Uids.CTImageStorage);
        var store = new DimseCommand(DimseField.CStoreRequest) { SopClassUid = Uids.CTImageStorage, SopInstanceUid = "2.25.4.1.1" };

        DimseResponse response = await association.RequestAsync(context, store, context.Encode(StockedPacs.Image("4.1.1")));

        Assert.That(response.Command.StatusText, Does.StartWith("C122"));
    }

    [Test]
    public async Task A_large_damaged_object_fails_alone_and_none_of_it_is_sent([Values(Get, Move)] string sopClass)
    {
        var received = new List<DataSet>();
        await using DicomAcceptor viewer =
            DicomAcceptor.Start(new() { Negotiate = new AcceptPolicy { MaxOperations = 1 }.NegotiateAsync, Handle = Into(received) });
        await using StockedPacs pacs = await StockedPacs.StartAsync(peers: new KnownPeer("DEST", Loopback.Host, viewer.Endpoint.Port));
        StoredInstance large = await pacs.StoreAsync(StockedPacs.Image("1.1.0").SetBytes(Tags.PixelData, Vr.OW, new byte[2 << 20]));
        byte[] bytes = await File.ReadAllBytesAsync(large.Path);
        bytes[^1] ^= 1;
        await File.WriteAllBytesAsync(large.Path, bytes);
        await using Association association = await pacs.ConnectAsync(sopClass, Receiving(), Into(received));

        DimseResponse final = await (await StartAsync(association, StockedPacs.Study(1))).Response;

        Assert.That((Counts(final), association.Contexts[0].Decode(final).GetString(Tags.FailedSOPInstanceUIDList)),
            Is.EqualTo(("B000 3 1 0", large.SopInstanceUid)));
        Assert.That(received.Select(image => image.GetString(Tags.SOPInstanceUID)), Has.Exactly(3).Items.And.None.EqualTo("2.25.1.1.0"));
    }

    [TestCase(null, "B000 2 0 0", "More than one patient has this StudyInstanceUID")]
    [TestCase("P9", "0000 1 0 0", null)]
    public async Task A_uid_that_spans_two_patients_is_answered_with_a_warning(string? patient, string expected, string? comment)
    {
        await using StockedPacs pacs = await StockedPacs.StartAsync();
        await pacs.StoreAsync(StockedPacs.Image("2.1.9").Set(Tags.PatientID, "P9"));
        await using Association association = await pacs.ConnectAsync(Get, Receiving(), Into([]));

        DimseResponse final = await (await StartAsync(association, StockedPacs.Study(2).Set(Tags.PatientID, patient))).Response;

        Assert.That((Counts(final), final.Command.ErrorComment), Is.EqualTo((expected, comment)));
    }

    [Test]
    public async Task A_get_brings_300_objects_of_a_private_class_in_order()
    {
        const string Private = "1.3.46.670589.11.0.0.12.2";
        await using StockedPacs pacs = await StockedPacs.StartAsync();
        await Task.WhenAll(
            Enumerable.Range(1, 300).Select(n => pacs.StoreAsync(StockedPacs.Image($"4.1.{n}").Set(Tags.SOPClassUID, Private))));
        var received = new List<DataSet>();
        await using Association association = await pacs.ConnectAsync(Get, Receiving(Private), Into(received), Private);

        DimseResponse final = await (await StartAsync(association, StockedPacs.Study(4))).Response;

        Assert.That(Counts(final), Is.EqualTo("0000 300 0 0"));
        Assert.That(received.Select(image => image.GetInt(Tags.InstanceNumber)), Is.EqualTo(Enumerable.Range(1, 300)));
    }

    [Test]
    public async Task A_cancel_stops_a_get_and_counts_what_remains()
    {
        await using StockedPacs pacs = await StockedPacs.StartAsync();
        var started = new TaskCompletionSource<DimseOperation>();
        await using Association association = await pacs.ConnectAsync(Get, Receiving(), async (request, _) =>
        {
            await (await started.Task).CancelAsync();
            return request.Reply(DimseStatus.Success);
        });

        started.SetResult(await StartAsync(association, StockedPacs.Study(1)));
        DimseResponse final = await (await started.Task).Response;

        Assert.That((Counts(final), final.Command.Remaining), Is.EqualTo(("FE00 1 0 0", 2)));
    }

    [Test]
    public async Task A_cancel_stops_a_move_after_the_object_under_way()
    {
        var cancelled = new TaskCompletionSource();
        await using DicomAcceptor viewer = DicomAcceptor.Start(new()
        {
            Negotiate = new AcceptPolicy { MaxOperations = 1 }.NegotiateAsync,
            Handle = async (request, _) =>
            {
                await cancelled.Task;
                return request.Reply(DimseStatus.Success);
            },
        });
        await using StockedPacs pacs = await StockedPacs.StartAsync(peers: new KnownPeer("DEST", Loopback.Host, viewer.Endpoint.Port));
        await using Association association = await pacs.ConnectAsync(Move, new() { Window = new(2, 1) });
        DimseOperation move = await StartAsync(association, StockedPacs.Study(1));

        // The answer to a later request shows that the server has read the cancel.
        await move.CancelAsync();
        await (await StartAsync(association, StockedPacs.Study(9))).Response;
        cancelled.SetResult();

        DimseCommand final = (await move.Response).Command;
        Assert.That((final.Status, final.Failed, final.Completed + final.Remaining), Is.EqualTo((DimseStatus.Cancelled, 0, 3)));
        Assert.That(final.Completed, Is.LessThan(2));
    }

    [Test]
    public async Task A_lost_file_fails_alone_without_its_path_being_told()
    {
        await using StockedPacs pacs = await StockedPacs.StartAsync();
        StoredInstance lost = await pacs.Server.Archive.Instances.GetAsync("2.25.1.1.1");
        File.Delete(lost.Path);
        await using Association association = await pacs.ConnectAsync(Get, Receiving(), Into([]));

        DimseResponse final = await (await StartAsync(association, StockedPacs.Study(1))).Response;

        Assert.That((Counts(final), final.Command.ErrorComment),
            Is.EqualTo(("B000 2 1 0", "Its stored file is missing or damaged. Run: minipacs verify")));
    }

    private static UserInformation Receiving(string sopClass = Uids.CTImageStorage) =>
        new() { Roles = [new(sopClass, Scu: false, Scp: true)] };

    private static DimseHandler Into(List<DataSet> received) => async (request, _) =>
    {
        received.Add(await request.ReadDataSetAsync());
        return request.Reply(DimseStatus.Success);
    };

    private static string Counts(DimseResponse final) =>
        $"{final.Status} {final.Command.Completed} {final.Command.Failed} {final.Command.Warned}".TrimEnd();

    private static ValueTask<DimseOperation> StartAsync(
        Association association, DataSet keys, List<DimseCommand> pending = null, string destination = "DEST")
    {
        AcceptedContext context = association.Contexts[0];
        DimseCommand command = context.AbstractSyntax == Get
            ? new(DimseField.CGetRequest)
            : new(DimseField.CMoveRequest) { MoveDestination = destination };
        return association.StartAsync(context, command with { SopClassUid = context.AbstractSyntax }, context.Encode(keys), response =>
        {
            pending?.Add(response.Command);
            return default;
        });
    }
}
