using Microsoft.Extensions.Time.Testing;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using static MiniPacs.Pacs.Tests.PacsRig;

namespace MiniPacs.Pacs.Tests;

public class RetentionServiceTests
{
    private const int Days = 7;
    private const string OtherStudy = "2.25.20";

    private FakeTimeProvider time;

    [SetUp]
    public void CreateClock() => time = new FakeTimeProvider(DateTimeOffset.UtcNow);

    [Test]
    public async Task A_study_with_a_waiting_or_parked_job_stays_until_that_is_delivered([Values] bool parked)
    {
        await using PacsRig rig = await OpenAsync();
        await rig.StoreAsync(Image("2.25.1"), Image("2.25.3", OtherStudy));
        await StoreWithJobAsync(rig, Image("2.25.2"));
        if (parked)
        {
            await using OutboxClaim refused = await ClaimAsync(rig);
            refused.Park(refused.Jobs.Single(), new JobFailure("refused", "The peer said no."));
        }

        time.Advance(TimeSpan.FromDays(Days + 1));

        Assert.That(await Service(rig).RemoveOldStudiesAsync(default), Is.EqualTo(new RetentionReport(Removed: 1, Held: 1)));
        Assert.That(await rig.StoredUidsAsync(), Is.EqualTo(new[] { "2.25.1", "2.25.2" }));

        await rig.Pacs.Archive.Outbox.RetryAsync(destination: null);
        await using (OutboxClaim claim = await ClaimAsync(rig))
        {
            claim.Delivered(claim.Jobs.Single());
        }

        Assert.That(await Service(rig).RemoveOldStudiesAsync(default), Is.EqualTo(new RetentionReport(Removed: 1, Held: 0)));
    }

    [Test]
    public async Task A_study_that_is_spared_at_the_last_moment_keeps_its_procedure_step()
    {
        await using PacsRig rig = await OpenAsync();
        DicomArchive archive = rig.Pacs.Archive;
        await rig.StoreAsync(Image("2.25.1"), Image("2.25.2", OtherStudy));
        await DeletionServiceTests.CreateStepAsync(rig, "2.25.101", "P1", Study);
        await DeletionServiceTests.CreateStepAsync(rig, "2.25.102", "P1", OtherStudy);
        time.Advance(TimeSpan.FromDays(Days + 1));
        var rule = new RetentionRule(Days, time.GetUtcNow().AddDays(-Days));
        long latestCursor = await archive.Instances.LatestCursorAsync();
        List<StoredStudy> chosen = await archive.FindOldStudiesAsync(rule.Cutoff).ToListAsync();

        await rig.StoreAsync(Image("2.25.3"));
        await new DeletionService(archive).DeleteOldAsync(chosen, latestCursor, rule, default);

        Assert.That(DeletionServiceTests.StepUids(rig), Is.EqualTo(new[] { "2.25.101" }));
    }

    [Test]
    public async Task One_round_works_through_more_studies_than_a_batch_holds()
    {
        const int Studies = 520;
        await using PacsRig rig = await OpenAsync();
        await Task.WhenAll(Enumerable.Range(1, Studies).Select(number => rig.StoreAsync(Image($"2.25.1{number}", $"2.25.2{number}"))));
        time.Advance(TimeSpan.FromDays(Days + 1));

        Assert.That((await Service(rig).RemoveOldStudiesAsync(default)).Removed, Is.EqualTo(Studies));
        Assert.That(await rig.StoredUidsAsync(), Is.Empty);
    }

    [Test]
    public async Task A_study_that_grows_old_under_a_running_server_goes()
    {
        await using PacsRig rig = await OpenAsync();
        await rig.StoreAsync(Image("2.25.1"));
        using var stop = new CancellationTokenSource();
        Task running = Service(rig).RunAsync(stop.Token);
        DateTimeOffset due = time.GetUtcNow().AddDays(Days);

        await Eventually.TrueAsync(async () =>
        {
            time.Advance(TimeSpan.FromHours(12));
            return (await rig.StoredUidsAsync()).Count == 0;
        });
        await stop.CancelAsync();
        await running;

        AssociationRecord entry = (await rig.Pacs.Archive.Journal.ReadAsync(new JournalQuery())).Single();
        Assert.That(entry.StartedAt, Is.GreaterThan(due));
        Assert.That(rig.Log, Is.Empty);
    }

    private static async Task StoreWithJobAsync(PacsRig rig, DataSet image)
    {
        using IncomingInstance incoming = rig.Pacs.Archive.BeginIngest(Announce(image) with { Routes = [new ForwardRoute("PACS", [])] });
        incoming.Write(Encode(image));
        await incoming.CommitAsync();
    }

    private static async Task<OutboxClaim> ClaimAsync(PacsRig rig)
    {
        ArchiveOutbox outbox = rig.Pacs.Archive.Outbox;
        return await outbox.ClaimAsync((await outbox.WaitingQueuesAsync(default)).Single(), limit: 10);
    }

    private Task<PacsRig> OpenAsync() => PacsRig.OpenAsync(options => options with { Archive = options.Archive with { Clock = time } });

    private RetentionService Service(PacsRig rig) => new(rig.Pacs.Archive, Days, rig, time);
}
