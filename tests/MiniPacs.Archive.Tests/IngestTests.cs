using MiniPacs.Dicom;
using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
public sealed class IngestTests(Database database) : ArchiveFixture(database)
{
    [Test]
    public async Task Data_set_is_stored_as_received_whatever_the_size_of_its_pieces()
    {
        DicomArchive archive = await OpenAsync(Options with { Disk = new Disk() });
        int number = 0;
        foreach ((int pixels, int piece) in new[] { (64, 1), (300_000, 16384), (600_000, 61_440), (600_000, 262_144), (261_700, 1000),
            (70_000, 1 << 20) })
        {
            DataSet image = Image(++number, pixels: pixels);
            IngestResult result = await archive.StoreAsync(image.Request(), image.Bytes(), piece);

            Assert.That((result.Outcome, result.Status), Is.EqualTo((IngestOutcome.Stored, (ushort)0)), result.Reason);
            Assert.That(result.Warnings, Is.Empty);
            Assert.That(Part10Bytes.DataSetOf(result.Instance.Path).AsSpan().SequenceEqual(image.Bytes()));
            Assert.That(await archive.Instances.GetAsync(Uid(number)), Is.EqualTo(result.Instance));
            Assert.That(await archive.Instances.VerifyAsync(result.Instance), Is.EqualTo(FileState.Intact));
        }

        Assert.That((await archive.Instances.CountAsync()) with { Bytes = 0 }, Is.EqualTo(new ArchiveTotals(1, 1, 1, 6, 0)));
    }

    [Test]
    [Peer]
    public async Task Dcmtk_reads_a_stored_file_without_complaint()
    {
        IngestResult result = await (await OpenAsync()).StoreAsync(Image(1));

        ProcessResult dump = await Tool.SucceedAsync("dcmdump", result.Instance.Path);

        Assert.That(dump.Stderr, Is.Empty);
        Assert.That(
            dump.Stdout, Does.Contain("(0002,0016) AE [CT1]").And.Contain("(0002,0003) UI [2.25.3.1]").And.Contain("[Phantom^Anna]"));
    }

    [Test]
    public async Task Transfer_that_is_broken_off_or_truncated_leaves_nothing()
    {
        DicomArchive archive = await OpenAsync();
        DataSet image = Image(1, pixels: 400_000);
        using (IncomingInstance incoming = archive.BeginIngest(image.Request()))
        {
            incoming.Write(image.Bytes().AsSpan(0, 300_000));
            Assert.That(Files(), Has.One.EndsWith(".part"));
        }

        IngestResult truncated = await archive.StoreAsync(image.Request(), image.Bytes()[..^2]);
        IngestResult empty = await archive.StoreAsync(image.Request(), []);

        Assert.That(truncated.Status, Is.EqualTo(0xC000));
        Assert.That(empty.Succeeded, Is.False);
        Assert.That(Files(), Is.Empty);
        Assert.That(await archive.AllAsync(), Is.Empty);
    }

    [Test]
    public async Task Request_that_disagrees_with_its_data_set_is_refused()
    {
        DicomArchive archive = await OpenAsync();
        IngestRequest request = Image(1).Request();
        foreach (IngestRequest wrong in new[] { request with { SopClassUid = "2.25.1" }, request with { SopInstanceUid = "2.25.1" },
            request with { StudyInstanceUid = "2.25.9" } })
        {
            IngestResult result = await archive.StoreAsync(wrong, Image(1).Bytes());

            Assert.That(result.Status, Is.EqualTo(0xA900));
            Assert.That(result.Comment, Has.Length.AtMost(64));
        }

        Assert.That(Files(), Is.Empty);
        Assert.That(await archive.AllAsync(), Is.Empty);
    }

    [Test]
    public async Task Missing_study_and_series_uids_are_derived_with_a_warning()
    {
        DicomArchive archive = await OpenAsync();
        DataSet image = Image(1).SetEmpty(Tags.SeriesInstanceUID);
        image.Remove(Tags.StudyInstanceUID);

        IngestResult first = await archive.StoreAsync(image);
        IngestResult second = await archive.StoreAsync(image.Clone().Set(Tags.SOPInstanceUID, Uid(2)));

        Assert.That(first.Warnings, Has.One.Contains("no Study Instance UID").And.One.Contains("no Series Instance UID"));
        Assert.That(Dicom.Uid.IsValid(first.Instance.StudyInstanceUid) && Dicom.Uid.IsValid(first.Instance.SeriesInstanceUid));
        Assert.That(second.Instance.StudyInstanceUid, Is.Not.EqualTo(first.Instance.StudyInstanceUid));
        Assert.That(Part10Bytes.DataSetOf(first.Instance.Path), Is.EqualTo(image.Bytes()));
    }

    [Test]
    public async Task Peer_text_shapes_neither_a_path_nor_a_statement()
    {
        DicomArchive archive = await OpenAsync();
        string wide = string.Concat(Enumerable.Range(0, 3000).Select(i => (char)(0x4E00 + (i * 7))));
        DataSet image = Image(1).Set(Tags.SOPInstanceUID, "../../x").Set(Tags.StudyInstanceUID, "/tmp/y")
            .Set(Tags.PatientID, "a\0'); DROP TABLE study;--")
            .Set(Tags.PatientName, wide).Set(Tags.StudyDate, "yesterday");

        IngestResult result = await archive.StoreAsync(image.Request() with { CallingAe = "../\0z" }, image.Bytes());

        Assert.That(result.Succeeded, result.Reason);
        Assert.That(Path.GetRelativePath(Options.Store, result.Instance.Path), Does.Match(@"^objects.[-\d]+.[-0-9a-f]+.0001\.dcm$"));
        Assert.That(result.Warnings, Has.Exactly(2).Contains("not a valid UID").And.One.Contains("not a valid date"));
        Assert.That((await archive.AllAsync()).Single().PatientId, Does.EndWith("DROP TABLE study;--"));
    }

    [Test]
    public async Task Overlong_uids_that_differ_only_at_their_ends_are_never_taken_for_one_instance()
    {
        DicomArchive archive = await OpenAsync();
        Task<IngestResult> StoreAsync(int length, char last) =>
            archive.StoreAsync(Image(1).Set(Tags.SOPInstanceUID, new string('1', length - 1) + last));

        IngestResult[] within = [await StoreAsync(256, '1'), await StoreAsync(256, '2')];
        IngestResult[] beyond = [await StoreAsync(257, '1'), await StoreAsync(5000, '2')];

        Assert.That(within.Select(result => result.Outcome), Is.All.EqualTo(IngestOutcome.Stored));
        Assert.That(within[0].Warnings, Has.One.Contains("not a valid UID"));
        Assert.That(beyond, Has.All.Property("Status").EqualTo(0xC000).And.All.Property("Comment").Contains("limit of 256"));
        Assert.That(Files(), Has.Length.EqualTo(2));
    }

    [Test]
    public async Task Full_disk_is_refused_with_A700_until_space_returns()
    {
        DicomArchive archive = await OpenAsync();
        Disk.FreeBytes = 150_000;
        IngestResult whileWriting = await archive.StoreAsync(Image(1, pixels: 400_000));
        Disk.FreeBytes = long.MaxValue;
        Disk.BeforeFlush = _ => throw WatchedDisk.Full;
        IngestResult whileFlushing = await archive.StoreAsync(Image(1));

        Assert.That(new[] { whileWriting.Status, whileFlushing.Status }, Is.All.EqualTo(0xA700));
        Assert.That(whileWriting.Reason, Does.Contain("disk is full"));
        Assert.That(Files(), Is.Empty);
        Assert.That(await archive.AllAsync(), Is.Empty);

        Disk.BeforeFlush = null;
        Assert.That((await archive.StoreAsync(Image(1))).Outcome, Is.EqualTo(IngestOutcome.Stored));
    }

    [Test]
    public async Task Commit_waits_for_the_flush_of_the_file_and_of_every_folder_above_it()
    {
        DicomArchive archive = await OpenAsync();
        using var hold = new ManualResetEventSlim();
        var reached = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Disk.Flushed.Clear();
        Disk.BeforeFlush = _ =>
        {
            reached.TrySetResult();
            hold.Wait();
        };

        Task<IngestResult> commit = archive.StoreAsync(Image(1));
        await reached.Task;
        (int indexed, bool answered) = ((await archive.AllAsync()).Count, commit.IsCompleted);
        hold.Set();
        string file = (await commit).Instance.Path;
        string folder = Path.GetDirectoryName(file);

        Assert.That((indexed, answered), Is.EqualTo((0, false)));
        Assert.That(Disk.Flushed,
            Is.EquivalentTo(new[] { file, folder, Path.GetDirectoryName(folder), InStore("objects"), Options.Store, InStore("running") }));

        Disk.Flushed.Clear();
        file = (await archive.StoreAsync(Image(2))).Instance.Path;
        Assert.That(Disk.Flushed, Is.EqualTo(new[] { file, folder }));
    }

    [Test]
    public async Task Without_fsync_no_file_is_flushed()
    {
        DicomArchive archive = await OpenAsync(Options with { Fsync = false });

        Assert.That((await archive.StoreAsync(Image(1))).Succeeded);
        Assert.That(Disk.Flushed, Is.Empty);
    }

    [Test]
    public async Task Two_servers_see_each_others_instances_and_a_cursor_misses_none()
    {
        DicomArchive[] servers = [await OpenAsync(Options with { FilesPerSegment = 16 }), await OpenAsync()];
        Task<IngestResult[]> storing =
            Task.WhenAll(Enumerable.Range(0, 200).Select(i => Task.Run(() => servers[i % 2].StoreAsync(Image(i, study: i % 3)))));
        var seen = new List<StoredInstance>();
        for (bool last = false; !last;)
        {
            last = storing.IsCompleted;
            seen.AddRange(await servers[0].Instances.ReadAsync(new InstanceFilter { After = seen.LastOrDefault()?.Cursor }).ToListAsync());
            await Task.Delay(5);
        }

        Assert.That((await storing).Select(result => result.Outcome), Is.All.EqualTo(IngestOutcome.Stored));
        Assert.That(seen.Select(instance => instance.SopInstanceUid), Is.EquivalentTo(Enumerable.Range(0, 200).Select(Uid)));
        Assert.That((await servers[1].Instances.CountAsync()).Studies, Is.EqualTo(3));
    }

    [Test]
    public async Task Listener_hears_of_each_instance_and_cannot_fail_a_store()
    {
        DicomArchive archive = await OpenAsync();
        var heard = new List<IngestOutcome>();
        archive.Stored += _ => throw new InvalidOperationException();
        archive.Stored += result => heard.Add(result.Outcome);

        await archive.StoreAsync(Image(1));
        await archive.StoreAsync(Image(1));
        await archive.StoreAsync(Image(2).Request(), [1, 2, 3]);

        Assert.That(heard, Is.EqualTo(new[] { IngestOutcome.Stored, IngestOutcome.Duplicate }));
    }

    [Test]
    public async Task Patients_who_share_a_study_uid_are_kept_apart()
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1));

        IngestResult other = await archive.StoreAsync(Image(2).Set(Tags.PatientID, "P2").Set(Tags.PatientName, "Other^Ben"));

        Assert.That(other.Warnings, Has.One.Contains("another patient"));
        Assert.That((await archive.AllAsync()).Select(i => (i.PatientId, i.PatientName)),
            Is.EqualTo(new[] { ("P1", "Phantom^Anna"), ("P2", "Other^Ben") }));
    }
}
