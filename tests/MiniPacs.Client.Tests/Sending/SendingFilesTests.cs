using System.Buffers.Binary;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client.Tests.Sending;

[Parallelizable(ParallelScope.All)]
public class SendingFilesTests
{
    [Test]
    public async Task More_contexts_than_fit_are_spread_over_associations()
    {
        await using var rig = new SendRig();

        SendReport report = await rig.SendAsync(SendRig.Objects(130, n => $"2.25.9.{n}"), SendRig.Quick with { Parallel = 1 });

        Assert.That((rig.Received.Count, report.Associations), Is.EqualTo((130, 3)));
        Assert.That(rig.Requests.Select(request => request.Contexts.Count), Has.All.LessThanOrEqualTo(128));
        Assert.That(rig.Requests.SelectMany(request => request.Contexts).Select(context => context.Id % 2), Has.All.EqualTo(1));
    }

    [Test]
    public async Task Many_files_of_one_class_need_one_association_and_two_contexts()
    {
        await using var rig = new SendRig();

        await rig.SendAsync(SendRig.Objects(300), SendRig.Quick);

        Assert.That((rig.Received.Count, rig.Requests.Single().Contexts.Count), Is.EqualTo((300, 2)));
    }

    [Test]
    public async Task A_refused_class_fails_alone()
    {
        await using var rig =
            new SendRig(options: new() { Negotiate = new AcceptPolicy { Supports = UidRegistry.IsStorageClass }.NegotiateAsync });

        SendReport report = await rig.SendAsync(SendRig.Objects(3, n => n == 2 ? "1.3.46.670589.11.0.0.12.2" : Uids.MRImageStorage));

        Assert.That(report.Results.Select(result => result.Outcome),
            Is.EqualTo(new[] { SendOutcome.Stored, SendOutcome.Failed, SendOutcome.Stored }));
        Assert.That(report.Results[1].Message, Does.Contain("SOP class not supported"));
    }

    [Test]
    [Slow]
    public async Task A_length_past_two_gigabytes_is_streamed_whole()
    {
        const uint Length = 0x80000002;
        await using var rig = new SendRig();
        string path = await rig.SaveAsync("huge", SendRig.Image(1, side: 0));
        await using (FileStream file = File.OpenWrite(path))
        {
            file.Seek(-4, SeekOrigin.End);
            file.Write(BitConverter.GetBytes(Length));
            file.SetLength(file.Length + Length);
        }

        long received = 0;
        await using DicomAcceptor discarder = DicomAcceptor.Start(new()
        {
            Handle = async (request, token) =>
            {
                byte[] buffer = new byte[1 << 20];
                int count;
                do
                {
                    count = await request.Data.ReadAsync(buffer, token);
                    received += count;
                }
                while (count > 0);

                return request.Reply(DimseStatus.Success);
            },
        });

        SendReport report =
            await Sender.SendAsync(FileSelection.Scan([path]).Objects, new(Loopback.Host, discarder.Endpoint.Port), SendRig.Quick);

        Assert.That(received, Is.GreaterThan(Length).And.EqualTo(DicomFile.Open(path).DataSetLength).And.EqualTo(report.Results[0].Bytes));
    }

    [Test]
    public async Task Of_files_that_share_a_UID_the_first_arrives_first_and_the_last_last()
    {
        TransferSyntax[] syntaxes = [TransferSyntax.ExplicitLittle, TransferSyntax.ExplicitBig, TransferSyntax.ImplicitLittle];
        var order = new List<string>();
        await using var rig = new SendRig(async request =>
        {
            // The earlier a file, the longer the peer takes over it, so that a later one would overtake it if it could.
            int filesAfter = syntaxes.Length - 1 - Array.IndexOf(syntaxes, request.Context.Syntax);
            await Task.Delay(50 * filesAfter);
            lock (order)
            {
                order.Add(request.Context.TransferSyntax);
            }

            return DimseStatus.Success;
        });
        string[] paths = await Task.WhenAll(syntaxes.Select((syntax, n) => rig.SaveAsync($"{n}", SendRig.Image(1), syntax)));
        var meter = new SendMeter();

        SendReport report = await rig.SendAsync(FileSelection.Scan(paths).Objects, SendRig.Quick with { Parallel = 4, Meter = meter });

        Assert.That(order, Is.EqualTo(syntaxes.Select(syntax => syntax.Uid)));
        Assert.That(report.Results[0].Source.Warnings, Is.Empty);
        Assert.That(report.Results[2].Source.Warnings.Single(), Does.Contain(paths[0]));
        Assert.That(meter.Bytes, Is.EqualTo(paths.Sum(path => Part10Bytes.DataSetOf(path).Length)));
    }

    [Test]
    public async Task What_cannot_be_decoded_is_never_relabelled([Values] bool implicitOnly)
    {
        await using var rig = new SendRig(options: implicitOnly ? SendRig.Taking(Uids.ImplicitVRLittleEndian) : null);
        DataSet video = SendRig.Image(1).Set(Element.Encapsulated(Tags.PixelData, [BulkData.FromMemory(new byte[8])]));
        string path = await rig.SaveAsync("1", video, TransferSyntax.FromUid(Uids.MPEG2MPML));
        await rig.SaveAsync("2", SendRig.Image(2));

        SendReport report = await rig.SendFolderAsync();

        Assert.That(rig.Read(2).GetBytes(Tags.PixelData).ToArray(), Is.EqualTo(SendRig.Image(2).GetBytes(Tags.PixelData).ToArray()));
        if (implicitOnly)
        {
            Assert.That(rig.Received.Keys, Is.EqualTo(new[] { "2.25.2" }));
            Assert.That(report.Results[0].Message, Does.Contain("does not take CT Image Storage in MPEG2"));
        }
        else
        {
            Assert.That(rig.Received["2.25.1"].Bytes, Is.EqualTo(Part10Bytes.DataSetOf(path)));
        }
    }

    [Test]
    public async Task A_bare_data_set_goes_with_a_warning()
    {
        await using var rig = new SendRig();
        rig.Folder.Write("1", DataSetWriter.ToBytes(SendRig.Image(1), TransferSyntax.ImplicitLittle));
        rig.Folder.Write("2", DataSetWriter.ToBytes(SendRig.Image(2), TransferSyntax.ExplicitLittle));

        SendReport report = await rig.SendFolderAsync();

        Assert.That(report.Results.Select(result => result.SentAs),
            Is.EqualTo(new[] { TransferSyntax.ImplicitLittle, TransferSyntax.ExplicitLittle }));
        Assert.That(report.Results.Select(result => result.Source.Warnings), Has.All.Not.Empty);
        Assert.That(rig.Received["2.25.1"].Bytes, Is.EqualTo(File.ReadAllBytes(rig.Folder["1"])));
    }

    [TestCase("2.25.77", "2.25.1", true, true, TestName = "A_wrong_class_in_the_header_is_overruled")]
    [TestCase(Uids.CTImageStorage, "2.25.77", true, true, TestName = "A_wrong_instance_in_the_header_is_overruled")]
    [TestCase(Uids.CTImageStorage, "2.25.1", true, false, TestName = "Implicit_data_under_an_explicit_header_goes_as_what_it_is")]
    [TestCase(Uids.CTImageStorage, "2.25.1", false, true, TestName = "Explicit_data_under_an_implicit_header_goes_as_what_it_is")]
    public async Task The_data_set_is_believed_over_its_header(string sopClass, string instance, bool saysExplicit, bool isExplicit)
    {
        static TransferSyntax Syntax(bool explicitVr) => explicitVr ? TransferSyntax.ExplicitLittle : TransferSyntax.ImplicitLittle;
        await using var rig = new SendRig();
        byte[] dataSet = DataSetWriter.ToBytes(SendRig.Image(1), Syntax(isExplicit));
        rig.Folder.Write("1", [.. new FileMeta(sopClass, instance, Syntax(saysExplicit)).ToBytes(), .. dataSet]);

        SendReport report = await rig.SendFolderAsync();

        Assert.That(rig.Received["2.25.1"], Is.EqualTo((Syntax(isExplicit), dataSet)));
        Assert.That(rig.Requests.Single().Contexts[0].AbstractSyntax, Is.EqualTo(Uids.CTImageStorage));
        Assert.That(report.Results[0].Source.Warnings, Is.Not.Empty);
    }

    [Test]
    public async Task An_odd_value_is_padded_and_its_length_corrected()
    {
        await using var rig = new SendRig();
        string path = await rig.SaveAsync("1", SendRig.Image(1).SetBytes(Tags.PixelData, Vr.OB, new byte[10]));
        byte[] odd = File.ReadAllBytes(path)[..^1];
        BinaryPrimitives.WriteInt32LittleEndian(odd.AsSpan(^13), 9);
        File.WriteAllBytes(path, odd);

        await rig.SendFolderAsync();

        Assert.That(BinaryPrimitives.ReadInt32LittleEndian(rig.Received["2.25.1"].Bytes.AsSpan(^14)), Is.EqualTo(10));
    }

    [Test]
    public async Task An_odd_deflated_stream_gains_one_zero_byte()
    {
        await using var rig = new SendRig();
        byte[] plain = DataSetWriter.ToBytes(SendRig.Image(1), TransferSyntax.ExplicitLittle);

        // One stored block: five bytes of header make the length odd.
        byte[] deflated = [1, .. BitConverter.GetBytes((ushort)plain.Length), .. BitConverter.GetBytes((ushort)~plain.Length), .. plain];
        rig.Folder.Write("1", [.. new FileMeta(Uids.CTImageStorage, "2.25.1", TransferSyntax.Deflated).ToBytes(), .. deflated]);

        await rig.SendFolderAsync();

        Assert.That(rig.Received["2.25.1"].Bytes, Is.EqualTo(deflated.Append((byte)0)));
    }

    [Test]
    public async Task A_dicomdir_and_other_files_in_a_folder_are_skipped([Values("DICOMDIR", "a.dcm")] string name)
    {
        await using var rig = new SendRig();
        byte[] records = DataSetWriter.ToBytes(
            new DataSet().Set(Tags.FileSetID, "SET").SetItems(Tags.DirectoryRecordSequence), TransferSyntax.ExplicitLittle);
        rig.Folder.Write(
            name, [.. new FileMeta(Uids.MediaStorageDirectoryStorage, "2.25.9", TransferSyntax.ExplicitLittle).ToBytes(), .. records]);
        await rig.SaveAsync("Étude une/IM1", SendRig.Image(1));
        await rig.SaveAsync("Étude une/IM2", SendRig.Image(2));
        string text = rig.Folder.Write("x.dcm", "Not an image at all.");

        FileSelection found = FileSelection.Scan([rig.Folder.Path]);

        Assert.That(found.Objects.Select(source => source.SopInstanceUid), Is.EqualTo(new[] { "2.25.1", "2.25.2" }));
        Assert.That(found.Others.Select(result => result.Outcome), Is.EqualTo(new[] { SendOutcome.Skipped, SendOutcome.Skipped }));
        Assert.That(FileSelection.Scan([text]).Others.Single().Outcome, Is.EqualTo(SendOutcome.Failed));
    }

    [Test]
    [Platform(Exclude = "Win")]
    [Peer]
    public async Task Links_loops_and_pipes_do_not_trap_the_search()
    {
        await using var rig = new SendRig();
        string image = await rig.SaveAsync("elsewhere/image", SendRig.Image(1));
        string folder = rig.Folder.CreateFolder("in");
        File.CreateSymbolicLink(rig.Folder["in/link"], image);
        File.CreateSymbolicLink(rig.Folder["in/dangling"], "nowhere");
        Directory.CreateSymbolicLink(rig.Folder["in/loop"], "../in");
        await Tool.SucceedAsync("mkfifo", rig.Folder["in/pipe"]);

        FileSelection found = FileSelection.Scan([folder]);

        Assert.That((await rig.SendAsync(found.Objects)).Results.Single().Outcome, Is.EqualTo(SendOutcome.Stored));
        Assert.That(found.Others.Select(result => result.Outcome), Is.EqualTo(new[] { SendOutcome.Failed, SendOutcome.Skipped }));
    }

    [Test]
    public async Task A_file_that_is_cut_short_or_changes_or_vanishes_fails_alone()
    {
        await using var rig = new SendRig();
        string[] paths = await Task.WhenAll(Enumerable.Range(1, 4).Select(n => rig.SaveAsync($"{n}", SendRig.Image(n))));
        File.WriteAllBytes(paths[0], File.ReadAllBytes(paths[0])[..^5]);
        FileSelection found = FileSelection.Scan([rig.Folder.Path]);
        await rig.SaveAsync("2", SendRig.Image(2, side: 6));
        File.Delete(paths[2]);

        SendReport report = await rig.SendAsync(found.Objects);

        Assert.That(
            found.Others.Single(), Has.Property("Outcome").EqualTo(SendOutcome.Failed).And.Property("Message").Contain("truncated"));
        Assert.That(report.Results.Select(result => result.Outcome),
            Is.EqualTo(new[] { SendOutcome.Failed, SendOutcome.Failed, SendOutcome.Stored }));
        Assert.That((rig.Received.Keys.Single(), report.Associations), Is.EqualTo(("2.25.4", 1)));
    }
}
