namespace MiniPacs.Archive.Tests;

[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
public sealed class SchemaTests(Database database) : ArchiveFixture(database)
{
    [Test]
    public async Task New_index_has_had_every_migration()
    {
        IndexDatabase index = (await OpenAsync()).Resources.Database;

        List<string> applied = await index.QueryAsync(
            "SELECT \"MigrationId\" FROM \"__EFMigrationsHistory\" ORDER BY 1", [], row => row.GetString(0), CancellationToken.None);

        Assert.That(applied, Is.Not.Empty.And.EqualTo(SchemaMigration.All(index.Kind).Select(migration => migration.Id)));
    }

    [Test]
    public async Task Index_with_an_older_schema_is_migrated()
    {
        using IndexDatabase index = IndexDatabase.For(new StoreLayout(Folder.Path), Options.Index);
        using var session = new IndexSession(index);
        session.ExecuteOnce("""
            CREATE TABLE "__EFMigrationsHistory" ("MigrationId" text PRIMARY KEY, "ProductVersion" text);
            INSERT INTO "__EFMigrationsHistory" VALUES ('20000101000000_Earlier', '1')
            """);

        await Task.Run(() => IndexSchema.Migrate(session));

        Assert.That(session.Query("SELECT count(*) FROM instance", row => row.GetInt64(0)), Is.EqualTo(new[] { 0L }));
    }

    [Test]
    public async Task Common_queries_read_no_table_from_end_to_end()
    {
        DicomArchive archive = await OpenAsync();
        await archive.Resources.Index.RunAsync(session =>
        {
            // 2,000 studies of one series of five instances, so that PostgreSQL has a reason to use an index.
            const string Numbers = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 10000)";
            session.ExecuteOnce($"""
                {Numbers} INSERT INTO patient (id, patient_key, patient_id, digest, received_at)
                    SELECT i, 'k' || i, 'P' || i, 0, 0 FROM n WHERE i <= 2000;
                INSERT INTO study (id, patient_ref, patient_id, patient_name_alphabetic, study_date, accession_number,
                        study_instance_uid, digest, received_at)
                    SELECT id, id, patient_id, 'n' || id, '' || (20000000 + id * 101), 'A' || id, '1.' || id, 0, 0 FROM patient;
                INSERT INTO series (id, study_ref, series_instance_uid, digest, received_at) SELECT id, id, '2.' || id, 0, 0 FROM study;
                {Numbers} INSERT INTO instance (series_ref, sop_instance_uid, sop_class_uid, path, transfer_syntax_uid,
                        data_set_offset, data_set_length, checksum, received_at)
                    SELECT 1 + i % 2000, '3.' || i, '', 'f' || i, '', 0, 0, '', 0 FROM n;
                {(Options.Index is null ? "" : "ANALYZE")}
                """);
        });
        (QueryLevel, string)[] queries =
        [
            (QueryLevel.Patient, "PatientID=P7;NumberOfPatientRelatedInstances="), (QueryLevel.Study, "PatientID=P7"),
            (QueryLevel.Study, "PatientID=P777*"),
            (QueryLevel.Study, "StudyDate=20100101"), (QueryLevel.Study, "StudyDate=20100101-20100131;ModalitiesInStudy=CT"),
            (QueryLevel.Study, "StudyDate=20200101-"),
            (QueryLevel.Study, "StudyDate=20100101;StudyTime=08-;TimezoneOffsetFromUTC=+0100;InstitutionName=N*"),
            (QueryLevel.Study, "PatientName=N777*"), (QueryLevel.Study, "AccessionNumber=A7"), (QueryLevel.Series, "StudyInstanceUID=1.7"),
            (QueryLevel.Instance, "StudyInstanceUID=1.7"), (QueryLevel.Instance, "SeriesInstanceUID=2.7"),
            (QueryLevel.Instance, "SOPInstanceUID=3.7\\3.8"),
        ];

        foreach ((QueryLevel level, string keys) in queries)
        {
            var plan = new QueryPlan(MatcherTests.Query(level, keys) with { IncludeDefaults = true, Limit = 100 });
            var sql = new QuerySql(plan, archive.Resources.Database);
            string steps = await ExplainAsync(archive, sql.Ids, sql.Values) + await ExplainAsync(archive, sql.Rows([1, 2]), sql.RowValues);

            Assert.That(steps, Does.Match("SEARCH|Index").And.Not.Match(@"SCAN (?!found)|Seq Scan"), keys);
        }
    }

    private static async Task<string> ExplainAsync(DicomArchive archive, string sql, object[] values)
    {
        string explain = archive.Resources.Database.Kind == IndexDatabase.Sqlite ? "EXPLAIN QUERY PLAN " : "EXPLAIN ";
        List<string> steps =
            await archive.Resources.Database.QueryAsync(explain + sql, values, row => row.GetString(row.FieldCount - 1), default);
        return string.Join('\n', steps);
    }
}
