using System.Text.Json.Nodes;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Cli.Tests.Workflow;

[Parallelizable]
[Peer]
public class WorkflowTests
{
    private const string Orders = """
        [{"PatientName": "Later^Lee", "PatientID": "P2", "AccessionNumber": "A2",
          "ScheduledProcedureStepSequence": [{"Modality": "CT", "ScheduledProcedureStepStartDate": "20260102"}]},
         {"PatientName": "Δοκιμή^Ένα", "PatientID": "P1", "AccessionNumber": "A1", "StudyInstanceUID": "2.25.11",
          "RequestedProcedureID": "R1",
          "RequestedProcedureDescription": "Chest", "ScheduledProcedureStepSequence": [{"Modality": "CT", "ScheduledStationAETitle": "CT1",
          "ScheduledProcedureStepStartDate": "20260101", "ScheduledProcedureStepStartTime": "0900", "ScheduledProcedureStepID": "S1",
          "ScheduledProcedureStepDescription": "Chest"}]},
         {"PatientID": "P3", "StudyInstanceUID": "2.25.13", "ScheduledProcedureStepSequence": [{"Modality": "SR"}]},
         {"PatientID": "P3", "StudyInstanceUID": "2.25.14", "ScheduledProcedureStepSequence": [{"Modality": "SR"}]}]
        """;

    private static readonly TestCertificates Certificates = TestCertificates.Shared;

    private readonly int modalityPort = Loopback.FreePort();
    private readonly TempFolder folder = new();
    private ServeProcess server;
    private Orthanc orthanc;

    [OneTimeSetUp]
    public async Task Start()
    {
        folder.Write("wl/orders.json", Orders);
        folder.Write("dcmtk/RIS/lockfile", "");
        await DicomFile.SaveAsync(folder["dcmtk/RIS/a.wl"], DicomJson.Parse(Orders)[1].Set(Tags.PatientName, "Doe^Jo"));
        orthanc = await Orthanc.StartAsync(Certificates, new Dictionary<string, object>
        {
            ["Plugins"] = new[] { "/usr/share/orthanc/plugins/libModalityWorklists.so" },
            ["Worklists"] = new { Enable = true, Database = folder["dcmtk/RIS"] },
        });
        server = await ServeProcess.StartAsync([
            .. Certificates.ServerFlags, "--worklist", folder["wl"],
            "--peer", $"ORTHANC=tls://{Loopback.Host}:{orthanc.Port}", "--peer", $"CT2=tls://{Loopback.Host}:{modalityPort}"]);
    }

    [OneTimeTearDown]
    public void Stop()
    {
        server?.Dispose();
        orthanc?.Dispose();
        folder.Dispose();
    }

    [Test]
    public async Task An_order_that_declares_no_character_set_is_read_in_the_fallback()
    {
        var names = new List<string?>();
        await using DicomAcceptor ris = DicomAcceptor.Start(new() { Handle = AnswerAsync });

        ProcessResult result = await Programs.MinipacsAsync(
            "send", "--simulate", "SR", "--workflow", "--fallback-charset", "windows-1251", Loopback.Host, ris.Endpoint.Port.Text());

        Assert.That(result.Stdout, Does.Match("worklist: .*windows-1251"), result.Output);
        Assert.That(names, Does.Contain("Ив"));

        async ValueTask<DimseResponse> AnswerAsync(DimseRequest request, CancellationToken cancellationToken)
        {
            names.Add((await request.ReadDataSetAsync()).GetString(Tags.PatientName));
            if (request.Command.Field != DimseField.CFindRequest)
            {
                return request.Reply(DimseStatus.NotAuthorized);
            }

            DataSet order = new DataSet().SetBytes(Tags.PatientName, Vr.PN, new byte[] { 0xC8, 0xE2 });
            await request.SendPendingAsync(request.ReplyWith(DimseStatus.Pending, order));
            return request.Reply(DimseStatus.Success);
        }
    }

    [Test]
    public async Task The_simulator_performs_the_earliest_step_from_worklist_to_commitment()
    {
        ProcessResult result = await RunWorkflowAsync("CT", "--aet", "CT1", "--count", "3");

        Assert.That(result.ExitCode, Is.Zero, result.Output);
        Assert.That(result.Stdout, Does.Match("(?s)2 CT steps.*IN PROGRESS.*3 of 3 stored.*COMPLETED.*3 of 3 committed"));
        JsonNode step = (await server.ListAsync("steps")).Single(one => (string)one["stationAe"] == "CT1");
        Assert.That($"{step["status"]} {step["patientName"]} {step["accessionNumber"]} {step["instances"]}",
            Is.EqualTo("COMPLETED Δοκιμή^Ένα A1 3"));
        JsonNode instance = (await server.ListAsync("instances")).First(one => (string)one["callingAe"] == "CT1");
        Assert.That($"{instance["patientName"]} {instance["studyInstanceUid"]}", Is.EqualTo("Δοκιμή^Ένα 2.25.11"));
        Assert.That((await Tool.SucceedAsync("dciodvfy", (string)instance["path"])).Output, Does.Not.Contain("Error"));
    }

    [Test]
    public async Task Reports_come_over_TLS_to_the_report_port_for_each_of_two_studies()
    {
        ProcessResult result =
            await RunWorkflowAsync("CT", "--aet", "CT2", "--count", "2", "--studies", "2", "--report-port", modalityPort.Text(), "--json");

        JsonArray stages = JsonNode.Parse(result.Stdout)["workflow"].AsArray();
        Assert.That(
            (result.ExitCode, stages.Count, stages.All(stage => (bool)stage["succeeded"])), Is.EqualTo((0, 9, true)), result.Output);
        await server.Process.WaitForAsync(@"To CT2 at .*released \(TLS");
    }

    [Test]
    public async Task Deleting_a_study_takes_its_step_and_no_other()
    {
        ProcessResult performed = await Programs.DicomsendAsync(
            [.. Certificates.ClientFlags, "--simulate", "SR", "--count", "2", "--studies", "2", "--workflow", .. server.Address]);
        Assert.That(performed.ExitCode, Is.Zero, performed.Output);

        ProcessResult planned = await Programs.MinipacsAsync("delete", "--store", server.Store, "--dry-run", "--patient-id", "P3");
        ProcessResult deleted = await Programs.MinipacsAsync("delete", "--store", server.Store, "--yes", "--json", "2.25.13");

        Assert.That(planned.Stdout, Does.Contain("and 2 procedure steps."));
        Assert.That((int)JsonNode.Parse(deleted.Stdout)["procedureSteps"], Is.EqualTo(1));
        JsonNode kept = (await server.ListAsync("steps")).Single(step => (string)step["patientId"] == "P3");
        Assert.That((string)kept["studyInstanceUid"], Is.EqualTo("2.25.14"));
    }

    [Test]
    public async Task An_empty_worklist_fails_and_says_what_to_add()
    {
        ProcessResult result = await RunWorkflowAsync("MR");

        Assert.That(
            (result.ExitCode, result.Stdout.Contains("No step is scheduled with the modality MR")), Is.EqualTo((1, true)), result.Output);
    }

    [Test]
    public async Task Orthanc_gets_our_commitment_over_TLS()
    {
        await orthanc.AddModalityAsync("MINIPACS", server.Port, tls: true);
        await Tool.SucceedAsync("storescu", [.. Certificates.DcmtkClientFlags, .. server.Address, Repo.SampleImage(1)]);
        string[][] asked = [[Uids.CTImageStorage, DicomFile.Open(Repo.SampleImage(1)).SopInstanceUid], [Uids.CTImageStorage, "2.25.404"]];

        JsonNode transaction =
            await orthanc.SendAsync(HttpMethod.Post, "modalities/MINIPACS/storage-commitment", new { DicomInstances = asked });
        await server.Process.WaitForAsync("ORTHANC: committed to 1 of 2");

        JsonNode report = await orthanc.GetAsync($"storage-commitment/{transaction["ID"]}");
        Assert.That((string)report["Success"].AsArray().Single()["SOPInstanceUID"], Is.EqualTo(asked[0][1]));
        Assert.That((int)report["Failures"].AsArray().Single()["FailureReason"], Is.EqualTo(0x0112));
    }

    [Test]
    public async Task We_get_Orthancs_worklist_and_commitment_over_TLS_although_it_has_no_MPPS()
    {
        int port = Loopback.FreePort();
        await orthanc.AddModalityAsync("CT3", port, tls: true);

        ProcessResult result = await Programs.DicomsendAsync([
            .. Certificates.ClientFlags, "--simulate", "CT", "--size", "16", "--count", "2", "--workflow", "--report-port", port.Text(),
            "--aet", "CT3", "--call", "ORTHANC", Loopback.Host, orthanc.Port.Text()]);

        Assert.That(result.Stdout, Does.Match("(?s)1 CT step.*FAILED +mpps-start.*2 of 2 stored.*2 of 2 committed"), result.Output);
        Assert.That((string)(await orthanc.GetAsync("patients?expand"))[0]["MainDicomTags"]["PatientName"], Is.EqualTo("Doe^Jo"));
    }

    [Test]
    public async Task The_worklist_of_wlmscpfs_is_read_and_the_stages_that_it_refuses_are_named()
    {
        int port = Loopback.FreePort();
        using var ris = ChildProcess.Start(Tool.Require("wlmscpfs"), ["-s", "-dfp", folder["dcmtk"], port.Text()]);
        await Loopback.WaitForListenerAsync(port, ris);

        ProcessResult result = await Programs.DicomsendAsync(
            "--simulate", "CT", "--size", "16", "--workflow", "--call", "RIS", "--retries", "0", Loopback.Host, port.Text());

        Assert.That(result.ExitCode, Is.EqualTo(1), result.Output);
        Assert.That(
            result.Stdout, Does.Contain("1 CT step is scheduled").And.Match("FAILED +mpps-start: .*rejected").And.Match("FAILED +store"));
    }

    private Task<ProcessResult> RunWorkflowAsync(string modality, params string[] flags) =>
        Programs.DicomsendAsync(
            [.. Certificates.ClientFlags, "--simulate", modality, "--size", "16", "--workflow", .. flags, .. server.Address]);
}
