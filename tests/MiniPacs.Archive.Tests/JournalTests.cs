using System.Text.Json;
using Microsoft.Extensions.Time.Testing;
using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
public sealed class JournalTests(Database database) : ArchiveFixture(database)
{
    private static readonly DateTimeOffset Noon = new(2026, 1, 1, 12, 0, 0, TimeSpan.Zero);

    [Test]
    public async Task Entry_is_written_when_accepted_and_replaced_at_its_end()
    {
        DicomArchive archive = await OpenAsync();
        var accepted = new AssociationRecord(Guid.CreateVersion7(), Noon, "127.0.0.1:50000") { CallingAe = "CT\01" };
        AssociationRecord ended = accepted with
        {
            EndedAt = Noon.AddSeconds(1),
            Outcome = AssociationOutcome.Failed,
            Cause = "expired",
            Warnings = ["Δοκιμή"],
            PeerOffer = new JournalTlsOffer(["1.3"], ["TLS_AES_128_GCM_SHA256"]) { ServerName = "pacs" },
            PeerChain = [new JournalCertificate("CN=ct", "CN=ca", Noon, Noon) { Names = ["ct"] }],
            Contexts = [new JournalContext(1, "1.2.840.10008.1.1", ["1.2.840.10008.1.2"], "accepted", "1.2.840.10008.1.2")],
            Counts = new JournalCounts { Stored = 1 },
        };

        archive.Journal.Record(accepted);
        AssociationRecord open = await archive.Journal.GetAsync(accepted.Id);
        await archive.StoreAsync(Image(1).Request() with { AssociationId = accepted.Id }, Image(1).Bytes());
        await archive.StoreAsync(Image(2));
        archive.Journal.Record(ended);
        await archive.Journal.FlushAsync();

        await using DicomArchive reader = await DicomArchive.OpenExistingAsync(Options);
        AssociationRecord read = (await reader.Journal.ReadAllAsync().ToListAsync()).Single();
        Assert.That(open.Outcome, Is.EqualTo("open"));
        Assert.That(JsonSerializer.Serialize(read), Is.EqualTo(JsonSerializer.Serialize(ended with { Number = open.Number })));
        Assert.That((await reader.Instances.ReadAsync(new InstanceFilter { AssociationId = read.Id }).SingleAsync()).SopInstanceUid,
            Is.EqualTo(Uid(1)));
    }

    [Test]
    public async Task Pages_come_newest_first_and_only_the_newest_are_kept_beside_those_still_open()
    {
        DicomArchive archive = await OpenAsync(Options with { JournalMaxEntries = 5 });
        archive.Journal.Record(new AssociationRecord(Guid.NewGuid(), Noon, "open"));
        for (int i = 1; i <= 9; i++)
        {
            archive.Journal.Record(Ended($"{i}", Noon) with { Cause = i == 7 ? "timeout" : null });
        }

        IReadOnlyList<AssociationRecord> first = await archive.Journal.ReadAsync(new JournalQuery { Limit = 3 });
        IReadOnlyList<AssociationRecord> rest = await archive.Journal.ReadAsync(new JournalQuery { Before = first[^1].Number });

        Assert.That(first.Select(r => r.Peer), Is.EqualTo(new[] { "9", "8", "7" }));
        Assert.That(rest.Select(r => r.Peer), Is.EqualTo(new[] { "6", "5", "open" }));
        Assert.That((await archive.Journal.ReadAsync(new JournalQuery { Cause = "timeout" })).Single().Peer, Is.EqualTo("7"));
    }

    [Test]
    public async Task Entries_past_the_age_limit_are_dropped()
    {
        var clock = new FakeTimeProvider(Noon);
        DicomArchive archive = await OpenAsync(Options with { Clock = clock, JournalMaxAge = TimeSpan.FromDays(30) });
        archive.Journal.Record(Ended("old", Noon));
        archive.Journal.Record(Ended("recent", Noon.AddDays(2)));
        await archive.Journal.FlushAsync();
        clock.Advance(TimeSpan.FromDays(31));

        archive.Journal.Record(Ended("new", clock.GetUtcNow()));

        Assert.That((await archive.Journal.ReadAllAsync().ToListAsync()).Select(r => r.Peer), Is.EqualTo(new[] { "recent", "new" }));
    }

    [Test]
    public async Task Entry_left_open_by_a_server_that_stopped_is_marked_and_those_of_a_running_one_are_not()
    {
        DicomArchive running = await OpenAsync();
        running.Journal.Record(new AssociationRecord(Guid.NewGuid(), Noon, "running"));
        await running.Journal.FlushAsync();
        DicomArchive stopping = await OpenAsync();
        stopping.Journal.Record(new AssociationRecord(Guid.NewGuid(), Noon, "stopped"));

        await stopping.DisposeAsync();

        Assert.That(
            (await running.Journal.ReadAllAsync().ToListAsync()).Select(r => r.Outcome), Is.EqualTo(new[] { "open", "interrupted" }));
    }

    private static AssociationRecord Ended(string peer, DateTimeOffset at) =>
        new(Guid.NewGuid(), at, peer) { EndedAt = at, Outcome = AssociationOutcome.Released };
}
