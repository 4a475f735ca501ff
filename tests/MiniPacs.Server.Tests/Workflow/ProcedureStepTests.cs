using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;
using static MiniPacs.Server.Tests.Workflow.WorkflowRig;

namespace MiniPacs.Server.Tests.Workflow;

[Parallelizable]
public class ProcedureStepTests
{
    private const string Begun =
        """{"PerformedProcedureStepStatus": "IN PROGRESS", "SpecificCharacterSet": "ISO_IR 100", "PatientName": "Prüf"}""";
    private const string Completed = """{"PerformedProcedureStepStatus": "COMPLETED", "PerformedProcedureStepDescription": "Δοκιμή"}""";
    private WorkflowRig rig;

    [OneTimeSetUp]
    public async Task Start() => rig = await StartAsync();

    [OneTimeTearDown]
    public async Task Stop() => await rig.DisposeAsync();

    [Test]
    [Peer]
    public async Task A_step_outlives_a_restart_and_cannot_change_once_it_has_ended()
    {
        string uid = (await CreateAsync(null, Begun)).SopInstanceUid;
        await rig.RestartAsync();

        Assert.That((await SetAsync(uid, Completed)).Status.IsSuccess);
        DimseCommand late = await SetAsync(uid, """{"PerformedProcedureStepStatus": "DISCONTINUED"}""");

        Assert.That((late.Status.Code, late.ErrorId), Is.EqualTo((0x0110, 0xA710)));
        Assert.That((await Tool.SucceedAsync("dcmdump", "+U8", PathOf(uid))).Stdout,
            Does.Contain("[COMPLETED]").And.Contain("[Prüf]").And.Contain("[Δοκιμή]"));
    }

    [TestCase("2.25.1", "{\"PatientID\": \"A\"}", 0x0120)]
    [TestCase("2.25.1", "{\"PerformedProcedureStepStatus\": \"\"}", 0x0121)]
    [TestCase("2.25.1", Completed, 0x0106)]
    [TestCase("../2.25.1", Begun, 0x0117)]
    public async Task A_bad_creation_gets_the_standards_status_and_leaves_nothing(string uid, string attributes, int status)
    {
        Assert.That((await CreateAsync(uid, attributes)).Status.Code, Is.EqualTo(status));
        Assert.That(PathOf(uid), Does.Not.Exist);
        Assert.That((await SetAsync("2.25.1", Completed)).Status.Code, Is.EqualTo(0x0112));
    }

    [Test]
    public async Task A_refusal_carries_the_attribute_that_is_wrong_or_the_tag_that_is_missing()
    {
        string uid = (await CreateAsync(null, Begun)).SopInstanceUid;

        (DimseCommand Command, DataSet? List)[] answers =
        [
            await RequestAsync(DimseField.NCreateRequest, null, Json(Completed)),
            await RequestAsync(DimseField.NCreateRequest, null, Json("""{"PatientID": "A"}""")),
            await RequestAsync(DimseField.NSetRequest, uid, Json("""{"PerformedProcedureStepStatus": "DONE", "PatientID": "A"}""")),
            await RequestAsync(DimseField.NSetRequest, uid, Json("""{"PerformedProcedureStepStatus": ""}""")),
        ];

        Assert.That(answers.Select(answer => $"{answer.Command.Status} {answer.List?.Single().GetString() ?? "no list"}"),
            Is.EqualTo(new[] { "0106 COMPLETED", "0120 no list", "0106 DONE", "0121 " }));
        Assert.That(answers[1].Command.AttributeIdentifiers, Is.EqualTo(new[] { Tags.PerformedProcedureStepStatus.Value }));
        Assert.That(answers[0].Command.SopInstanceUid, Is.Null);
    }

    [TestCase("ISO_IR 144", new byte[] { 0xB8, 0xD2 }, "Ив")]
    [TestCase("ISO_IR 192", new byte[] { 0xD0, 0x98 }, "И")]
    [TestCase("ISO_IR 192", new byte[] { 0xC9, 0x6C }, "Él")]
    public async Task An_update_that_declares_no_character_set_is_read_in_that_of_its_step(string declared, byte[] text, string expected)
    {
        string uid = (await RequestAsync(DimseField.NCreateRequest, null, Json(Begun).Set(Tags.PatientName, "A")
            .Set(Tags.SpecificCharacterSet, declared))).Command.SopInstanceUid;

        await RequestAsync(DimseField.NSetRequest, uid, new DataSet().SetBytes(Tags.PerformedProcedureStepDescription, Vr.LO, text));

        Assert.That(DicomFile.Open(PathOf(uid)).ReadHeader().GetString(Tags.PerformedProcedureStepDescription), Is.EqualTo(expected));
    }

    [Test]
    public async Task A_step_that_names_the_study_of_another_patient_is_noted()
    {
        StoredInstance image = await rig.StoreAsync(1);
        DataSet step = Json(Begun)
            .SetItems(Tags.ScheduledStepAttributesSequence, new DataSet().Set(Tags.StudyInstanceUID, image.StudyInstanceUid));

        step.Set(Tags.PatientID, image.PatientId).Set(Tags.PatientName, image.PatientName);
        await RequestAsync(DimseField.NCreateRequest, "2.25.71", step);
        await RequestAsync(DimseField.NCreateRequest, "2.25.72", step.Set(Tags.PatientID, "Another"));

        await Eventually.TrueAsync(() => rig.Log.Contains("2.25.72 names a Study Instance UID that another patient has"), () => rig.Log);
        Assert.That(rig.Log, Does.Not.Contain("2.25.71 names"));
    }

    [TestCase(Uids.ModalityPerformedProcedureStep, DimseField.NCreateRequest)]
    [TestCase(Uids.StorageCommitmentPushModel, DimseField.NActionRequest)]
    public async Task A_request_for_another_class_than_that_of_its_context_is_refused(string sopClass, DimseField field)
    {
        await using Association association = await rig.ConnectAsync(sopClass);
        AcceptedContext context = association.Contexts[0];
        var command = new DimseCommand(field) { SopClassUid = Uids.CTImageStorage, SopInstanceUid = "2.25.118", ActionTypeId = 1 };

        DimseResponse response = await association.RequestAsync(context, command, context.Encode(Json(Begun)));

        Assert.That(response.Status.Code, Is.EqualTo(0x0118));
        Assert.That(PathOf("2.25.118"), Does.Not.Exist);
    }

    [Test]
    public async Task Of_simultaneous_creations_one_succeeds()
    {
        string uid = Uid.New();

        DimseCommand[] answers = await Task.WhenAll(Enumerable.Range(0, 6).Select(_ => CreateAsync(uid, Begun)));

        Assert.That(answers.Select(answer => (int)answer.Status.Code).Order(), Is.EqualTo(new[] { 0, 0x111, 0x111, 0x111, 0x111, 0x111 }));
    }

    [Test]
    public async Task The_patient_may_be_repeated_but_not_changed_and_the_status_must_be_a_defined_one()
    {
        string uid = (await CreateAsync(Uid.New(), Begun)).SopInstanceUid;

        Assert.That((await SetAsync(uid, """{"PatientName": "Prüf"}""")).Status.IsSuccess);
        Assert.That((await SetAsync(uid, """{"PatientName": "Other"}""")).Status.Code, Is.EqualTo(0x0107));
        Assert.That((await SetAsync(uid, """{"PerformedProcedureStepStatus": "DONE"}""")).Status.Code, Is.EqualTo(0x0106));
        Assert.That(DicomFile.Open(PathOf(uid)).ReadHeader().GetString(Tags.PatientName), Is.EqualTo("Prüf"));
    }

    [Test]
    public async Task A_step_that_cannot_be_saved_is_not_acknowledged()
    {
        string uid = Uid.New();
        Directory.CreateDirectory(PathOf(uid));

        Assert.That((await CreateAsync(uid, Begun)).Status.Code, Is.EqualTo(0x0110));
        Assert.That(rig.Log, Does.Contain($"{uid} could not be saved"));
    }

    private string PathOf(string uid) => rig.Folder[$"pacs/mpps/{uid}.dcm"];

    private async Task<DimseCommand> CreateAsync(string? uid, string attributes) =>
        (await RequestAsync(DimseField.NCreateRequest, uid, Json(attributes))).Command;

    private async Task<DimseCommand> SetAsync(string uid, string attributes) =>
        (await RequestAsync(DimseField.NSetRequest, uid, Json(attributes))).Command;

    private async Task<(DimseCommand Command, DataSet? List)> RequestAsync(DimseField field, string? uid, DataSet attributes)
    {
        await using Association association = await rig.ConnectAsync(Uids.ModalityPerformedProcedureStep);
        AcceptedContext context = association.Contexts[0];
        var command = new DimseCommand(field) { SopClassUid = context.AbstractSyntax, SopInstanceUid = uid };
        DimseResponse response = await association.RequestAsync(context, command, context.Encode(attributes));
        await association.ReleaseAsync();
        return (response.Command, context.Decode(response));
    }
}
