using Microsoft.Extensions.Time.Testing;
using MiniPacs.Dicom;
using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
public sealed class OldStudyTests(Database database) : ArchiveFixture(database)
{
    private const int Days = 30;

    private FakeTimeProvider clock;

    public enum Arrival
    {
        Instance,
        Correction,
        Duplicate,
        VersionThatIsSetAside,
        InstanceByAClockThatIsBehind,
        JobByAClockThatIsBehind,
    }

    private RetentionRule Rule => new(Days, clock.GetUtcNow().AddDays(-Days));

    [SetUp]
    public void UseOwnClock()
    {
        clock = new FakeTimeProvider(DateTimeOffset.UtcNow);
        Options = Options with { Clock = clock, NotesRepeats = true };
    }

    [Test]
    public async Task A_study_is_old_by_its_last_arrival_also_after_a_rebuild()
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1, study: 1).Set(Tags.StudyDate, "20990101"));
        await archive.StoreAsync(Image(2, study: 2));
        await archive.StoreAsync(Image(3, study: 3));
        clock.Advance(TimeSpan.FromDays(Days - 1));
        await archive.StoreAsync(Image(4, study: 2, series: 2));
        await archive.StoreAsync(Image(3, study: 3));
        await archive.StoreAsync(Image(5, study: 4).Set(Tags.StudyDate, "19900101"));
        Assert.That(await OldUidsAsync(archive), Is.Empty);

        clock.Advance(TimeSpan.FromDays(2));
        await archive.DisposeAsync();
        Array.ForEach(Files(), file => File.SetLastWriteTimeUtc(file, DateTime.UnixEpoch));
        await ArchiveMaintenance.ReindexAsync(Options);
        archive = await OpenAsync();

        Assert.That(await OldUidsAsync(archive), Is.EqualTo(new[] { "2.25.1.1" }));
        Assert.That((await archive.VerifyAsync()).Problems, Is.Empty);

        clock.Advance(TimeSpan.FromDays(Days));
        archive.ForgetRepeatsBefore(Rule.Cutoff);
        Assert.That(await OldUidsAsync(archive), Has.Count.EqualTo(4));
        Assert.That(Files("repeats"), Is.Empty);
    }

    [Test]
    public async Task A_study_stays_whole_if_another_server_adds_to_it_after_it_was_chosen([Values] Arrival arrival)
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1, shade: 9));
        await archive.StoreAsync(Image(1));
        await archive.StoreAsync(Image(2));
        await archive.StoreAsync(Image(3, study: 2));
        var behind = new FakeTimeProvider(clock.GetUtcNow());
        clock.Advance(TimeSpan.FromDays(Days + 1));
        DeletionPlan plan = await PlanAsync(archive);

        DicomArchive other = await OpenAsync(Options with
        {
            Clock = arrival is Arrival.InstanceByAClockThatIsBehind or Arrival.JobByAClockThatIsBehind ? behind : clock,
            OnDuplicate = arrival == Arrival.VersionThatIsSetAside ? DuplicatePolicy.Keep : DuplicatePolicy.Replace,
        });
        DataSet image = arrival switch
        {
            Arrival.Duplicate or Arrival.JobByAClockThatIsBehind => Image(2),
            Arrival.Correction or Arrival.VersionThatIsSetAside => Image(2, shade: 1),
            _ => Image(4),
        };
        ForwardRoute[] routes = arrival == Arrival.JobByAClockThatIsBehind ? [new ForwardRoute("PACS", [])] : [];
        await other.StoreAsync(image.Request() with { Routes = routes }, image.Bytes());
        DeletionResult result = await archive.DeleteOldAsync(plan, Rule);

        Assert.That(result.Studies.Select(study => study.StudyInstanceUid), Is.EqualTo(new[] { "2.25.1.2" }));
        Assert.That((await archive.AllAsync()).Select(instance => instance.SopInstanceUid), Is.SupersetOf(new[] { Uid(1), Uid(2) }));
        Assert.That(await archive.ListAsideAsync(version => version.SopInstanceUid == Uid(1)), Has.Count.EqualTo(1));
        Assert.That((await archive.VerifyAsync()).Problems, Is.Empty);
    }

    [Test]
    public async Task Two_servers_that_chose_the_same_study_journal_it_once()
    {
        DicomArchive archive = await OpenAsync();
        DicomArchive other = await OpenAsync();
        await archive.StoreAsync(Image(1));
        clock.Advance(TimeSpan.FromDays(Days + 1));
        DeletionPlan plan = await PlanAsync(archive);

        await Task.WhenAll(archive.DeleteOldAsync(plan, Rule), other.DeleteOldAsync(plan, Rule));

        AssociationRecord entry = (await archive.Journal.ReadAsync(new JournalQuery())).Single();
        Assert.That((entry.Outcome, entry.Cause), Is.EqualTo(("deleted", "keep-days")));
        Assert.That(entry.Message, Does.Contain("2.25.1.1").And.Contain("--keep-days 30"));
        Assert.That(Files(), Is.Empty);
    }

    private async Task<List<string>> OldUidsAsync(DicomArchive archive) =>
        await archive.FindOldStudiesAsync(Rule.Cutoff).Select(study => study.StudyInstanceUid).ToListAsync();

    private async Task<DeletionPlan> PlanAsync(DicomArchive archive)
    {
        long latestCursor = await archive.Instances.LatestCursorAsync();
        return await archive.PlanDeletionAsync(await archive.FindOldStudiesAsync(Rule.Cutoff).ToListAsync(), latestCursor);
    }
}
