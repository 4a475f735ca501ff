using MiniPacs.Dicom;
using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
public sealed class OutboxTests(Database database) : ArchiveFixture(database)
{
    private static readonly QueueKey Pacs = new(JobKind.Instance, "PACS");
    private static readonly JobFailure Refusal = new(JobCause.Refused, "It was refused.");

    [Test]
    public async Task A_file_names_only_the_destinations_of_its_modality_and_stays_intact()
    {
        DicomArchive archive = await OpenAsync(Options with { FallbackCharacterSet = "ISO_IR 100" });
        ForwardRoute[] routes = [new("MR:ONLY", ["MR"]), new("ALL", []), new("CT", ["MR", "ct"]), new("ALL", ["CT"])];
        DataSet large = Image(1, pixels: 600_000);

        IngestResult some = await archive.StoreAsync(large.Request() with { Routes = routes }, large.Bytes());
        IngestResult none = await archive.StoreAsync(Image(2).Request() with { Routes = routes[..1] }, Image(2).Bytes());

        StoredHeader[] headers = [StoredFile.Read(some.Instance.Path).Header, StoredFile.Read(none.Instance.Path).Header];
        Assert.That(headers.Select(header => string.Join(' ', header.Destinations)), Is.EqualTo(new[] { "ALL CT", "" }));
        Assert.That(headers.Select(header => header.FallbackCharacterSet), Is.All.EqualTo("ISO_IR 100"));
        Assert.That(await archive.Outbox.ReadAsync().Select(job => job.Destination).ToListAsync(), Is.EqualTo(new[] { "ALL", "CT" }));
        Assert.That((await archive.VerifyAsync()).Problems, Is.Empty);
    }

    [Test]
    public async Task A_job_costs_no_flush_of_its_own()
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1));
        int flushes = 0;
        Disk.BeforeFlush = _ => Interlocked.Increment(ref flushes);

        await archive.StoreAsync(Image(2));
        int without = Interlocked.Exchange(ref flushes, 0);
        await ForwardAsync(archive, Image(3));

        Assert.That(flushes, Is.Positive.And.EqualTo(without));
        Assert.That(Files("outbox"), Is.Empty);
    }

    [Test]
    public async Task Without_the_old_index_a_rebuild_finds_what_is_undelivered_and_no_more()
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1));
        await archive.StoreAsync(Image(2));
        await ForwardAsync(archive, Image(3));
        await DeliverAsync(archive);
        await ForwardAsync(archive, Image(2));
        await ForwardAsync(archive, Image(4));
        await ForwardAsync(archive, Image(5));
        await archive.StoreAsync(Image(5, shade: 1));
        await (await archive.Outbox.AddCommitmentAsync("CT1", "2.25.99", "the request")).DisposeAsync();
        await archive.DisposeAsync();

        SqliteDatabase.Delete(InStore("index.db"));
        ArchiveOptions rebuilt = Options with { Index = null };
        await ArchiveMaintenance.ReindexAsync(rebuilt);
        archive = await OpenAsync(rebuilt);

        Assert.That(await JobsAsync(archive), Is.EquivalentTo(Waiting(Uid(2), Uid(4), Uid(5), "2.25.99")));
        await using OutboxClaim report = await archive.Outbox.ClaimAsync(new QueueKey(JobKind.Commitment, "CT1"), limit: 1);
        Assert.That(report.Jobs.Single().Request, Is.EqualTo("the request"));
        Assert.That((await archive.VerifyAsync()).Problems, Is.Empty);
    }

    [Test]
    public async Task A_rebuild_keeps_a_job_parked_with_its_cause()
    {
        DicomArchive archive = await OpenAsync();
        await ForwardAsync(archive, Image(1));
        await using (OutboxClaim claim = await archive.Outbox.ClaimAsync(Pacs, limit: 10))
        {
            claim.ParkTheRest(Refusal);
        }

        await archive.DisposeAsync();
        await ArchiveMaintenance.ReindexAsync(Options);
        archive = await OpenAsync();

        OutboxJob job = await archive.Outbox.ReadAsync().SingleAsync();
        Assert.That((job.State, job.Cause, job.Attempts, job.StudyInstanceUid), Is.EqualTo(("parked", "refused", 1, "2.25.1.1")));
        Assert.That(await DeliverAsync(archive), Is.Empty);
        Assert.That(await archive.Outbox.RetryAsync("pacs"), Is.EqualTo(1));
        Assert.That(await DeliverAsync(archive), Has.Count.EqualTo(1));
    }

    [Test]
    public async Task A_rebuild_keeps_the_job_of_a_damaged_file()
    {
        DicomArchive archive = await OpenAsync();
        IngestResult stored = await ForwardAsync(archive, Image(1));
        await archive.DisposeAsync();
        await File.WriteAllTextAsync(stored.Instance.Path, "damage");

        await ArchiveMaintenance.ReindexAsync(Options);

        Assert.That(await JobsAsync(await OpenAsync()), Is.EqualTo(Waiting(Uid(1))));
    }

    [Test]
    public async Task Jobs_whose_commits_were_lost_with_their_log_come_back_from_the_files()
    {
        DicomArchive archive = await OpenAsync();
        await ForwardAsync(archive, Image(1));
        await ForwardAsync(archive, Image(2));
        await archive.Resources.Index.WriteAsync(session => session.ExecuteOnce("DELETE FROM outbox_job; DELETE FROM instance"));
        await archive.ReleaseAsync(clean: false);
        Array.ForEach(Directory.GetFiles(InStore("order"), "*.open"), File.Delete);

        Assert.That(await JobsAsync(await OpenAsync()), Is.EqualTo(Waiting(Uid(1), Uid(2))));
    }

    [Test]
    public async Task Servers_share_a_queue_and_a_start_frees_the_claim_of_a_dead_one()
    {
        DicomArchive first = await OpenAsync();
        DicomArchive second = await OpenAsync();
        await ForwardAsync(first, Image(1));
        await ForwardAsync(first, Image(2));

        // The claim is written by hand, because a live one would go on renewing itself.
        await first.Resources.Index.WriteAsync(session => session.Execute(
            "UPDATE outbox_job SET claim = @p0, held_until = @p1 WHERE subject = @p2",
            first.Resources.RunId + "00", DateTimeOffset.UtcNow.AddSeconds(29).ToMicroseconds(), Uid(1)));
        List<StoredInstance> beside = await DeliverAsync(second);
        await first.ReleaseAsync(clean: false);
        await OpenAsync();

        Assert.That(beside.Select(instance => instance.SopInstanceUid), Is.EqualTo(new[] { Uid(2) }));
        Assert.That((await DeliverAsync(second)).Select(instance => instance.SopInstanceUid), Is.EqualTo(new[] { Uid(1) }));
    }

    [TestCase(-1)]
    [TestCase(3600)]
    public async Task A_claim_that_has_expired_or_outlived_a_change_of_the_clock_is_taken_over(int seconds)
    {
        DicomArchive archive = await OpenAsync();
        await ForwardAsync(archive, Image(1));

        await archive.Resources.Index.WriteAsync(session => session.Execute(
            "UPDATE outbox_job SET claim = 'another', held_until = @p0", DateTimeOffset.UtcNow.AddSeconds(seconds).ToMicroseconds()));

        Assert.That(await DeliverAsync(archive), Has.Count.EqualTo(1));
    }

    [Test]
    public async Task A_correction_that_arrives_during_a_delivery_is_sent_after_it()
    {
        DicomArchive archive = await OpenAsync();
        await ForwardAsync(archive, Image(1));
        IngestResult correction;

        await using (OutboxClaim claim = await archive.Outbox.ClaimAsync(Pacs, limit: 10))
        {
            correction = await ForwardAsync(archive, Image(1, shade: 1));
            Assert.That(await DeliverAsync(archive), Is.Empty);
            claim.Delivered(claim.Jobs.Single());
        }

        Assert.That((await DeliverAsync(archive)).Single().Checksum, Is.EqualTo(correction.Instance.Checksum));
        Assert.That(await JobsAsync(archive), Is.Empty);
    }

    [Test]
    public async Task A_version_that_is_set_aside_is_sent_too()
    {
        DicomArchive archive = await OpenAsync(Options with { OnDuplicate = DuplicatePolicy.Keep });
        await ForwardAsync(archive, Image(1));
        await ForwardAsync(archive, Image(1, shade: 1, study: 2));

        Assert.That(await archive.Outbox.HasUndeliveredAsync("2.25.1.2"));
        Assert.That((await DeliverAsync(archive)).Select(sent => sent.StudyInstanceUid), Is.EqualTo(new[] { "2.25.1.1", "2.25.1.2" }));
        Assert.That(await archive.Outbox.HasUndeliveredAsync("2.25.1.2"), Is.False);
        Assert.That(Files("outbox/jobs"), Is.Empty);
    }

    [TestCase("CT1", "CT1", 3)]
    [TestCase("CT1", "OTHER", 0)]
    [TestCase("PACS", "PACS", 0)]
    public async Task Delivered_bytes_go_again_only_for_their_first_sender_and_only_a_few_times(string first, string later, int expected)
    {
        DicomArchive archive = await OpenAsync();
        await ForwardAsync(archive, Image(1), first);
        await DeliverAsync(archive);
        int resent = 0;

        for (int i = 0; i < 5; i++)
        {
            await ForwardAsync(archive, Image(1), later);
            resent += (await DeliverAsync(archive)).Count;
        }

        Assert.That(resent, Is.EqualTo(expected));
    }

    [Test]
    public async Task An_instance_that_a_peer_keeps_changing_and_routing_back_is_parked()
    {
        DicomArchive archive = await OpenAsync();
        await ForwardAsync(archive, Image(1));

        for (byte shade = 1; shade < 10 && (await DeliverAsync(archive)).Count > 0; shade++)
        {
            await ForwardAsync(archive, Image(1, shade), calling: "ROUTER");
        }

        OutboxSummary summary = (await archive.Outbox.SummarizeAsync()).Single();
        Assert.That((summary.Waiting, summary.Parked, summary.Cause), Is.EqualTo((0, 1, "forwarding-loop")));
    }

    [Test]
    public async Task An_outage_shows_in_every_waiting_job_until_one_is_delivered()
    {
        DicomArchive archive = await OpenAsync();
        await ForwardAsync(archive, Image(1));
        await ForwardAsync(archive, Image(2));

        await using (OutboxClaim claim = await archive.Outbox.ClaimAsync(Pacs, limit: 1))
        {
            claim.NoteOutage(new JobFailure(JobCause.Unreachable, "Nobody listens."));
        }

        List<string> causes = await archive.Outbox.ReadAsync().Select(job => job.Cause).ToListAsync();
        Assert.That(causes, Is.EqualTo(new[] { "unreachable", "unreachable" }));
        await DeliverAsync(archive, limit: 1);
        Assert.That((await archive.Outbox.ReadAsync().SingleAsync()).Cause, Is.Null);
    }

    [Test]
    public async Task Jobs_that_were_deleted_with_their_study_or_discarded_do_not_come_back()
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1));
        await ForwardAsync(archive, Image(1));
        await ForwardAsync(archive, Image(2));
        await ForwardAsync(archive, Image(3, study: 2));

        await archive.DeleteStudyAsync("2.25.1.1", "P1");
        Assert.That(await archive.Outbox.DiscardAsync("PACS", parkedOnly: true), Is.Zero);
        Assert.That(await archive.Outbox.DiscardAsync("PACS", parkedOnly: false), Is.EqualTo(1));
        await archive.DisposeAsync();
        await ArchiveMaintenance.ReindexAsync(Options);

        Assert.That(await JobsAsync(await OpenAsync()), Is.Empty);
        Assert.That(Files("outbox/jobs"), Is.Empty);
    }

    private static IEnumerable<string> Waiting(params string[] uids) => uids.Select(uid => $"{uid} waiting");

    private static async Task<List<string>> JobsAsync(DicomArchive archive) =>
        await archive.Outbox.ReadAsync().Select(job => $"{job.SopInstanceUid ?? job.TransactionUid} {job.State}").ToListAsync();

    private static async Task<IngestResult> ForwardAsync(DicomArchive archive, DataSet image, string calling = "CT1")
    {
        IngestRequest request = image.Request() with { CallingAe = calling, Routes = [new ForwardRoute(Pacs.Destination, [])] };
        IngestResult result = await archive.StoreAsync(request, image.Bytes());
        Assert.That(result.Succeeded, result.Reason);
        return result;
    }

    private static async Task<List<StoredInstance>> DeliverAsync(DicomArchive archive, int limit = 100)
    {
        await using OutboxClaim claim = await archive.Outbox.ClaimAsync(Pacs, limit);
        claim.Jobs.ToList().ForEach(claim.Delivered);
        return [.. claim.Jobs.Select(job => job.Instance)];
    }
}
