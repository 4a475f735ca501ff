using System.Text;
using MiniPacs.Dicom;
using MiniPacs.Network;
using static MiniPacs.Server.Tests.Workflow.WorkflowRig;

namespace MiniPacs.Server.Tests.Workflow;

[Parallelizable]
[Peer]
public class WorklistTests
{
    private const string Step = "ScheduledProcedureStepSequence[0].";
    private const string Date = Step + "ScheduledProcedureStepStartDate=";
    private const string Time = Step + "ScheduledProcedureStepStartTime=";
    private WorkflowRig rig;

    [OneTimeSetUp]
    public async Task Start()
    {
        rig = await StartAsync();
        string dump = rig.Folder.Write("a.dump", Encoding.Latin1.GetBytes("""
            (0008,0005) CS [ISO_IR 100]
            (0010,0010) PN [Prüfung^Zwei]
            (0010,0020) LO [A]
            (0020,000d) UI [2.25.1]
            (0040,0100) SQ
            (fffe,e000) -
            (0008,0060) CS [CT]
            (0040,0001) AE [CT1\CT2]
            (0040,0002) DA [20240101]
            (0040,0003) TM [2330]
            (fffe,e00d) -
            (fffe,e0dd) -

            """));
        await Tool.SucceedAsync("dump2dcm", "+te", dump, rig.Folder["wl/a.WL"]);
        rig.Folder.Write("wl/lockfile", "");
        rig.Folder.Write("wl/broken.json", "{");
        rig.Folder.Write("wl/ROOM2/b.json", """
            [{"00100010": {"vr": "PN", "Value": [{"Alphabetic": "Δοκιμή^Ένα"}]}, "PatientID": "B", "StudyInstanceUID": "2.25.2",
              "ScheduledProcedureStepSequence": [
                {"Modality": "MR", "ScheduledProcedureStepStartDate": "20240115", "ScheduledProcedureStepStartTime": "080000"},
                {"Modality": "CT", "ScheduledProcedureStepStartDate": "20240201", "ScheduledProcedureStepStartTime": "120000"}]}]
            """);
    }

    [OneTimeTearDown]
    public async Task Stop() => await rig.DisposeAsync();

    [TestCase("ABB", "PatientName=*^*")]
    [TestCase("A", "PatientName=PRÜ*")]
    [TestCase("A", "PatientName=pr?fung^*^*")]
    [TestCase("BB", "PatientName=ΔΟΚΙΜΉ^ΈΝΑ")]
    [TestCase("A", "PatientName=Prüfung ^ Zwei^*^*^*")]
    [TestCase("A", "PatientName=Prüfung^Zwei^*=*^*")]
    [TestCase("", "PatientName=Prüfung")]
    [TestCase("", "PatientID=a")]
    [TestCase("", "AccessionNumber=1")]
    [TestCase("ABB", @"StudyInstanceUID=2.25.1\2.25.2")]
    [TestCase("AB", Step + "Modality=CT")]
    [TestCase("AB", Step + "Modality=ct")]
    [TestCase("A", Step + "ScheduledStationAETitle=CT2")]
    [TestCase("", Step + "Modality=MR", Date + "20240201")]
    [TestCase("AB", Date + "20240101-20240115")]
    [TestCase("A", Date + "-20240101")]
    [TestCase("BB", Date + "20240115-")]
    [TestCase("ABB", Date + "-", Time + "-")]
    [TestCase("ABB", Step + "ScheduledProcedureStepStatus=SCHEDULED")]
    [TestCase("B", Time + "08")]
    [TestCase("AB", Time + "2300-0900")]
    [TestCase("AB", Date + "20240101-20240201", Time + "1000-1100")]
    [TestCase("B", Date + "20240101-", Time + "-1100")]
    public async Task Findscu_gets_the_steps_that_match(string patients, params string[] keys)
    {
        using var output = new TempFolder();
        string[] all = ["SpecificCharacterSet=ISO_IR 192", "PatientID", .. keys];

        await Tool.SucceedAsync("findscu",
            ["-W", "-X", "-od", output.Path, .. all.SelectMany(key => new[] { "-k", key }), Loopback.Host, rig.Endpoint.Port.Text()]);

        IEnumerable<DataSet> matches = Directory.GetFiles(output.Path).Select(path => DicomFile.Open(path).ReadHeader());
        Assert.That(string.Concat(matches.Select(match => match.GetString(Tags.PatientID)).Order()), Is.EqualTo(patients));
    }

    [Test]
    public async Task A_response_has_the_keys_asked_for_in_a_declared_character_set()
    {
        (_, List<DataSet> matches) = await FindAsync("""{"PatientName": "", "PatientWeight": "", "ScheduledProcedureStepSequence": []}""");

        Assert.That(
            matches.Select(match => $"{match.GetString(Tags.SpecificCharacterSet)} {match.GetString(Tags.PatientName)}"), Is.EquivalentTo(
            new[] { "ISO_IR 100 Prüfung^Zwei", "ISO_IR 192 Δοκιμή^Ένα", "ISO_IR 192 Δοκιμή^Ένα" }));
        Assert.That(matches.Select(match => (match.Count, match.GetString(Tags.PatientWeight))), Is.All.EqualTo((4, "")));
        Assert.That(matches.Select(match => match.GetItems(Tags.ScheduledProcedureStepSequence).Single().Count), Is.All.AtLeast(3));
    }

    [TestCase("""{"PatientBirthDate": "20241301"}""", "PatientBirthDate is not a date")]
    [TestCase("""{"PatientBirthDate": "20240201-20240101"}""", "ends before it begins")]
    [TestCase("""{"ScheduledProcedureStepSequence": [{"ScheduledProcedureStepStartTime": "25"}]}""", "StartTime is not")]
    [TestCase("""{"ScheduledProcedureStepSequence": [{}, {}]}""", "more than one item")]
    public async Task A_malformed_key_is_named(string query, string comment)
    {
        (DimseResponse last, List<DataSet> matches) = await FindAsync(query);

        Assert.That((last.Status.Code, matches.Count, last.Command.OffendingElements.Count), Is.EqualTo((0xA900, 0, 1)));
        Assert.That(last.Command.ErrorComment, Does.Contain(comment));
    }

    [TestCase(new byte[] { 0 }, new byte[] { 1 })]
    [TestCase(new byte[] { 0, 0, 1, 1 }, new byte[] { 1, 1, 0, 1 })]
    [TestCase(new byte[] { 1, 1, 1, 0 }, new byte[] { 1, 1, 0, 0 })]
    public async Task Extended_negotiation_sets_the_reserved_bytes_and_grants_only_time_zones(byte[] asked, byte[] granted)
    {
        const string Worklist = Uids.ModalityWorklistInformationModelFind;
        var request = new AssociateRequest("CT1", "MINIPACS", [new ProposedContext(1, Worklist, [Uids.ImplicitVRLittleEndian])])
        {
            User = new() { Extended = [new(Worklist, asked)] },
        };

        await using Association association = await DicomClient.ConnectAsync(rig.Endpoint, request);

        Assert.That(association.Accept.User.Extended.Single().Information, Is.EqualTo(granted));
    }

    [TestCase("ROOM2", 2)]
    [TestCase("..", 3)]
    public async Task A_subfolder_named_as_the_called_title_is_its_whole_worklist(string called, int count) =>
        Assert.That((await FindAsync("""{"PatientID": ""}""", called)).Matches, Has.Count.EqualTo(count));

    [Test]
    public async Task A_cancel_ends_a_long_answer()
    {
        const int Count = 400;
        await using WorkflowRig large = await StartAsync();
        string steps = string.Join(',', Enumerable.Repeat("""{"Modality": "CT"}""", Count));
        large.Folder.Write(
            "wl/a.json", $$"""{"TextValue": "{{new string('x', 60_000)}}", "ScheduledProcedureStepSequence": [{{steps}}]}""");
        await using Association association = await large.ConnectAsync(Uids.ModalityWorklistInformationModelFind);
        AcceptedContext context = association.Contexts[0];
        var command = new DimseCommand(DimseField.CFindRequest) { SopClassUid = context.AbstractSyntax };
        var cancelled = new TaskCompletionSource();
        int seen = 0;

        // The answer is far larger than the socket's buffers, and none of it is taken until the cancel has been sent.
        DimseOperation find = await association.StartAsync(context, command, context.Encode(Json("""{"TextValue": ""}""")), async _ =>
        {
            await cancelled.Task;
            seen++;
        });
        await find.CancelAsync();
        cancelled.SetResult();

        Assert.That((await find.Response).Status, Is.EqualTo(DimseStatus.Cancelled));
        Assert.That(seen, Is.LessThan(Count));
    }

    [Test]
    public async Task A_bad_file_is_logged_once_and_the_others_are_served()
    {
        await FindAsync("""{"PatientID": ""}""");

        Assert.That((await FindAsync("""{"PatientID": ""}""")).Matches, Has.Count.EqualTo(3));
        Assert.That(rig.Log.Split('\n'), Has.One.Contains("broken.json' is left out: Not valid JSON at line 1"));
    }

    [Test]
    public async Task Files_are_read_again_when_they_change_however_they_were_saved()
    {
        string path = rig.Folder["wl/new.json"];
        Encoding[] encodings =
            [Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode, new UnicodeEncoding(false, false), Encoding.Latin1];
        foreach ((int index, Encoding encoding) in encodings.Index())
        {
            await File.WriteAllTextAsync(path, $$"""{"PatientID": "C", "PatientName": "É{{index}}"}{{"\r\n"}}""", encoding);
            File.SetLastWriteTimeUtc(path, DateTime.UnixEpoch.AddDays(index));
            (_, List<DataSet> matches) = await FindAsync("""{"PatientID": "C", "PatientName": ""}""");
            Assert.That(matches.Single().GetString(Tags.PatientName), Is.EqualTo($"É{index}"));
        }

        Assert.That(rig.Log.Split('\n'), Has.One.Contains("new.json' is not UTF-8"));
        File.Delete(path);
        Assert.That((await FindAsync("""{"PatientID": "C"}""")).Matches, Is.Empty);
    }

    [Test]
    public async Task The_log_names_the_file_the_order_and_the_field_before_any_query()
    {
        await using WorkflowRig typed = await StartAsync();
        typed.Folder.Write("wl/day.json", """[{"Modality": "ct"}, {"Modality": "ct", "PatientBirthDate": "01/02/1970"}]""");

        await typed.RestartAsync();

        string[] lines = typed.Log.Split('\n');
        Assert.That(lines, Has.One.Contains("day.json', order 2: PatientBirthDate (0010,0030) is served as empty"));
        Assert.That(lines, Has.One.Contains("day.json', order 1 and 1 more: It has no value for PatientName (0010,0010), PatientID"));
        Assert.That(typed.Log, Does.Not.Contain("01/02"));
    }

    private async Task<(DimseResponse Last, List<DataSet> Matches)> FindAsync(string query, string called = "MINIPACS")
    {
        await using Association association = await rig.ConnectAsync(Uids.ModalityWorklistInformationModelFind, called: called);
        AcceptedContext context = association.Contexts[0];
        var matches = new List<DataSet>();
        var command = new DimseCommand(DimseField.CFindRequest) { SopClassUid = context.AbstractSyntax };
        DimseOperation find = await association.StartAsync(context, command, context.Encode(Json(query)), pending =>
        {
            matches.Add(context.Decode(pending));
            return default;
        });
        return (await find.Response, matches);
    }
}
