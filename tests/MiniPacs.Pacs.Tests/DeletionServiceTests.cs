using MiniPacs.Archive;
using MiniPacs.Dicom;
using static MiniPacs.Pacs.Tests.PacsRig;

namespace MiniPacs.Pacs.Tests;

[Parallelizable(ParallelScope.All)]
public class DeletionServiceTests
{
    private const string OtherStudy = "2.25.20";

    private static readonly StudySelection TheStudy = new() { StudyUids = [Study] };

    [Test]
    public async Task A_study_goes_with_its_earlier_versions_and_its_steps_and_planning_changes_nothing()
    {
        await using PacsRig rig = await OpenAsync();
        await rig.StoreAsync(Image("2.25.1"), Image("2.25.1").Set(Tags.ImageComments, "again"), Image("2.25.2", OtherStudy));
        await CreateStepAsync(rig, "2.25.101", "P1", Study);
        await CreateStepAsync(rig, "2.25.102", "P1", OtherStudy);
        var deletion = new DeletionService(rig.Pacs.Archive);

        StudyDeletionPlan plan = await deletion.PlanAsync(TheStudy, default);

        Assert.That((plan.Totals.Instances, plan.Totals.AsideFiles, plan.ProcedureSteps), Is.EqualTo((1, 1, 1)));
        Assert.That(await rig.StoredUidsAsync(), Has.Count.EqualTo(2));
        Assert.That(StepUids(rig), Has.Length.EqualTo(2));

        Assert.That(await deletion.DeleteAsync(plan, default), Is.EqualTo(plan.Totals));
        Assert.That(await rig.StoredUidsAsync(), Is.EqualTo(new[] { "2.25.2" }));
        Assert.That(await rig.Pacs.Archive.ListAsideAsync(), Is.Empty);
        Assert.That(StepUids(rig), Is.EqualTo(new[] { "2.25.102" }));
    }

    [Test]
    public async Task A_step_stays_if_it_also_served_another_study_or_is_another_patients()
    {
        await using PacsRig rig = await OpenAsync();
        await rig.StoreAsync(Image("2.25.1"), Image("2.25.2", OtherStudy), Image("2.25.3", Study, "P2"));
        await CreateStepAsync(rig, "2.25.101", "P1", Study);
        await CreateStepAsync(rig, "2.25.102", "P1", Study, OtherStudy);
        await CreateStepAsync(rig, "2.25.103", "P2", Study);

        await DeleteAsync(rig, TheStudy with { PatientId = "P1" });

        Assert.That(await rig.StoredUidsAsync(), Is.EqualTo(new[] { "2.25.2", "2.25.3" }));
        Assert.That(StepUids(rig), Is.EqualTo(new[] { "2.25.102", "2.25.103" }));
    }

    [Test]
    public async Task A_plan_names_the_patients_who_share_a_uid_and_a_key_chooses_one()
    {
        await using PacsRig rig = await OpenAsync();
        await rig.StoreAsync(Image("2.25.1"), Image("2.25.2", Study, "P2"));

        StudyDeletionPlan both = await new DeletionService(rig.Pacs.Archive).PlanAsync(TheStudy, default);
        SharedUid shared = both.SharedUids.Single();
        await DeleteAsync(rig, TheStudy with { PatientKey = shared.PatientKeys[1].ToUpperInvariant() });

        Assert.That((shared.Uid, shared.PatientKeys.Count), Is.EqualTo((Study, 2)));
        Assert.That(await rig.StoredUidsAsync(), Is.EqualTo(new[] { "2.25.1" }));
    }

    [Test]
    public async Task An_instance_that_arrives_after_the_plan_stays()
    {
        await using PacsRig rig = await OpenAsync();
        await rig.StoreAsync(Image("2.25.1"));
        var deletion = new DeletionService(rig.Pacs.Archive);
        StudyDeletionPlan plan = await deletion.PlanAsync(TheStudy, default);

        await rig.StoreAsync(Image("2.25.2"));
        await deletion.DeleteAsync(plan, default);

        Assert.That(await rig.StoredUidsAsync(), Is.EqualTo(new[] { "2.25.2" }));
    }

    [Test]
    public async Task A_range_of_dates_selects_by_study_date_and_a_patient_id_has_no_wildcards()
    {
        await using PacsRig rig = await OpenAsync();
        await rig.StoreAsync(Image("2.25.1").Set(Tags.StudyDate, "20150101"), Image("2.25.2", OtherStudy).Set(Tags.StudyDate, "20250101"));

        await DeleteAsync(rig, new StudySelection { PatientId = "P*" });
        await DeleteAsync(rig, new StudySelection { StudyDate = "-20151231" });

        Assert.That(await rig.StoredUidsAsync(), Is.EqualTo(new[] { "2.25.2" }));
    }

    [Test]
    public async Task A_study_that_is_left_only_in_earlier_versions_can_be_named()
    {
        await using PacsRig rig = await OpenAsync();
        await rig.StoreAsync(Image("2.25.1"), Image("2.25.1", OtherStudy));

        DeletionReport report = await DeleteAsync(rig, TheStudy);

        Assert.That((report.Instances, report.AsideFiles), Is.EqualTo((0, 1)));
        Assert.That(await rig.StoredUidsAsync(), Is.EqualTo(new[] { "2.25.1" }));
    }

    [TestCase(null, null, null, MaintenanceRefusal.InvalidSelection)]
    [TestCase("", null, null, MaintenanceRefusal.InvalidSelection)]
    [TestCase(Study + "\\", null, null, MaintenanceRefusal.InvalidSelection)]
    [TestCase(null, " * ", null, MaintenanceRefusal.InvalidSelection)]
    [TestCase(null, null, "-", MaintenanceRefusal.InvalidSelection)]
    [TestCase(OtherStudy, null, null, MaintenanceRefusal.NotFound)]
    [TestCase(Study, "P2", null, MaintenanceRefusal.NotFound)]
    public async Task A_selection_of_everything_or_of_a_study_that_is_not_there_is_refused(
        string? uid, string? patientId, string? date, MaintenanceRefusal cause)
    {
        await using PacsRig rig = await OpenAsync();
        await rig.StoreAsync(Image("2.25.1"));
        var selection = new StudySelection { StudyUids = uid is null ? [] : [uid], PatientId = patientId, StudyDate = date };

        MaintenanceException refusal = Assert.ThrowsAsync<MaintenanceException>(() => DeleteAsync(rig, selection));

        Assert.That(refusal.Cause, Is.EqualTo(cause));
        Assert.That(await rig.StoredUidsAsync(), Has.Count.EqualTo(1));
    }

    private static async Task<DeletionReport> DeleteAsync(PacsRig rig, StudySelection selection)
    {
        var deletion = new DeletionService(rig.Pacs.Archive);
        return await deletion.DeleteAsync(await deletion.PlanAsync(selection, default), default);
    }

    internal static async Task CreateStepAsync(PacsRig rig, string uid, string patientId, params string[] studies)
    {
        DataSet step = new DataSet()
            .Set(Tags.PatientID, patientId)
            .Set(Tags.PerformedProcedureStepStatus, "IN PROGRESS")
            .SetItems(Tags.ScheduledStepAttributesSequence, studies.Select(study => new DataSet().Set(Tags.StudyInstanceUID, study)));
        var message = new StepMessage(uid, "CT1", Encode(step), TransferSyntax.ExplicitLittle, Warn: _ => { });
        StepResult result = await rig.Pacs.Steps.CreateAsync(message, default);
        Assert.That(result.Outcome, Is.EqualTo(StepOutcome.Saved));
    }

    internal static string[] StepUids(PacsRig rig) =>
        [.. new ProcedureStepStore(rig.Pacs.Archive.Store).Files().Select(path => StoredStep.Read(path).SopInstanceUid).Order()];
}
