using MiniPacs.Client;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs.Tests;

[Parallelizable(ParallelScope.All)]
public class WorklistOrderTests
{
    private const string Date = "ScheduledProcedureStepStartDate";
    private const string Time = "ScheduledProcedureStepStartTime";

    private const string Complete = """
        {"PatientName": "Doe^Jo", "PatientID": "P1", "StudyInstanceUID": "2.25.11", "RequestedProcedureID": "R1",
         "Modality": "CT", "ScheduledStationAETitle": "CT1", "ScheduledProcedureStepID": "S1",
         "ScheduledProcedureStepStartDate": "20270115", "ScheduledProcedureStepStartTime": "0900"}
        """;

    [TestCase(Date, "2027-01-15", "20270115")]
    [TestCase(Date, "15.01.2027", "20270115")]
    [TestCase(Date, "1.2.2027", "20270201")]
    [TestCase(Date, "2027/1/15", "20270115")]
    [TestCase(Date, "1/15/2027", "20270115")]
    [TestCase(Date, "15/01/2027", "20270115")]
    [TestCase(Date, "2/2/2027", "20270202")]
    [TestCase(Date, "15 jan 2027\u00A0", "20270115")]
    [TestCase(Date, "2027-01-15 00:00:00", "20270115")]
    [TestCase(Time, "9:05", "0905")]
    [TestCase(Time, "14:30:15", "143015")]
    [TestCase(Time, "2:30 pm", "1430")]
    [TestCase(Time, "143015.25", "143015.25")]
    [TestCase("AcquisitionDateTime", "2027-01-15T09:00:00+01:00", "20270115090000+0100")]
    [TestCase("Modality", "ct", "CT")]
    [TestCase("PatientSex", "female", "F")]
    [TestCase("PatientAge", "45", "045Y")]
    [TestCase("PatientAge", "6 m", "006M")]
    [TestCase("ScheduledStationAETitle", @"CT1\\CT2", @"CT1\CT2")]
    [TestCase("PatientWeight", "72,5", "72.5")]
    [TestCase("TimezoneOffsetFromUTC", "-05:00", "-0500")]
    [TestCase("ScheduledProcedureStepStatus", "", "SCHEDULED")]
    [TestCase("ScheduledProcedureStepStatus", "arrived", "ARRIVED")]
    public void A_value_is_understood_as_it_was_typed(string keyword, string typed, string served)
    {
        (WorklistOrder order, string? value) = With(keyword, typed);

        Assert.That(value, Is.EqualTo(served));
        Assert.That(order.Problems, Is.Empty);
    }

    [TestCase(Date, "01/02/2027", "")]
    [TestCase(Date, "15.01.27", "")]
    [TestCase(Date, "2027-02-30", "")]
    [TestCase(Date, "2027-01-15T23:00:00Z", "")]
    [TestCase(Time, "900", "")]
    [TestCase(Time, "1:5", "")]
    [TestCase(Time, "25:00", "")]
    [TestCase("PatientWeight", "1,234", "")]
    [TestCase("PatientID", "", "")]
    [TestCase("PatientAge", "adult", "")]
    [TestCase("Modality", "mri", "MRI")]
    [TestCase("ScheduledStationAETitle", "R\u00D6NTGEN", "R\u00D6NTGEN")]
    [TestCase("RequestedProcedureDescription", @"Chest\\abdomen", @"Chest\abdomen")]
    [TestCase("RequestedProcedureDescription", @"Chest\nabdomen", "Chest\nabdomen")]
    [TestCase("PatientSex", "w", "W")]
    [TestCase("StudyInstanceUID", "study 1", "study 1")]
    [TestCase("AccessionNumber", "12345678901234567", "12345678901234567")]
    public void A_value_in_doubt_is_named_and_not_guessed(string keyword, string typed, string served)
    {
        (WorklistOrder order, string? value) = With(keyword, typed);

        Assert.That(value, Is.EqualTo(served));
        Assert.That(order.Problems, Has.Exactly(1).Items.And.All.Contain(keyword));
    }

    [Test]
    public void A_time_after_the_date_is_the_start_time_of_a_step_that_has_none()
    {
        DataSet typed = Json(Complete).Set(Tags.ScheduledProcedureStepStartDate, "2027-01-15T14:30");
        typed.SetEmpty(Tags.ScheduledProcedureStepStartTime);

        DataSet step = new WorklistOrder(typed).Steps.Single();

        Assert.That(WorklistQuery.Get(step, Tags.ScheduledProcedureStepStartTime), Is.EqualTo("1430"));
    }

    private static DataSet Json(string json) => DicomJson.Parse(json)[0];

    private static (WorklistOrder Order, string? Value) With(string keyword, string typed)
    {
        Element element = Json($$"""{"{{keyword}}": "{{typed}}"}""").Single();
        var order = new WorklistOrder(Json(Complete).Set(element));
        return (order, WorklistQuery.Get(order.Steps.Single(), element.Tag));
    }
}
