using MiniPacs.Dicom;
using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
public sealed class KeyBackfillTests(Database database) : ArchiveFixture(database)
{
    // What the migration leaves of an index of the first release.
    private const string AsMigrated = """
        UPDATE study SET study_comments = NULL, interpretation_status_id = NULL;
        UPDATE series SET requested_procedure_id = substr(requested_procedure_id, 1, 2), scheduled_procedure_step_id = NULL,
            request_accession_number = NULL, requested_procedure_description = NULL, scheduled_procedure_step_description = NULL;
        UPDATE archive_info SET backfill_until = (SELECT max(id) FROM instance);
        """;

    [Test]
    public async Task A_migrated_index_comes_to_give_the_answers_of_a_new_one()
    {
        Options = Options with { Fsync = false };
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Requested(Image(1), "R1", "R2").Set(Tags.StudyComments, "Old").Set(Tags.InterpretationStatusID, "READ"));
        await archive.StoreAsync(Requested(Image(2), "R3", "R4").Set(Tags.StudyComments, "New"));
        await Task.WhenAll(Enumerable.Range(3, 250).Select(number => archive.StoreAsync(Image(number))));
        await archive.StoreAsync(Requested(Image(300, study: 2), "R5", "R6"));
        File.Delete((await archive.Instances.GetAsync(Uid(3))).Path);
        List<string> fresh = await AnswersAsync(archive);
        await archive.Resources.Index.WriteAsync(session => session.Execute(AsMigrated));
        Assert.That(await AnswersAsync(archive), Is.Not.EqualTo(fresh));
        await archive.DisposeAsync();

        archive = await OpenAsync();

        await Eventually.TrueAsync(async () => (await AnswersAsync(archive)).SequenceEqual(fresh));
        Assert.That(fresh[0], Does.Contain("New").And.Contain("READ").And.Contain("R4"));
    }

    private static DataSet Requested(DataSet image, params string[] ids) =>
        image.SetItems(Tags.RequestAttributesSequence, ids.Select(id => new DataSet().Set(Tags.RequestedProcedureID, id)));

    private static async Task<List<string>> AnswersAsync(DicomArchive archive) => await archive.Matcher
        .Find(new ArchiveQuery(QueryLevel.Series, []) { IncludeAll = true })
        .Select(match => DicomJson.ToJson(match.Attributes)).ToListAsync();
}
