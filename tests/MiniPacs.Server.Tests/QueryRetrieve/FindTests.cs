using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server.Tests.QueryRetrieve;

[Parallelizable(ParallelScope.All)]
public class FindTests
{
    private const string StudyRoot = Uids.StudyRootQueryRetrieveInformationModelFind;

    private StockedPacs pacs;

    [OneTimeSetUp]
    public async Task StartAsync() => pacs = await StockedPacs.StartAsync(tls: true);

    [OneTimeTearDown]
    public async Task StopAsync() => await pacs.DisposeAsync();

    [TestCase("-P PATIENT PatientID", "P1 P2")]
    [TestCase("-P PATIENT PatientID=P2 NumberOfPatientRelatedStudies", "2")]
    [TestCase("-P STUDY PatientID=P2 StudyInstanceUID", "2.25.2 2.25.3")]
    [TestCase("-P SERIES PatientID=P1 StudyInstanceUID=2.25.1 SeriesInstanceUID", "2.25.1.1 2.25.1.2")]
    [TestCase("-P IMAGE PatientID=P1 StudyInstanceUID=2.25.1 SeriesInstanceUID=2.25.1.2 SOPInstanceUID", "2.25.1.2.1")]
    [TestCase("-S STUDY ModalitiesInStudy=CT NumberOfStudyRelatedInstances", "3 1 1")]
    [TestCase("-S STUDY StudyInstanceUID=2.25.1\\2.25.3 RetrieveAETitle", "MINIPACS MINIPACS")]
    [TestCase("-S SERIES StudyInstanceUID=2.25.1 NumberOfSeriesRelatedInstances", "2 1")]
    [TestCase("-S IMAGE StudyInstanceUID=2.25.1 SeriesInstanceUID=2.25.1.1 InstanceNumber", "1 2")]
    [TestCase("-S STUDY StudyDate=20240101-20240115 StudyInstanceUID", "2.25.1 2.25.2", TestName = "A_range_includes_both_ends")]
    [TestCase("-S STUDY StudyDate=-20240101 StudyInstanceUID", "2.25.1", TestName = "A_range_may_lack_its_start")]
    [TestCase("-S STUDY StudyDate=20240115- StudyInstanceUID", "2.25.2 2.25.3", TestName = "A_range_may_lack_its_end")]
    [TestCase("-S STUDY StudyDate=20240115 StudyInstanceUID", "2.25.2", TestName = "A_single_date")]
    [Peer]
    public async Task Findscu_gets_the_values_of_the_last_key(string query, string expected)
    {
        string[] words = query.Split(' ');
        using var answers = new TempFolder();

        await Tool.SucceedAsync("findscu", [
            .. TestCertificates.Shared.DcmtkClientFlags, words[0], "-X", "-od", answers.Path, "-k", "QueryRetrieveLevel=" + words[1],
            .. words[2..].SelectMany(key => new[] { "-k", key }), .. pacs.Address]);

        Assert.That(Tag.TryParse(words[^1], out Tag last));
        DataSet[] matches = [.. Directory.GetFiles(answers.Path).Order().Select(file => DicomFile.Open(file).ReadDataSet())];
        Assert.That(string.Join(' ', matches.Select(match => match.GetString(last))), Is.EqualTo(expected));
        Assert.That(matches.Select(match => match.GetString(Tags.QueryRetrieveLevel)), Has.All.EqualTo(words[1]));
    }

    [TestCase(null, "", "Δοκιμή^Ένα Prüfung^Zwei")]
    [TestCase("ISO_IR 100", "", "Δοκιμή^Ένα Prüfung^Zwei")]
    [TestCase("ISO_IR 100", "Prü*", "Prüfung^Zwei")]
    [TestCase("ISO_IR 192", "PRÜ*", "Prüfung^Zwei")]
    public async Task Names_match_as_text_and_come_back_in_a_declared_character_set(string? characterSet, string name, string expected)
    {
        DataSet keys = StockedPacs.Study(1).Set(Tags.StudyInstanceUID, "2.25.1\\2.25.2").Set(Tags.PatientName, name);

        (List<DataSet> matches, _) = await FindAsync(characterSet is null ? keys : keys.Set(Tags.SpecificCharacterSet, characterSet));

        Assert.That(string.Join(' ', matches.Select(match => match.GetString(Tags.PatientName))), Is.EqualTo(expected));
        Assert.That(matches.Select(match => match.GetString(Tags.SpecificCharacterSet)), Has.All.StartWith("ISO_IR"));
    }

    [TestCase("QueryRetrieveLevel", "", "is missing")]
    [TestCase("QueryRetrieveLevel", "FRAME", "must be STUDY/SERIES/IMAGE")]
    [TestCase("QueryRetrieveLevel", "PATIENT", "must be STUDY/SERIES/IMAGE")]
    [TestCase("StudyDate", "yesterday", "StudyDate")]
    public async Task A_bad_key_gets_a_status_that_names_it(string keyword, string value, string comment)
    {
        Assert.That(Tag.TryParse(keyword, out Tag tag));

        (_, DimseCommand final) = await FindAsync(StockedPacs.Study(1).Set(tag, value));

        Assert.That((final.Status, final.OffendingElements.Single()), Is.EqualTo((DimseStatus.DoesNotMatchSopClass, tag.Value)));
        Assert.That(final.ErrorComment, Does.Contain(comment));
    }

    [Test]
    public async Task A_malformed_identifier_gets_a_status_and_the_association_goes_on()
    {
        await using Association association = await pacs.ConnectAsync(StudyRoot);
        var find = new DimseCommand(DimseField.CFindRequest) { SopClassUid = StudyRoot };
        byte[] cut = DataSetWriter.ToBytes(StockedPacs.Study(1), TransferSyntax.ExplicitLittle)[..^2];

        DimseResponse bad = await association.RequestAsync(association.Contexts[0], find, OutgoingDataSet.From(cut));
        DimseResponse good =
            await association.RequestAsync(association.Contexts[0], find, association.Contexts[0].Encode(StockedPacs.Study(1)));

        Assert.That((bad.Status, good.Status), Is.EqualTo((DimseStatus.CannotUnderstand, DimseStatus.Success)));
        Assert.That(bad.Command.ErrorComment, Does.Contain("truncated"));
    }

    [Test]
    public async Task Extended_negotiation_grants_what_the_matcher_does()
    {
        await using Association association =
            await pacs.ConnectAsync(StudyRoot, new() { Extended = [new(StudyRoot, [1, 1, 1, 1, 1, 1, 1])] });

        Assert.That(association.Accept.User.Extended.Single().Information, Is.EqualTo(new byte[] { 1, 1, 0, 1, 0, 1, 1 }));
    }

    [Test]
    public async Task Everything_that_Horos_Weasis_and_Slicer_ask_of_a_study_is_supported()
    {
        Tag[] asked =
        [
            Tags.PatientName, Tags.PatientID, Tags.IssuerOfPatientID, Tags.PatientBirthDate, Tags.PatientSex, Tags.AccessionNumber,
            Tags.StudyDescription, Tags.StudyDate, Tags.StudyTime, Tags.StudyID, Tags.NumberOfStudyRelatedInstances,
            Tags.NumberOfStudyRelatedSeries, Tags.InstitutionName, Tags.ReferringPhysicianName, Tags.PerformingPhysicianName,
            Tags.NameOfPhysiciansReadingStudy, Tags.BodyPartExamined, Tags.StudyComments, Tags.InterpretationStatusID,
            Tags.ModalitiesInStudy, Tags.Modality,
        ];

        (List<DataSet> matches, _) = await FindAsync(asked.Aggregate(StockedPacs.Study(1), (keys, tag) => keys.SetEmpty(tag)));

        Assert.That(matches.Single().Select(element => element.Tag), Is.SupersetOf(asked));
    }

    [TestCase("ARCHIVE MINIPACS", "ARCHIVE")]
    [TestCase("OTHER MINIPACS", "MINIPACS")]
    public async Task The_retrieve_title_is_one_that_can_be_called(string allowed, string expected)
    {
        await using StockedPacs strict =
            await StockedPacs.StartAsync(options => options with { AeTitle = "ARCHIVE", CalledTitles = allowed.Split(' ') });

        (List<DataSet> matches, _) = await FindAsync(StockedPacs.Study(1), strict);

        Assert.That(matches.Single().GetString(Tags.RetrieveAETitle), Is.EqualTo(expected));
    }

    [Test]
    public async Task Series_under_a_uid_that_spans_two_patients_say_whose_they_are()
    {
        await using StockedPacs mixed = await StockedPacs.StartAsync();
        await mixed.StoreAsync(StockedPacs.Image("2.2.1").Set(Tags.PatientID, "P9"));

        (List<DataSet> shared, _) = await FindAsync(StockedPacs.Study(2).Set(Tags.QueryRetrieveLevel, "SERIES"), mixed);
        (List<DataSet> own, _) = await FindAsync(StockedPacs.Study(3).Set(Tags.QueryRetrieveLevel, "SERIES"), mixed);

        Assert.That(shared.Concat(own).Select(series => series.GetString(Tags.PatientID)), Is.EqualTo(new[] { "P2", "P9", null }));
        await mixed.JournalAsync(entry => entry.Warnings.Any(warning => warning.Contains("more than one patient")));
    }

    [TestCase("ISO_IR 126", "ISO_IR 126")]
    [TestCase("windows-1253", "ISO_IR 192")]
    public async Task A_query_that_declares_no_character_set_is_read_in_the_fallback_with_a_warning(string fallback, string answeredIn)
    {
        await using StockedPacs greek =
            await StockedPacs.StartAsync(options => options with { Archive = options.Archive with { FallbackCharacterSet = fallback } });

        (List<DataSet> matches, _) =
            await FindAsync(StockedPacs.Study(1).SetBytes(Tags.PatientName, Vr.PN, new byte[] { 0xC4, 0xEF, 0xEA, 0x2A }), greek);

        Assert.That((matches.Single().GetString(Tags.PatientName), matches[0].GetString(Tags.SpecificCharacterSet)),
            Is.EqualTo(("Δοκιμή^Ένα", answeredIn)));
        await greek.JournalAsync(entry => entry.Warnings.Any(warning => warning.Contains(fallback)));
    }

    [Test]
    public async Task A_cancel_ends_a_long_answer()
    {
        const int Count = 400;
        await using StockedPacs large = await StockedPacs.StartAsync();
        await Task.WhenAll(Enumerable.Range(1, Count)
            .Select(n => large.StoreAsync(StockedPacs.Image($"4.1.{n}").Set(Tags.TextValue, new string('x', 60_000)))));
        await using Association association = await large.ConnectAsync(StudyRoot);
        var cancelled = new TaskCompletionSource();
        int seen = 0;

        // The answer is far larger than the socket's buffers, and none of it is taken until the cancel has been sent.
        DimseOperation find = await association.StartAsync(
            association.Contexts[0],
            new(DimseField.CFindRequest) { SopClassUid = StudyRoot },
            association.Contexts[0].Encode(StockedPacs.Study(4).Set(Tags.QueryRetrieveLevel, "IMAGE").SetEmpty(Tags.TextValue)),
            async _ =>
            {
                await cancelled.Task;
                seen++;
            });
        await find.CancelAsync();
        cancelled.SetResult();

        Assert.That((await find.Response).Status, Is.EqualTo(DimseStatus.Cancelled));
        Assert.That(seen, Is.LessThan(Count));
    }

    private async Task<(List<DataSet> Matches, DimseCommand Final)> FindAsync(DataSet keys, StockedPacs other = null)
    {
        await using Association association = await (other ?? pacs).ConnectAsync(StudyRoot);
        AcceptedContext context = association.Contexts[0];
        var matches = new List<DataSet>();
        var command = new DimseCommand(DimseField.CFindRequest) { SopClassUid = StudyRoot };
        DimseOperation find = await association.StartAsync(context, command, context.Encode(keys), pending =>
        {
            matches.Add(context.Decode(pending));
            return default;
        });
        return (matches, (await find.Response).Command);
    }
}
