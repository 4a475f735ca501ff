using MiniPacs.Dicom;
using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
public sealed class DeletionTests(Database database) : ArchiveFixture(database)
{
    private const string Study = "2.25.1.1";

    [Test]
    public async Task Instance_that_arrives_after_the_listing_stays()
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1).Set(Tags.StudyDescription, "Only in the deleted one"));
        DeletionPlan plan = await PlanAsync(archive);
        await archive.StoreAsync(Image(2));

        await archive.DeleteAsync(plan);

        Assert.That((await archive.AllAsync()).Single().SopInstanceUid, Is.EqualTo(Uid(2)));
        Assert.That(await archive.AnswersAsync(), Has.None.Contains("Only in the deleted one"));
    }

    [Test]
    public async Task Entry_of_a_deletion_outlasts_junk_connections_and_the_age_limit()
    {
        DicomArchive archive = await OpenAsync(Options with { JournalMaxEntries = 3, JournalMaxAge = TimeSpan.FromTicks(10) });
        await archive.StoreAsync(Image(1));
        await archive.DeleteAsync(await PlanAsync(archive));

        for (int i = 0; i < 10; i++)
        {
            archive.Journal.Record(
                new AssociationRecord(Guid.NewGuid(), DateTimeOffset.UtcNow, "junk") { Outcome = AssociationOutcome.Failed });
        }

        IReadOnlyList<AssociationRecord> journal = await archive.Journal.ReadAsync(new JournalQuery { OldestFirst = true });
        Assert.That(journal.Select(entry => entry.Outcome), Is.EqualTo(new[] { "deleted", "failed", "failed", "failed" }));
        Assert.That(journal[0].Message, Does.Contain(Study).And.Contain("instances: 1").And.Not.Contain("Phantom"));
        Assert.That(journal[0].UserName, Is.EqualTo(Environment.UserName));
    }

    [Test]
    public async Task Of_two_patients_who_share_an_id_and_a_study_uid_only_the_named_one_loses_the_study()
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1).Set(Tags.IssuerOfPatientID, "A"));
        await archive.StoreAsync(Image(2).Set(Tags.IssuerOfPatientID, "B"));

        IReadOnlyList<StoredStudy> studies = await archive.Studies.WithUidAsync(Study);

        await archive.DeleteAsync(await archive.PlanDeletionAsync([studies[0]], await archive.Instances.LatestCursorAsync()));

        Assert.That(studies.Select(study => study.IssuerOfPatientId), Is.EqualTo(new[] { "A", "B" }));
        Assert.That((await archive.AllAsync()).Single().SopInstanceUid, Is.EqualTo(Uid(2)));
        Assert.That(Files(), Has.Length.EqualTo(1));
    }

    [TestCase("P1", "A", "", "", "A")]
    [TestCase("P1", "", "", "", "A,B")]
    [TestCase("P1", "C", "", "", "")]
    [TestCase("", "", "OLD^OLGA", "", "19400101")]
    [TestCase("", "", "Old^Olga", "19990101", "")]
    public async Task Procedure_step_is_matched_to_the_studies_that_can_be_its_patients(
        string id, string issuer, string name, string birthDate, string expected)
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1).Set(Tags.IssuerOfPatientID, "A"));
        await archive.StoreAsync(Image(2).Set(Tags.IssuerOfPatientID, "B"));
        await archive.StoreAsync(
            Image(3).SetEmpty(Tags.PatientID).Set(Tags.PatientName, "Old^Olga").Set(Tags.PatientBirthDate, "19400101"));
        DataSet step = new DataSet()
            .Set(Tags.PatientID, id).Set(Tags.IssuerOfPatientID, issuer).Set(Tags.PatientName, name).Set(Tags.PatientBirthDate, birthDate);

        IReadOnlyList<StoredStudy> studies = await archive.Studies.OfPatientAsync(Study, step);

        Assert.That(string.Join(',', studies.Select(study => study.IssuerOfPatientId ?? study.PatientBirthDate)), Is.EqualTo(expected));
    }

    [Test]
    public async Task Damaged_file_never_overwrites_an_intact_version_in_aside()
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1, shade: 1));
        await archive.StoreAsync(Image(1, shade: 2));
        Flip((await archive.StoreAsync(Image(1, shade: 1))).Instance.Path, ^1);

        await archive.StoreAsync(Image(1, shade: 3));

        Assert.That((await archive.VerifyAsync()).Problems, Is.Empty);
        Assert.That((Files("aside").Length, Files("damaged").Length), Is.EqualTo((2, 1)));
    }

    [Test]
    public async Task Damaged_version_is_not_restored()
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1, shade: 1));
        StoredInstance current = (await archive.StoreAsync(Image(1, shade: 2))).Instance;
        Flip(Files("aside").Single(), ^1);

        AsideVersion damaged = (await archive.ListAsideAsync()).Single();

        Assert.That(() => archive.RestoreAsync(damaged), Throws.InstanceOf<ArchiveException>().With.Message.Contains("checksum"));
        Assert.That(await archive.AllAsync(), Is.EqualTo(new[] { current }));
    }

    private static Task<DeletionPlan> PlanAsync(DicomArchive archive) => archive.PlanDeletionAsync(Study, "P1");
}
