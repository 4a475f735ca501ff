using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

/// <summary>What a power cut leaves is staged on a closed archive: its markers are put back, and rows, lines or bytes taken away.</summary>
[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
public sealed class RecoveryTests(Database database) : ArchiveFixture(database)
{
    [Test]
    public async Task Start_indexes_what_the_index_lost_and_clears_away_what_was_never_whole()
    {
        DicomArchive archive = await OpenAsync();
        var stored = new List<StoredInstance>();
        for (int i = 0; i < 5; i++)
        {
            stored.Add((await archive.StoreAsync(Image(i))).Instance);
        }

        await CutPowerAsync(archive, "DELETE FROM instance WHERE sop_instance_uid > '2.25.3.0'");
        File.WriteAllBytes(stored[3].Path, [.. File.ReadAllBytes(stored[3].Path)[..^20], .. new byte[20]]);
        File.Move(stored[4].Path, Path.ChangeExtension(stored[4].Path, ".part"));
        Disk.Flushed.Clear();

        archive = await OpenAsync();

        Assert.That((await archive.AllAsync()).Select(MaintenanceTests.Facts), Is.EqualTo(stored.Take(3).Select(MaintenanceTests.Facts)));
        Assert.That(Files(), Is.EquivalentTo(stored.Take(3).Select(instance => instance.Path)));
        Assert.That(Files("damaged"), Has.Length.EqualTo(1));
        Assert.That(Disk.Flushed, Does.Contain(stored[2].Path));
        Assert.That(Segment.MarkedFolders(archive.Resources.Layout), Is.Empty);
    }

    [Test]
    public async Task Start_reads_only_the_folders_that_were_being_filled()
    {
        DicomArchive archive = await OpenAsync(Options with { FilesPerSegment = 2 });
        for (int i = 0; i < 5; i++)
        {
            await archive.StoreAsync(Image(i));
        }

        await Eventually.TrueAsync(() => Segment.MarkedFolders(archive.Resources.Layout).Count == 1);
        await CutPowerAsync(archive, "DELETE FROM instance");

        Assert.That((await (await OpenAsync()).AllAsync()).Single().SopInstanceUid, Is.EqualTo(Uid(4)));
    }

    [Test]
    public async Task Start_leaves_the_transfers_of_a_running_server_alone()
    {
        using IncomingInstance arriving = (await OpenAsync()).BeginIngest(Image(1).Request());
        arriving.Write(Image(1, pixels: 600_000).Bytes());

        await OpenAsync();

        Assert.That((await arriving.CommitAsync()).Outcome, Is.EqualTo(IngestOutcome.Stored));
    }

    [Test]
    public async Task Replacement_is_completed_wherever_it_was_cut_short(
        [Values("before the move", "commit lost")] string moment)
    {
        DicomArchive archive = await OpenAsync();
        StoredInstance first = (await archive.StoreAsync(Image(1, shade: 1))).Instance;
        StoredInstance second = (await archive.StoreAsync(Image(1, shade: 2))).Instance;
        string path = archive.Resources.Layout.Relative(first.Path);
        string aside = archive.Resources.Layout.Relative(Files("aside")[0]);
        await CutPowerAsync(archive, moment == "before the move"
            ? $"INSERT INTO retired_file (path, target) VALUES ('{path}', '{aside}')"
            : $"UPDATE instance SET path = '{path}', checksum = '{first.Checksum}', received_at = {first.ReceivedAt.ToMicroseconds()}");
        if (moment != "commit lost")
        {
            File.Move(InStore(aside), first.Path);
        }

        archive = await OpenAsync();

        Assert.That((await archive.AllAsync()).Single().Checksum, Is.EqualTo(second.Checksum));
        Assert.That(Files(), Is.EqualTo(new[] { second.Path }));
        Assert.That(Part10Bytes.DataSetOf(Files("aside").Single()), Is.EqualTo(Image(1, shade: 1).Bytes()));
    }

    [Test]
    public async Task Version_that_was_never_committed_is_set_aside_and_the_acknowledged_one_stays([Values] bool reindex)
    {
        DicomArchive archive = await OpenAsync(Options with { OnDuplicate = DuplicatePolicy.Keep });
        StoredInstance first = (await archive.StoreAsync(Image(1, shade: 1))).Instance;
        await archive.StoreAsync(Image(1, shade: 2));
        await CutPowerAsync(archive, "DELETE FROM retired_file");
        File.Move(Files("aside").Single(), first.Path.Replace("0001.dcm", "0002.dcm"));
        if (reindex)
        {
            await ArchiveMaintenance.ReindexAsync(Options);
        }

        archive = await OpenAsync();

        Assert.That((await archive.AllAsync()).Single().Path, Is.EqualTo(first.Path));
        Assert.That(Part10Bytes.DataSetOf(Files("aside").Single()), Is.EqualTo(Image(1, shade: 2).Bytes()));
    }

    [Test]
    public async Task Start_does_not_take_in_a_file_that_another_process_is_removing()
    {
        DicomArchive archive = await OpenAsync();
        string file = (await archive.StoreAsync(Image(1))).Instance.Path;
        await CutPowerAsync(archive, "DELETE FROM instance");
        await using DicomArchive other = await DicomArchive.OpenExistingAsync(Options);
        string note = $"INSERT INTO retired_file (path) VALUES ('{other.Resources.Layout.Relative(file)}')";
        bool noted = false;
        Disk.BeforeFlush = path =>
        {
            if (path == file)
            {
                other.Resources.Index.WriteAsync(session => session.Execute(note)).Wait();
                noted = true;
            }
        };

        Assert.That(await (await OpenAsync()).AllAsync(), Is.Empty);
        Assert.That(noted, "The start has not even looked at the file.");
    }

    private async Task CutPowerAsync(DicomArchive archive, string loss)
    {
        string[] markers = Files("running");
        await archive.Resources.Index.WriteAsync(session => session.Execute(loss));
        await archive.DisposeAsync();
        Array.ForEach(Files("order").Where(file => file.EndsWith(".txt", StringComparison.Ordinal)).ToArray(), File.Delete);
        Array.ForEach(markers, marker => File.WriteAllText(marker, ""));
    }
}
