using MiniPacs.IO;
using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
public sealed class DuplicateTests(Database database) : ArchiveFixture(database)
{
    [Test]
    public async Task One_instance_sent_at_once_gives_one_file_and_one_row()
    {
        DicomArchive[] servers = [await OpenAsync(), await OpenAsync()];

        IngestResult[] results =
            await Task.WhenAll(Enumerable.Range(0, 8).Select(i => Task.Run(() => servers[i % 2].StoreAsync(Image(1)))));

        Assert.That(results.Select(r => r.Outcome), Has.One.EqualTo(IngestOutcome.Stored).And.Exactly(7).EqualTo(IngestOutcome.Duplicate));
        Assert.That(Files(), Is.EqualTo(new[] { (await servers[0].AllAsync()).Single().Path }));
        Assert.That(Files("aside"), Is.Empty);
    }

    [Test]
    public async Task Different_versions_sent_at_once_are_all_kept_and_one_is_current()
    {
        DicomArchive[] servers = [await OpenAsync(), await OpenAsync()];

        IngestResult[] results =
            await Task.WhenAll(Enumerable.Range(0, 8).Select(i => Task.Run(() => servers[i % 2].StoreAsync(Image(1, (byte)i)))));

        Assert.That(results.Select(r => r.Succeeded), Is.All.True);
        Assert.That(Files(), Is.EqualTo(new[] { (await servers[0].AllAsync()).Single().Path }));
        Assert.That(Files().Concat(Files("aside")).Select(Part10Bytes.DataSetOf),
            Is.EquivalentTo(Enumerable.Range(0, 8).Select(i => Image(1, (byte)i).Bytes())));
    }

    [Test]
    public async Task Correction_does_not_overtake_the_version_before_it()
    {
        DicomArchive archive = await OpenAsync();
        using var slowDisk = new ManualResetEventSlim();
        Disk.BeforeFlush = path => slowDisk.Wait(path.EndsWith("0001.dcm", StringComparison.Ordinal) ? Timeout.Infinite : 0);

        Task<IngestResult[]> versions = Task.WhenAll(archive.StoreAsync(Image(1, shade: 1)), archive.StoreAsync(Image(1, shade: 2)));
        await archive.StoreAsync(Image(2));
        slowDisk.Set();

        Assert.That((await versions).Select(result => result.Outcome), Is.EqualTo(new[] { IngestOutcome.Stored, IngestOutcome.Replaced }));
        Disk.BeforeFlush = null;
    }

    [TestCase(DuplicatePolicy.Replace, IngestOutcome.Replaced, 0x0000, 2, new byte[] { 1 })]
    [TestCase(DuplicatePolicy.Keep, IngestOutcome.SetAside, 0x0000, 1, new byte[] { 2 })]
    [TestCase(DuplicatePolicy.Refuse, IngestOutcome.Refused, 0x0111, 1, new byte[0])]
    public async Task Other_bytes_follow_the_policy(
        DuplicatePolicy policy, IngestOutcome outcome, int status, byte current, byte[] aside)
    {
        DicomArchive archive = await OpenAsync(Options with { OnDuplicate = policy });
        await archive.StoreAsync(Image(1, shade: 1));

        IngestResult same = await archive.StoreAsync(Image(1, shade: 1));
        IngestResult other = await archive.StoreAsync(Image(1, shade: 2));

        Assert.That(same.Outcome, Is.EqualTo(IngestOutcome.Duplicate));
        Assert.That((other.Outcome, (int)other.Status), Is.EqualTo((outcome, status)));
        Assert.That(other.Reason ?? other.Warnings.Single(), Does.Contain("other bytes"));
        Assert.That(Files(), Is.EqualTo(new[] { (await archive.AllAsync()).Single().Path }));
        Assert.That(Part10Bytes.DataSetOf(Files()[0]), Is.EqualTo(Image(1, current).Bytes()));
        Assert.That(Files("aside").Select(Part10Bytes.DataSetOf), Is.EqualTo(aside.Select(shade => Image(1, shade).Bytes())));
    }

    [Test]
    public async Task Instance_that_moves_to_another_study_leaves_no_empty_one()
    {
        DicomArchive archive = await OpenAsync();
        StoredInstance before = (await archive.StoreAsync(Image(1))).Instance;

        await archive.StoreAsync(Image(1, study: 2));

        Assert.That((await archive.Instances.CountAsync()) with { Bytes = 0 }, Is.EqualTo(new ArchiveTotals(1, 1, 1, 1, 0)));
        Assert.That((await archive.AllAsync()).Single().StudyInstanceUid, Is.EqualTo("2.25.1.2"));
        await using FileStream lookedUpEarlier = before.OpenRead();
        Assert.That(Part10Bytes.DataSetOf(lookedUpEarlier.Name), Is.EqualTo(Image(1).Bytes()));
    }

    [Test]
    public async Task Object_of_another_patient_and_study_never_displaces_the_first(
        [Values] DuplicatePolicy policy, [Values] bool firstIsDamaged)
    {
        DicomArchive archive = await OpenAsync(Options with { OnDuplicate = policy });
        StoredInstance first = (await archive.StoreAsync(Image(1))).Instance;
        if (firstIsDamaged)
        {
            Flip(first.Path, ^1);
        }

        IngestResult other = await archive.StoreAsync(Image(1, study: 2).Set(Dicom.Tags.PatientID, "P2"));

        Assert.That(await archive.AllAsync(), Is.EqualTo(new[] { first }));
        Assert.That(Files(), Is.EqualTo(new[] { first.Path }));
        Assert.That(((int)other.Status, Files("aside").Length), Is.EqualTo(policy == DuplicatePolicy.Keep ? (0, 1) : (0x0111, 0)));
        Assert.That(other.Reason ?? other.Warnings.Single(), Does.Contain("another patient"));
    }

    [Test]
    public async Task Correction_of_the_patient_within_a_study_replaces_without_a_warning_of_a_shared_uid()
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1).Set(Dicom.Tags.PatientID, "mistyped"));

        IngestResult corrected = await archive.StoreAsync(Image(1));

        Assert.That((await archive.Studies.WithUidAsync("2.25.1.1")).Single().PatientId, Is.EqualTo("P1"));
        Assert.That(corrected.Warnings.Single(), Does.Contain("replaces the earlier one"));
    }

    [Test]
    public async Task Duplicate_is_acknowledged_only_once_the_copy_that_stays_is_flushed()
    {
        string unflushed = (await (await OpenAsync(Options with { Fsync = false })).StoreAsync(Image(1))).Instance.Path;

        IngestResult again = await (await OpenAsync()).StoreAsync(Image(1));

        Assert.That(again.Outcome, Is.EqualTo(IngestOutcome.Duplicate));
        Assert.That(Disk.Flushed, Does.Contain(unflushed).And.Contain(Path.GetDirectoryName(unflushed)));
    }

    [Test]
    public async Task Unreadable_file_gives_way_to_the_same_bytes_only()
    {
        DicomArchive archive = await OpenAsync(Options with { OnDuplicate = DuplicatePolicy.Keep });
        using (FileLock.TryExclusive((await archive.StoreAsync(Image(1))).Instance.Path))
        {
            Assert.That((await archive.StoreAsync(Image(1, shade: 1))).Status, Is.EqualTo(0xA700));
            Assert.That((await archive.StoreAsync(Image(1))).Outcome, Is.EqualTo(IngestOutcome.Replaced));
        }

        Assert.That(Part10Bytes.DataSetOf((await archive.AllAsync()).Single().Path), Is.EqualTo(Image(1).Bytes()));
    }

    [Test]
    public async Task Sending_again_repairs_a_file_that_is_missing_or_changed()
    {
        DicomArchive archive = await OpenAsync(Options with { OnDuplicate = DuplicatePolicy.Refuse });
        File.Delete((await archive.StoreAsync(Image(1))).Instance.Path);
        File.AppendAllText((await archive.StoreAsync(Image(2))).Instance.Path, "xx");

        IngestResult[] again = [await archive.StoreAsync(Image(1)), await archive.StoreAsync(Image(2))];

        Assert.That(again.Select(r => r.Outcome), Is.All.EqualTo(IngestOutcome.Replaced));
        Assert.That(Files().Order().Select(Part10Bytes.DataSetOf), Is.EqualTo(new[] { Image(1).Bytes(), Image(2).Bytes() }));
        Assert.That(Files("damaged"), Has.Length.EqualTo(1));
    }
}
