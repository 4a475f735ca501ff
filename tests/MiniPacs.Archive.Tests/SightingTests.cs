namespace MiniPacs.Archive.Tests;

[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
public sealed class SightingTests(Database database) : ArchiveFixture(database)
{
    private static readonly DateTimeOffset Noon = new(2026, 1, 1, 12, 0, 0, TimeSpan.Zero);

    [Test]
    public async Task A_device_outlasts_its_entry_in_the_journal_and_a_rebuild()
    {
        DicomArchive archive = await OpenAsync(Options with { JournalMaxEntries = 2 });
        archive.Journal.Record(Call("CT1", "[2001:db8::1]:50000", second: 0));
        for (int i = 1; i <= 5; i++)
        {
            archive.Journal.Record(Call("MR1", $"10.0.0.2:{50000 + i}", second: i));
        }

        archive.Journal.Record(Call("BROWSER", "10.0.0.3:1", second: 6) with { Protocol = "dicomweb" });
        await archive.DisposeAsync();
        await ArchiveMaintenance.ReindexAsync(Options);

        await using DicomArchive reader = await DicomArchive.OpenExistingAsync(Options);
        Assert.That(await reader.Journal.ReadAsync(new JournalQuery { CallingAe = "CT1" }), Is.Empty);
        Assert.That(
            (await reader.Journal.ReadSightingsAsync()).Select(sighting => (sighting.Title, sighting.Address, sighting.StartedAt)),
            Is.EqualTo(new[] { ("CT1", "2001:db8::1", Noon), ("MR1", "10.0.0.2", Noon.AddSeconds(5)) }));
    }

    [Test]
    public async Task The_connection_that_began_last_counts_whichever_server_writes_last()
    {
        DicomArchive first = await OpenAsync();
        DicomArchive second = await OpenAsync();

        first.Journal.Record(Call("CT1", "10.0.0.1:2", second: 2));
        await first.Journal.FlushAsync();
        second.Journal.Record(Call("CT1", "10.0.0.1:1", second: 1));

        Assert.That((await second.Journal.ReadSightingsAsync()).Single().StartedAt, Is.EqualTo(Noon.AddSeconds(2)));
    }

    [TestCase(true)]
    [TestCase(false)]
    public async Task A_flood_of_strangers_is_bounded_and_displaces_no_device(bool fromOneAddress)
    {
        const int Flood = SightingRows.MaxPerPool + 300;
        DicomArchive archive = await OpenAsync(Options with { JournalMaxEntries = 10 });
        archive.Journal.Record(Call("BEFORE", "10.0.0.1:1", second: 0));
        for (int i = 1; i <= Flood; i++)
        {
            archive.Journal.Record(Call($"X{i}", fromOneAddress ? "10.0.0.1:1" : $"10.1.{i / 256}.{i % 256}:1", second: i));
        }

        archive.Journal.Record(Call("AFTER", "10.0.0.1:1", second: Flood + 1));

        IReadOnlyList<Sighting> sightings = await archive.Journal.ReadSightingsAsync();
        Assert.That(sightings, Has.Count.AtMost(SightingRows.MaxPerPool));
        Assert.That(sightings.Select(sighting => sighting.Title), Is.SupersetOf(new[] { "BEFORE", "AFTER" }));
    }

    [Test]
    public async Task The_journal_of_an_earlier_release_counts_at_once_and_before_it_is_trimmed()
    {
        DicomArchive earlier = await OpenAsync();
        earlier.Journal.Record(Call("CT1", "10.0.0.1:1", second: 0));
        earlier.Journal.Record(Call("MR1", "10.0.0.2:1", second: 1));
        await earlier.Journal.FlushAsync();
        await earlier.Resources.Index.RunAsync(
            session => session.ExecuteOnce("DELETE FROM sighting; UPDATE archive_info SET sightings_complete = 0"));
        IReadOnlyList<Sighting> beforeStart = await earlier.Journal.ReadSightingsAsync();
        await earlier.DisposeAsync();

        DicomArchive upgraded = await OpenAsync(Options with { JournalMaxEntries = 1 });

        Assert.That(beforeStart.Select(sighting => sighting.Title), Is.EqualTo(new[] { "CT1", "MR1" }));
        Assert.That(await upgraded.Journal.ReadSightingsAsync(), Is.EqualTo(beforeStart));
    }

    private static AssociationRecord Call(string title, string peer, int second) => new(Guid.NewGuid(), Noon.AddSeconds(second), peer)
    {
        CallingAe = title,
        EndedAt = Noon.AddSeconds(second),
        Outcome = AssociationOutcome.Released,
    };
}
