using MiniPacs.Dicom;
using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

/// <summary>Seven studies, numbered by their Study ID, are stored once. A key is written as KEYWORD=VALUE, with ";" between keys.</summary>
[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
[Parallelizable]
public sealed class MatcherTests(Database database)
{
    private TempFolder folder;
    private DicomArchive archive;

    [OneTimeSetUp]
    public async Task StoreAsync()
    {
        folder = new TempFolder();
        archive = await DicomArchive.OpenAsync(
            new ArchiveOptions(folder.Path) { Fsync = false, Index = await SharedPostgres.NewIndexAsync(database) });
        string[] studies =
        [
            "SpecificCharacterSet=ISO_IR 126;PatientName=Δοκιμής^Ένα;PatientID=A1;StudyDate=20240101;StudyTime=233000;AccessionNumber=50%",
            "SpecificCharacterSet=ISO_IR 100;PatientName=Prüfung^Zwei^^;PatientID=a1;StudyDate=20240115;StudyTime=0030;AccessionNumber=500",
            "PatientName=Doe;PatientID=A_1;StudyDate=2024.02.01;StudyTime=10:30:15.25;AccessionNumber=[5]0;ReferringPhysicianName=Wren^Ada",
            "PatientName=Doe^John;PatientID=AB1;StudyTime=10;NameOfPhysiciansReadingStudy=Ash^Bo\\Elm^Cy (Jr.)",
            "PatientName=Yamada^Tarou=山田^太郎=やまだ^たろう;PatientID=J;StudyDate=20231231",
            "PatientName=Doe^Jack;PatientID=AB1;Modality=MR",
            "PatientName=Işık^İlk;PatientID=;Modality=",
        ];
        for (int i = 1; i <= studies.Length; i++)
        {
            await archive.StoreAsync(With(Image(i, study: i).Set(Tags.StudyID, i), studies[i - 1]));
        }

        DataSet report = With(Image(9, study: 6, series: 2),
            "PatientName=;PatientID=AB1;Modality=SR;SeriesNumber=+02;ImageType=DERIVED\\SECONDARY;SliceThickness=2.5")
            .Set(Tags.SOPClassUID, Uids.BasicTextSRStorage).Set(Tags.Rows, 8)
            .SetItems(Tags.RequestAttributesSequence, new DataSet().Set(Tags.RequestedProcedureID, "RP7"));
        await archive.StoreAsync(report.Clone().Set(Tags.SOPInstanceUID, Uid(10)).Set(Tags.InstanceNumber, 10));
        await archive.StoreAsync(report);
    }

    [OneTimeTearDown]
    public async Task RemoveAsync()
    {
        await archive.DisposeAsync();
        folder.Dispose();
    }

    [TestCase("PatientName=;PatientID=*;StudyDate=;StudyInstanceUID=*", "1234567")]
    [TestCase("PatientID=A1", "1")]
    [TestCase("PatientID=A?1", "346")]
    [TestCase("PatientID=A_*", "3")]
    [TestCase("PatientID=a*", "2")]
    [TestCase("PatientID=?*", "123456")]
    [TestCase("PatientID=' OR 1=1 --", "")]
    [TestCase("AccessionNumber=*%", "1")]
    [TestCase("AccessionNumber=[5]*", "3")]
    [TestCase("StudyInstanceUID=2.25.1.2\\2.25.1.5\\2.25.1", "25")]
    [TestCase("PatientName=DOE", "3")]
    [TestCase("PatientName=doe^^^", "3")]
    [TestCase("PatientName=doe^*", "346")]
    [TestCase("PatientName=Doe*^Jo*^*^*^*", "4")]
    [TestCase("PatientName=*^*", "1234567")]
    [TestCase("PatientName=PRÜFUNG^ZWEI", "2")]
    [TestCase("PatientName=Pr?fung*", "2")]
    [TestCase("PatientName=ΔΟΚΙΜΉΣ^ένα", "1")]
    [TestCase("PatientName=δοκιμήσ*", "1")]
    [TestCase("PatientName=IŞIK^ilk", "7")]
    [TestCase("PatientName=ışık^İLK", "7")]
    [TestCase("PatientName=yamada^tarou", "5")]
    [TestCase("PatientName=山田*", "5")]
    [TestCase("PatientName=Yamada^Tarou=山田^太郎=やまだ^たろう", "5")]
    [TestCase("PatientName==山田^*", "5")]
    [TestCase("PatientName==Yamada*", "")]
    [TestCase("ReferringPhysicianName=WREN^*", "3")]
    [TestCase("ReferringPhysicianName=Wren", "")]
    [TestCase("NameOfPhysiciansReadingStudy=elm^cy (jr.)", "4")]
    [TestCase("NameOfPhysiciansReadingStudy=Ash*Cy*", "")]
    [TestCase("ModalitiesInStudy=SR", "6")]
    [TestCase("ModalitiesInStudy=M*\\US", "6")]
    [TestCase("SOPClassesInStudy=1.2.840.10008.5.1.4.1.1.88.11", "6")]
    [TestCase("PatientID=AB1;ModalitiesInStudy=CT", "4")]
    [TestCase("TimezoneOffsetFromUTC=+0100", "1234567")]
    public async Task Study_key_matches(string keys, string expected) =>
        Assert.That(await StudiesAsync(Query(QueryLevel.Study, keys)), Is.EqualTo(expected));

    [TestCase("StudyDate=20240101-20240115", "12")]
    [TestCase("StudyDate=-20240101", "15")]
    [TestCase("StudyDate=20240115-", "23")]
    [TestCase("StudyDate=20240115", "2")]
    [TestCase("StudyTime=2300-0100", "12")]
    [TestCase("StudyTime=100000-103015", "34")]
    [TestCase("StudyTime=100001-", "13")]
    [TestCase("StudyTime=-095959.999", "2")]
    [TestCase("StudyTime=000000-003000", "2")]
    [TestCase("StudyTime=003000", "2")]
    [TestCase("StudyTime=1030", "3")]
    [TestCase("StudyDate=20240101-20240201;StudyTime=1000-2359", "13")]
    public async Task Range_includes_both_ends(string keys, string expected) =>
        Assert.That(await StudiesAsync(Query(QueryLevel.Study, keys)), Is.EqualTo(expected));

    [TestCase("StudyDate=20240101-20240201;StudyTime=2300-1000", "12")]
    [TestCase("StudyDate=20240101-20240201;StudyTime=2345-1100", "23")]
    [TestCase("StudyDate=20240115;StudyTime=0000-0100", "2")]
    [TestCase("StudyDate=20240101-;StudyTime=-0100", "2")]
    [TestCase("StudyDate=-20240201;StudyTime=1000-1100", "3")]
    [TestCase("PatientID=\"\"", "7")]
    public async Task Optional_kinds_of_matching_work_on_request(string keys, string expected) =>
        Assert.That(await StudiesAsync(Query(QueryLevel.Study, keys) with { CombinedDateTime = true, EmptyValueMatching = true }),
            Is.EqualTo(expected));

    [TestCase("ISO_IR 100")]
    [TestCase("ISO_IR 192")]
    public async Task Names_match_and_return_as_decoded_text(string characterSet)
    {
        static DataSet OverTheWire(DataSet dataSet) => DataSetReader.Read(dataSet.Bytes(), TransferSyntax.ExplicitLittle);
        async Task<List<DataSet>> AskAsync(string name) =>
            (await FindAsync(new(QueryLevel.Study,
                OverTheWire(With(new DataSet(), $"SpecificCharacterSet={characterSet};PatientName={name}"))))).ConvertAll(OverTheWire);

        List<DataSet> all = await AskAsync("");
        DataSet match = (await AskAsync("Prü*")).Single();

        Assert.That(all.Take(2).Select(found => found.GetString(Tags.PatientName)), Is.EqualTo(new[] { "Δοκιμής^Ένα", "Prüfung^Zwei^^" }));
        Assert.That(all.Select(found => found.GetString(Tags.SpecificCharacterSet)), Is.All.StartsWith("ISO_IR"));
        Assert.That(match.GetString(Tags.SpecificCharacterSet), Is.EqualTo(characterSet));
    }

    [TestCase("StudyDate=2024-01-15")]
    [TestCase("StudyDate=20240230")]
    [TestCase("StudyDate=2024*")]
    [TestCase("StudyDate=20240201-20240101")]
    [TestCase("StudyTime=2500")]
    [TestCase("StudyInstanceUID=2.25.*")]
    [TestCase("SeriesNumber=two")]
    [TestCase("PatientName=a=b=c=d")]
    [TestCase("PerformedProcedureStepStartDate=soon")]
    public void Malformed_key_is_named(string key)
    {
        var error = Assert.Throws<QueryException>(() => archive.Matcher.Find(Query(QueryLevel.Series, key)));

        Assert.That(error.Message, Does.StartWith(key.Split('=')[0]));
        Assert.That(error.Key.Keyword, Is.EqualTo(key.Split('=')[0]));
        Assert.That(error.Comment, Has.Length.AtMost(64));
    }

    [Test]
    public async Task Computed_keys_are_worked_out_and_each_study_keeps_its_own_name()
    {
        const string Counts = "NumberOfPatientRelatedStudies=;NumberOfPatientRelatedSeries=;NumberOfPatientRelatedInstances=";
        DataSet patient = (await FindAsync(Query(QueryLevel.Patient, "PatientID=AB1;" + Counts))).Single();
        List<DataSet> studies = await FindAsync(Query(
            QueryLevel.Study,
            "PatientID=AB1;PatientName=;ModalitiesInStudy=;NumberOfStudyRelatedSeries=;NumberOfStudyRelatedInstances=;"
            + "NumberOfPatientRelatedStudies="));

        Assert.That(Text(patient), Is.EqualTo("AB1|2|3|4"));
        Assert.That(studies.Select(Text), Is.EqualTo(new[] { "CT|Doe^John|AB1|2|1|1", "MR\\SR|Doe^Jack|AB1|2|2|3" }));
    }

    [Test]
    public async Task Lower_levels_match_on_keys_of_any_level_above()
    {
        DataSet keys = With(new DataSet(), "PatientName=doe*;SeriesNumber=2;NumberOfSeriesRelatedInstances=")
            .SetItems(Tags.RequestAttributesSequence, new DataSet().Set(Tags.RequestedProcedureID, "RP?"));
        DataSet series = (await FindAsync(new ArchiveQuery(QueryLevel.Series, keys))).Single();
        List<DataSet> instances =
            await FindAsync(Query(QueryLevel.Instance, "ImageType=SECONDARY;InstanceNumber=009;Rows=8;SliceThickness=;KVP="));

        Assert.That(series.GetInt(Tags.NumberOfSeriesRelatedInstances), Is.EqualTo(2));
        Assert.That(series.GetItem(Tags.RequestAttributesSequence).GetString(Tags.RequestedProcedureID), Is.EqualTo("RP7"));
        Assert.That(instances.Select(Text), Is.EqualTo(new[] { "DERIVED\\SECONDARY|2.5||9|8" }));
    }

    [Test]
    public async Task Unsupported_keys_are_reported_and_neither_matched_nor_returned()
    {
        Matches matches = archive.Matcher.Find(Query(QueryLevel.Study, "QueryRetrieveLevel=STUDY;PatientID=J;SeriesNumber=;KVP=1"));

        Assert.That(matches.IgnoredKeys, Is.EqualTo(new[] { Tags.KVP, Tags.SeriesNumber }));
        Assert.That(matches.UnmatchedKeys, Is.EqualTo(new[] { Tags.KVP }));
        Assert.That(Text((await matches.SingleAsync()).Attributes), Is.EqualTo("J"));
    }

    [Test]
    public async Task Defaults_leave_out_the_levels_that_the_query_has_fixed()
    {
        DataSet anywhere = (await FindAsync(Query(QueryLevel.Series, "Modality=SR") with { IncludeDefaults = true })).Single();
        DataSet inStudy =
            (await FindAsync(Query(QueryLevel.Series, "Modality=SR;StudyInstanceUID=2.25.1.6") with { IncludeDefaults = true })).Single();
        DataSet everything = (await FindAsync(Query(QueryLevel.Instance, "InstanceNumber=9") with { IncludeAll = true })).Single();

        Assert.That(anywhere.Select(e => e.Tag),
            Is.SupersetOf(new[] { Tags.PatientName, Tags.StudyDate, Tags.ModalitiesInStudy, Tags.SeriesInstanceUID }));
        Assert.That(inStudy.Select(e => e.Tag), Does.Contain(Tags.NumberOfSeriesRelatedInstances).And.Not.Contain(Tags.PatientName));
        Assert.That(
            everything.Select(e => e.Tag), Does.Contain(Tags.ImageType).And.Contain(Tags.PatientID).And.Not.Contain(Tags.EthnicGroup));
    }

    [Test]
    public async Task Pages_are_cut_from_a_stable_order()
    {
        ArchiveQuery page = Query(QueryLevel.Study, "PatientID=?*") with { Offset = 1, Limit = 3 };

        Assert.That(await StudiesAsync(page), Is.EqualTo("234"));
        Assert.That(await StudiesAsync(page with { NewestFirst = true }), Is.EqualTo("543"));
        Assert.That(await archive.Matcher.Find(page).CountAsync(), Is.EqualTo(6));
    }

    [TestCase(QueryLevel.Patient, "PatientID=AB1", "4 6 9 10")]
    [TestCase(QueryLevel.Patient, "PatientID=A*", "")]
    [TestCase(QueryLevel.Study, "StudyInstanceUID=2.25.1.2\\2.25.1.1;PatientName=Nobody;SOPInstanceUID=1.2", "1 2")]
    [TestCase(QueryLevel.Series, "SeriesInstanceUID=2.25.2.6.2", "9 10")]
    [TestCase(QueryLevel.Instance, "StudyInstanceUID=2.25.1.1;SOPInstanceUID=2.25.3.1\\2.25.3.2", "1")]
    public async Task Retrieve_resolves_unique_keys_to_files(QueryLevel level, string keys, string expected)
    {
        IReadOnlyList<StoredInstance> found = await archive.Matcher.ResolveAsync(level, With(new DataSet(), keys));

        Assert.That(string.Join(' ', found.Select(instance => instance.SopInstanceUid.Split('.')[^1])), Is.EqualTo(expected));
    }

    [TestCase(QueryLevel.Patient, "PatientID=*")]
    [TestCase(QueryLevel.Study, "PatientID=A1;StudyInstanceUID=")]
    [TestCase(QueryLevel.Series, "StudyInstanceUID=2.25.1.1")]
    public void Retrieve_without_its_unique_key_is_refused(QueryLevel level, string keys) =>
        Assert.ThrowsAsync<QueryException>(() => archive.Matcher.ResolveAsync(level, With(new DataSet(), keys)));

    internal static ArchiveQuery Query(QueryLevel level, string keys) => new(level, With(new DataSet(), keys));

    internal static DataSet With(DataSet dataSet, string keys)
    {
        foreach (string[] key in keys.Split(';').Select(key => key.Split('=', 2)))
        {
            if (!Tag.TryParse(key[0], out Tag tag))
            {
                throw new ArgumentException($"'{key[0]}' is no keyword.");
            }

            dataSet.Set(tag, key[1]);
        }

        return dataSet;
    }

    private static string Text(DataSet found) => string.Join('|', found.Select(element => element.GetString()));

    private async Task<List<DataSet>> FindAsync(ArchiveQuery query) =>
        await archive.Matcher.Find(query).Select(match => match.Attributes).ToListAsync();

    private async Task<string> StudiesAsync(ArchiveQuery query) =>
        string.Concat((await FindAsync(query with { Keys = query.Keys.Clone().SetEmpty(Tags.StudyID) }))
            .Select(found => found.GetString(Tags.StudyID)));
}
