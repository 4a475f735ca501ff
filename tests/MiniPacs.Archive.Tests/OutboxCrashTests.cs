using MiniPacs.Dicom;
using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

/// <summary>Versions that come late, and jobs that only files record.</summary>
[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
public sealed class OutboxCrashTests(Database database) : ArchiveFixture(database)
{
    private static readonly QueueKey Pacs = new(JobKind.Instance, "PACS");

    [TestCase(true)]
    [TestCase(false)]
    public async Task An_earlier_version_that_a_peer_routes_back_does_not_undo_its_correction(bool echoMatchesRule)
    {
        DicomArchive archive = await OpenAsync();
        await ReceiveAsync(archive, Image(1), "CT1");
        await DeliverAsync(archive);
        StoredInstance correction = await ReceiveAsync(archive, Image(1, shade: 1), "CT1");

        StoredInstance current = await ReceiveAsync(archive, Image(1), "ROUTER", echoMatchesRule);

        Assert.That(current.Checksum, Is.EqualTo(correction.Checksum));
        Assert.That(await DeliverAsync(archive), Is.EqualTo(new[] { correction.Checksum }));
        Assert.That((await archive.VerifyAsync()).Problems, Is.Empty);
    }

    [TestCase("CT1")]
    [TestCase("VIEWER")]
    public async Task The_first_sender_and_the_sender_of_a_correction_can_take_it_back(string calling)
    {
        DicomArchive archive = await OpenAsync();
        StoredInstance first = await ReceiveAsync(archive, Image(1), "CT1");
        await ReceiveAsync(archive, Image(1, shade: 1), "VIEWER");
        await DeliverAsync(archive);

        await ReceiveAsync(archive, Image(1), calling);

        Assert.That(await DeliverAsync(archive), Is.EqualTo(new[] { first.Checksum }));
    }

    [Test]
    public async Task An_earlier_version_that_a_dead_server_has_left_is_not_sent_after_its_correction()
    {
        DicomArchive dying = await OpenAsync();
        DicomArchive other = await OpenAsync();
        await ReceiveAsync(dying, Image(1), "CT1");
        await LoseCommitsAndDieAsync(dying);
        await ReceiveAsync(other, Image(1, shade: 1), "CT1");
        await DeliverAsync(other);

        DicomArchive restarted = await OpenAsync();

        Assert.That(Files("aside"), Has.Exactly(1).Items);
        Assert.That(await DeliverAsync(restarted), Is.Empty);
    }

    [Test]
    public async Task After_a_power_cut_the_jobs_are_listed_before_a_server_has_started()
    {
        DicomArchive archive = await OpenAsync();
        await ReceiveAsync(archive, Image(1), "CT1");
        await DeliverAsync(archive);
        await ReceiveAsync(archive, Image(2), "CT1");
        await ReceiveAsync(archive, Image(3), "CT1", matchesRule: false);
        await (await archive.Outbox.AddCommitmentAsync("CT1", "2.25.99", "the request")).DisposeAsync();
        await LoseCommitsAndDieAsync(archive);

        await using DicomArchive reader = await DicomArchive.OpenExistingAsync(Options);
        List<OutboxJob> jobs = await reader.ReadAllJobsAsync(new OutboxFilter()).ToListAsync();

        Assert.That(
            jobs.Select(job => $"{job.SopInstanceUid ?? job.TransactionUid} {job.Destination} {job.State} {job.Cause}"),
            Is.EqualTo(new[] { $"{Uid(2)} PACS waiting not-recovered", "2.25.99 CT1 waiting not-recovered" }));
        Assert.That(await reader.ReadAllJobsAsync(new OutboxFilter { Destination = "pacs" }).CountAsync(), Is.EqualTo(1));
        Assert.That(await reader.ReadAllJobsAsync(new OutboxFilter { State = JobState.Parked }).CountAsync(), Is.Zero);
    }

    private static async Task<StoredInstance> ReceiveAsync(DicomArchive archive, DataSet image, string calling, bool matchesRule = true)
    {
        ForwardRoute[] routes = matchesRule ? [new ForwardRoute(Pacs.Destination, [])] : [];
        IngestResult result = await archive.StoreAsync(image.Request() with { CallingAe = calling, Routes = routes }, image.Bytes());
        Assert.That(result.Succeeded, result.Reason);
        return result.Instance;
    }

    /// <summary>Returns the checksums of what was due.</summary>
    private static async Task<List<string>> DeliverAsync(DicomArchive archive)
    {
        await using OutboxClaim claim = await archive.Outbox.ClaimAsync(Pacs, limit: 100);
        claim.Jobs.ToList().ForEach(claim.Delivered);
        return [.. claim.Jobs.Select(job => job.Instance.Checksum)];
    }

    private async Task LoseCommitsAndDieAsync(DicomArchive archive)
    {
        await archive.Resources.Index.WriteAsync(session => session.ExecuteOnce("DELETE FROM outbox_job; DELETE FROM instance"));
        await archive.ReleaseAsync(clean: false);
        Array.ForEach(Directory.GetFiles(InStore("order"), "*.open"), File.Delete);
    }
}
