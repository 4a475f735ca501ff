using MiniPacs.Dicom;
using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

/// <summary>The archive matches in SQL and the worklist in memory. Random queries have to get the same answer from both.</summary>
[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
[Slow]
public sealed class MatcherAgreementTests(Database database) : ArchiveFixture(database)
{
    private static readonly string[] Zones = ["", "+0000", "-0330", "+0545", "+1400", "-1200"];
    private static readonly string[] Dates = ["20231231", "20240101", "20240102", "20240228", "20240229", "20240301"];
    private static readonly string[] Times = ["00", "0015", "0959", "10", "103000", "103015.25", "2345", "235959"];
    private static readonly string[] Ids = ["", "R1", "r1", "R_", "R[1]", "R\"", "R10", "É1"];
    private static readonly string[] Names = ["", "Doe", "DOE^Jo", "Doe^Jo^^", "Émile^Zoë", "Yamada^Tarou=山田^太郎"];

    [Test]
    public async Task Sql_and_memory_agree_on_random_queries()
    {
        var random = new Random(14);
        Options = Options with { Fsync = false };
        DicomArchive archive = await OpenAsync();
        var stored = new List<DataSet>();
        for (int i = 1; i <= 40; i++)
        {
            stored.Add(Image(i, study: i).Set(Tags.PatientID, $"P{i}").Set(Tags.PatientName, Pick(Names))
                .Set(Tags.ReferringPhysicianName, Pick(Names))
                .Set(Tags.StudyDate, Pick([.. Dates, ""])).Set(Tags.StudyTime, Pick([.. Times, ""]))
                .Set(Tags.TimezoneOffsetFromUTC, Pick([.. Zones, "CET", "+9999"])).Set(Tags.AccessionNumber, Pick(Ids))
                .SetItems(Tags.RequestAttributesSequence, Enumerable.Range(0, random.Next(4)).Select(_ => Item(() => Pick(Ids)))));
            await archive.StoreAsync(stored[^1]);
        }

        int answered = 0;
        for (int round = 0; round < 300; round++)
        {
            DataSet keys = new DataSet().SetEmpty(Tags.PatientID).Set(Tags.TimezoneOffsetFromUTC, Pick(Zones))
                .Set(Tags.PatientName, Pattern(Names)).Set(Tags.ReferringPhysicianName, random.Next(4) == 0 ? Pattern(Names) : "")
                .Set(Tags.StudyDate, Range(Dates, ordered: true)).Set(Tags.StudyTime, Range(Times, ordered: false))
                .Set(Tags.AccessionNumber, Pattern(Ids)).SetItems(Tags.RequestAttributesSequence, Item(() => Pattern(Ids)));
            string[] inMemory = [.. stored.Select(new DataSetMatcher(keys).Match).OfType<DataSet>().Select(DicomJson.ToJson)];

            List<string> inSql = await archive.Matcher.Find(new ArchiveQuery(QueryLevel.Series, keys))
                .Select(match => DicomJson.ToJson(match.Attributes)).ToListAsync();

            Assert.That(inSql, Is.EqualTo(inMemory), DicomJson.ToJson(keys));
            bool selective = inSql.Count > 0 && inSql.Count < stored.Count;
            if (selective)
            {
                answered++;
            }
        }

        Assert.That(answered, Is.GreaterThan(100));

        string Pick(string[] values) => values[random.Next(values.Length)];

        DataSet Item(Func<string> value) =>
            new DataSet().Set(Tags.RequestedProcedureID, value()).Set(Tags.ScheduledProcedureStepID, value());

        string Pattern(string[] values)
        {
            string value = Pick(values);
            int cut = random.Next(value.Length + 1);
            return Pick([value, value[..cut] + "*", "*" + value[cut..], "?" + value[cut..], .. Enumerable.Repeat("", 10)]);
        }

        string Range(string[] values, bool ordered)
        {
            string[] ends = [Pick(values), Pick(values)];
            ends = ordered ? [.. ends.Order(StringComparer.Ordinal)] : ends;
            return Pick(["", "", "-", ends[0], ends[0] + "-", "-" + ends[1], string.Join('-', ends)]);
        }
    }
}
