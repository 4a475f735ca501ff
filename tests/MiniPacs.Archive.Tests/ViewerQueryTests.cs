using MiniPacs.Dicom;
using static MiniPacs.Archive.Tests.MatcherTests;
using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

/// <summary>Series attributes at the study level, sequences, time zones, sorting and the search for words.</summary>
[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
[Parallelizable]
public sealed class ViewerQueryTests(Database database)
{
    private TempFolder folder;
    private DicomArchive archive;

    [OneTimeSetUp]
    public async Task StoreAsync()
    {
        folder = new TempFolder();
        archive = await DicomArchive.OpenAsync(
            new ArchiveOptions(folder.Path) { Fsync = false, Index = await SharedPostgres.NewIndexAsync(database) });
        await StoreAsync(1, "B", "PatientName=zed^Ann;PatientID=Z9;StudyDate=20231231;StudyTime=2330;TimezoneOffsetFromUTC=-0500;"
            + "AccessionNumber=A1;InstitutionName=North;StudyDescription=Schädel nativ", "R1/S1", "R\"2/S2", "/S3");
        await StoreAsync(2, "c", "PatientName=Ärmel^Bo;PatientID=Y8;StudyDate=20240101;StudyTime=003015.5;TimezoneOffsetFromUTC=+0530;"
            + "AccessionNumber=A2;InstitutionName=South;PerformingPhysicianName=Ash^Bo\\Elm^Cy", "R1/S2");
        await StoreAsync(3, null, "PatientName=Bell^Cy;PatientID=X7;StudyDate=20240101;StudyTime=05;AccessionNumber=A2");
        DataSet later = With(Image(4, study: 2, series: 2), "PatientName=Ärmel^Bo;PatientID=Y8;InstitutionName=Northeast;Modality=MR")
            .SetItems(Tags.ProcedureCodeSequence, With([], "CodeValue=1;CodeMeaning=One"), With([], "CodeValue=2;CodeMeaning=Two"));
        await archive.StoreAsync(later);
    }

    [OneTimeTearDown]
    public async Task RemoveAsync()
    {
        await archive.DisposeAsync();
        folder.Dispose();
    }

    [TestCase("InstitutionName=", "North South ")]
    [TestCase("InstitutionName=North*", "North Northeast")]
    [TestCase("PerformingPhysicianName=ELM^*", "Ash^Bo\\Elm^Cy")]
    [TestCase("Modality=MR", "MR")]
    [TestCase("BodyPartExamined=HEAD", "")]
    public async Task A_study_answers_with_the_first_of_its_series_that_matches(string key, string expected)
    {
        Matches matches = archive.Matcher.Find(Query(QueryLevel.Study, key));

        Assert.That(string.Join(' ', await matches.Select(match => match.Attributes.Single().GetString()).ToListAsync()),
            Is.EqualTo(expected));
        Assert.That(matches.IgnoredKeys, Is.Empty);
    }

    [TestCase("/", "R1/S1 R\"2/S2 /S3|R1/S2||")]
    [TestCase("R1/", "R1/S1|R1/S2")]
    [TestCase("R\"2/", "R\"2/S2")]
    [TestCase("R1/S2", "R1/S2")]
    [TestCase("R?*/S2", "R\"2/S2|R1/S2")]
    [TestCase("R1*S1/", "")]
    [TestCase("\"\"/S*", "/S3")]
    public async Task All_keys_of_a_sequence_match_in_one_item_and_the_matching_items_are_returned(string item, string expected)
    {
        DataSet keys = new DataSet().SetItems(Tags.RequestAttributesSequence, RequestItem(item));

        List<string> found = await archive.Matcher.Find(new ArchiveQuery(QueryLevel.Series, keys) { EmptyValueMatching = true })
            .Select(match => string.Join(' ', match.Attributes.GetItems(Tags.RequestAttributesSequence).Select(Describe))).ToListAsync();

        Assert.That(string.Join('|', found), Is.EqualTo(expected));
    }

    [Test]
    public async Task A_sequence_from_the_file_has_every_item_with_the_attributes_asked_for()
    {
        DataSet keys = With([], $"SOPInstanceUID={Uid(4)}").SetItems(Tags.ProcedureCodeSequence, With([], "CodeValue="));

        QueryMatch match = await archive.Matcher.Find(new ArchiveQuery(QueryLevel.Instance, keys)).SingleAsync();

        Assert.That(match.Attributes.GetItems(Tags.ProcedureCodeSequence).Select(item => item.Single().GetString()),
            Is.EqualTo(new[] { "1", "2" }));
    }

    [TestCase("StudyDate=20240101", "23")]
    [TestCase("StudyDate=20240101;TimezoneOffsetFromUTC=+0000", "13")]
    [TestCase("StudyDate=20231231;StudyTime=190015;TimezoneOffsetFromUTC=+0000", "2")]
    [TestCase("StudyTime=0500-0530;TimezoneOffsetFromUTC=+0100", "13")]
    [TestCase("StudyDate=20231231-20240101;StudyTime=1900-0429;TimezoneOffsetFromUTC=+0000", "2")]
    public async Task Dates_and_times_are_in_the_time_zone_that_the_query_names(string keys, string expected) =>
        Assert.That(await StudiesAsync(Query(QueryLevel.Study, keys) with { CombinedDateTime = true }), Is.EqualTo(expected));

    [TestCase("PatientName", false, "312")]
    [TestCase("StudyDescription", true, "123")]
    [TestCase("NumberOfStudyRelatedInstances", true, "213")]
    [TestCase("ModalitiesInStudy", true, "213")]
    [TestCase("SendingApplicationEntityTitle", true, "213")]
    [TestCase("StudyDate", true, "231")]
    public async Task Sorting_puts_empty_values_last_and_ties_in_order_of_arrival(string keyword, bool descending, string expected)
    {
        Tag tag = With([], keyword + "=").Single().Tag;

        Assert.That(await StudiesAsync(new(QueryLevel.Study, []) { OrderBy = [new SortKey(tag, descending)] }), Is.EqualTo(expected));
    }

    [TestCase("Ann, ZED", "1")]
    [TestCase("SCHÄDEL z9", "1")]
    [TestCase("ärm", "2")]
    [TestCase("a2", "23")]
    [TestCase("%", "")]
    [TestCase("ä(", "")]
    public async Task Each_word_of_a_text_occurs_in_any_letter_case(string text, string expected) =>
        Assert.That(await StudiesAsync(new(QueryLevel.Study, []) { Text = text }), Is.EqualTo(expected));

    [Test]
    public async Task A_match_names_its_sender_and_its_patient_by_which_it_can_be_found_again()
    {
        List<QueryMatch> studies = await archive.Matcher.Find(new(QueryLevel.Study, []) { IncludeSender = true }).ToListAsync();

        Assert.That(studies.Select(study => study.CallingAe), Is.EqualTo(new[] { "B", "c", null }));
        Assert.That(await archive.Matcher.Find(new(QueryLevel.Series, []) { PatientKey = studies[1].PatientKey }).CountAsync(),
            Is.EqualTo(2));
    }

    [TestCase("AccessionNumber=A1", "1", false)]
    [TestCase("AccessionNumber=A2", "2 4 3", true)]
    [TestCase("AccessionNumber=A2;PatientID=X7", "3", false)]
    [TestCase("AccessionNumber=A2;StudyInstanceUID=2.25.1.1\\2.25.1.3", "1 3", false)]
    public async Task An_accession_number_stands_in_for_the_study_uid_of_a_retrieve(string keys, string expected, bool shared)
    {
        IReadOnlyList<StoredInstance> found = await archive.Matcher.ResolveAsync(QueryLevel.Study, With([], keys));

        Assert.That(string.Join(' ', found.Select(instance => instance.SopInstanceUid[^1])), Is.EqualTo(expected));
        Assert.That(await archive.Matcher.FindSharedKeyAsync(QueryLevel.Study, With([], keys)),
            Is.EqualTo(shared ? Tags.AccessionNumber : null));
    }

    private static DataSet RequestItem(string ids) =>
        new DataSet().Set(Tags.RequestedProcedureID, ids.Split('/')[0]).Set(Tags.ScheduledProcedureStepID, ids.Split('/')[1]);

    private static string Describe(DataSet item) =>
        $"{item[Tags.RequestedProcedureID].GetString()}/{item[Tags.ScheduledProcedureStepID].GetString()}";

    private async Task StoreAsync(int study, string? sender, string attributes, params string[] requests)
    {
        DataSet image = With(Image(study, study: study).Set(Tags.StudyID, study), attributes)
            .SetItems(Tags.RequestAttributesSequence, requests.Select(RequestItem));
        await archive.StoreAsync(image.Request() with { CallingAe = sender }, image.Bytes());
    }

    private async Task<string> StudiesAsync(ArchiveQuery query) => string.Concat(
        await archive.Matcher.Find(query with { Keys = query.Keys.SetEmpty(Tags.StudyID) })
            .Select(match => match.Attributes.GetString(Tags.StudyID)).ToListAsync());
}
