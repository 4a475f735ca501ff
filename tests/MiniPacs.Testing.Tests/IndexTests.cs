using Microsoft.EntityFrameworkCore;

namespace MiniPacs.Testing.Tests;

[Parallelizable(ParallelScope.All)]
[Peer]
public class IndexTests
{
    private const string CtImageStorage = "1.2.840.10008.5.1.4.1.1.2";

    [Test]
    public async Task Every_property_has_the_value_that_was_sent()
    {
        using var folder = new TempFolder();
        await using TestPacs pacs = await StartPlainAsync();
        string file = await EditedImageAsync(
            folder, "SOPInstanceUID=1.3", "SeriesInstanceUID=1.2", "StudyInstanceUID=1.1", "PatientID=P1", "IssuerOfPatientID=Ward",
            "PatientName=Doe^Jane", "PatientBirthDate=19700203", "PatientSex=F", "StudyDate=20240229", "StudyID=S1",
            "StudyDescription=Head", "AccessionNumber=A1", "ReferringPhysicianName=Wren^Ada", "SeriesNumber=+02",
            "SeriesDescription=Axial", "BodyPartExamined=HEAD", "ProtocolName=Fast", "Manufacturer=Acme", "StationName=Room1",
            "InstanceNumber=10");
        DateTimeOffset before = DateTimeOffset.UtcNow.AddMilliseconds(-1);
        await SendAsync(pacs, file);
        PacsConnection connection = await pacs.WaitForConnectionAsync();
        ReceivedInstance received = await pacs.WaitForInstanceAsync();

        using PacsIndex index = pacs.OpenIndex();

        IndexedStudy study = index.Studies.Single();
        Assert.That(
            (study.StudyInstanceUid, study.PatientId, study.IssuerOfPatientId, study.PatientName, study.PatientSex),
            Is.EqualTo(("1.1", "P1", "Ward", "Doe^Jane", "F")));
        Assert.That((study.PatientBirthDate, study.StudyDate), Is.EqualTo((new DateOnly(1970, 2, 3), new DateOnly(2024, 2, 29))));
        Assert.That(
            (study.StudyId, study.StudyDescription, study.AccessionNumber, study.ReferringPhysicianName),
            Is.EqualTo(("S1", "Head", "A1", "Wren^Ada")));

        IndexedSeries series = index.Series.Single();
        Assert.That(
            (series.SeriesInstanceUid, series.StudyInstanceUid, series.PatientId, series.Modality, series.SeriesNumber),
            Is.EqualTo(("1.2", "1.1", "P1", "CT", 2)));
        Assert.That(
            (series.SeriesDescription, series.BodyPartExamined, series.ProtocolName, series.Manufacturer, series.StationName),
            Is.EqualTo(("Axial", "HEAD", "Fast", "Acme", "Room1")));

        IndexedInstance instance = index.Instances.Single();
        Assert.That(
            (instance.SopInstanceUid, instance.SopClassUid, instance.TransferSyntaxUid, instance.SeriesInstanceUid),
            Is.EqualTo(("1.3", CtImageStorage, received.TransferSyntaxUid, "1.2")));
        Assert.That(
            (instance.StudyInstanceUid, instance.PatientId, instance.Modality, instance.InstanceNumber, instance.CallingAeTitle),
            Is.EqualTo(("1.1", "P1", "CT", 10, "CT1")));
        Assert.That(instance.DataSetLength, Is.EqualTo(Part10Bytes.DataSetOf(received.FilePath).Length));

        IndexedAssociation association = index.Associations.Single();
        Assert.That(new[] { association.Id, instance.AssociationId }, Is.All.EqualTo(connection.Id));
        Assert.That(
            (association.CallingAeTitle, association.CalledAeTitle, association.Outcome),
            Is.EqualTo(("CT1", "ANY-SCP", PacsOutcome.Released)));
        Assert.That(association.Peer, Does.StartWith("127.0.0.1:"));
        Assert.That(new[] { association.Cause, association.TlsVersion, association.CipherSuite }, Is.All.Null);
        Assert.That(new[] { before, association.StartedAt, study.ReceivedAt, association.EndedAt.Value }, Is.Ordered);
        Assert.That(new[] { series.ReceivedAt, instance.ReceivedAt }, Is.All.EqualTo(study.ReceivedAt));
    }

    [Test]
    public async Task Queries_filter_sort_group_and_join_by_the_types_of_the_properties()
    {
        using var folder = new TempFolder();
        await using TestPacs pacs = await StartPlainAsync();
        await SendAsync(
            pacs,
            await EditedImageAsync(folder, "SOPInstanceUID=1.1", "InstanceNumber=10", "StudyDate=20240229"),
            await EditedImageAsync(folder, "SOPInstanceUID=1.2", "InstanceNumber=9", "StudyDate=20240229"),
            await EditedImageAsync(folder, "SOPInstanceUID=1.3", "InstanceNumber=1.5", "StudyDate=20240229", "SeriesInstanceUID=2"),
            await EditedImageAsync(folder, "SOPInstanceUID=1.4", "InstanceNumber=3000000000", "StudyDate=soon", "StudyInstanceUID=3"));
        Guid connection = (await pacs.WaitForConnectionAsync()).Id;
        using PacsIndex index = pacs.OpenIndex();
        DateTimeOffset second = index.Instances.Single(instance => instance.SopInstanceUid == "1.2").ReceivedAt;

        Assert.That(
            index.Instances.OrderBy(instance => instance.InstanceNumber).Select(instance => instance.InstanceNumber),
            Is.EqualTo(new int?[] { null, null, 9, 10 }));
        Assert.That(
            index.Instances.Where(instance => instance.ReceivedAt > second).OrderBy(instance => instance.ReceivedAt).AsEnumerable()
                .Select(instance => instance.ToString()),
            Is.EqualTo(new[] { "1.3", "1.4" }));
        Assert.That(
            index.Studies.Single(study => study.StudyDate.Value.Year == 2024 && study.StudyDate > new DateOnly(2024, 2, 28)),
            Has.Property("SeriesCount").EqualTo(2).And.Property("InstanceCount").EqualTo(3));
        Assert.That(index.Studies.Single(study => study.StudyDate == null).StudyInstanceUid, Is.EqualTo("3"));
        Assert.That(await index.Series.Select(series => series.InstanceCount).ToListAsync(), Is.EquivalentTo(new[] { 2, 1, 1 }));
        Assert.That(index.Instances.Count(instance => instance.AssociationId == connection), Is.EqualTo(4));

        IQueryable<int> perStudy =
            from instance in index.Instances
            join association in index.Associations on instance.AssociationId equals association.Id
            where association.Outcome == PacsOutcome.Released
            group instance by instance.StudyInstanceUid into study
            select study.Count();
        Assert.That(perStudy, Is.EquivalentTo(new[] { 3, 1 }));
    }

    [Test]
    public async Task Associations_show_each_outcome_and_the_handshake()
    {
        await using TestPacs pacs = await TestPacs.StartAsync(new() { Faults = ["refuse@1"] });
        using PacsIndex index = pacs.OpenIndex();
        string[] Flags(CertificateFiles files) =>
            [pacs.Host, pacs.Port.Text(), "+tls", files.KeyFile, files.CertificateFile, "+cf", pacs.Authority.CertificateFile];
        (string[] Arguments, PacsOutcome Outcome)[] echoes =
        [
            (Flags(pacs.Authority.Client), PacsOutcome.Rejected),
            (Flags(pacs.Authority.Client), PacsOutcome.Released),
            ([.. Flags(pacs.Authority.Client), "--abort"], PacsOutcome.Aborted),
            (Flags(pacs.Authority.IssueDefectiveClient("expired")), PacsOutcome.Failed),
        ];

        foreach ((string[] arguments, PacsOutcome outcome) in echoes)
        {
            await Tool.RunAsync("echoscu", arguments);
            PacsConnection connection = await pacs.WaitForConnectionAsync(ended => ended.Outcome == outcome);

            IndexedAssociation row = index.Associations.Single(association => association.Outcome == outcome);
            Assert.That(
                (row.Id, row.Cause, row.TlsVersion, row.CipherSuite),
                Is.EqualTo((connection.Id, connection.Cause, "1.3", connection.Tls.CipherSuite)));
        }
    }

    [Test]
    public async Task Queries_run_while_the_server_stores_and_miss_nothing_that_it_has_acknowledged()
    {
        const int Count = 100;
        await using TestPacs pacs = await StartPlainAsync();
        using PacsIndex index = pacs.OpenIndex();
        Assert.That(index.Instances.Count(), Is.Zero);

        Task sending = SendAsync(pacs, "--repeat", $"{Count}", "--invent-instance", Repo.SampleImage(1));
        for (int acknowledged = 1; acknowledged <= Count; acknowledged++)
        {
            await pacs.WaitForInstancesAsync(acknowledged);
            Assert.That(index.Instances.Count(), Is.InRange(acknowledged, Count));
        }

        await sending;
    }

    [Test]
    public async Task Nothing_can_be_written()
    {
        await using TestPacs pacs = await StartPlainAsync();
        await SendAsync(pacs, Repo.SampleImage(1));
        using PacsIndex index = pacs.OpenIndex();

        Assert.That(index.Instances, Is.Not.InstanceOf<DbSet<IndexedInstance>>());
        Assert.That(() => index.Instances.ExecuteDelete(), Throws.Exception);
        Assert.That(() => index.Studies.ExecuteUpdate(set => set.SetProperty(study => study.PatientId, "other")), Throws.Exception);

        // Even the connection that EF Core hands out for diagnostics refuses.
        using System.Data.Common.DbCommand command = index.Instances.CreateDbCommand();
        command.CommandText = "DELETE FROM instance";
        command.Connection.Open();
        Assert.That(command.ExecuteNonQuery, Throws.Exception.With.Message.Contains("readonly"));
        command.Connection.Close();
        Assert.That(index.Instances.Single().PatientId, Is.Not.Null.And.Not.EqualTo("other"));
    }

    [Test]
    public async Task An_index_that_outlives_its_server_says_so_and_keeps_no_file_from_being_deleted()
    {
        TestPacs pacs = await StartPlainAsync();
        await SendAsync(pacs, Repo.SampleImage(1));
        string file = (await pacs.WaitForInstanceAsync()).FilePath;
        using PacsIndex index = pacs.OpenIndex();
        Assert.That(index.Studies.Count(), Is.EqualTo(1));

        await pacs.DisposeAsync();

        Assert.That(file, Does.Not.Exist);
        Assert.That(() => index.Studies.Count(), Throws.TypeOf<ObjectDisposedException>().With.Message.Contains("TestPacs"));
        Assert.That(pacs.OpenIndex, Throws.TypeOf<ObjectDisposedException>());
    }

    private static Task<TestPacs> StartPlainAsync() => TestPacs.StartAsync(new() { UseTls = false });

    private static Task<ProcessResult> SendAsync(TestPacs pacs, params string[] arguments) =>
        Tool.SucceedAsync("storescu", ["-aet", "CT1", pacs.Host, pacs.Port.Text(), .. arguments]);

    /// <summary>A copy of a sample image with other values, each written as KEYWORD=VALUE.</summary>
    private static async Task<string> EditedImageAsync(TempFolder folder, params string[] values)
    {
        string file = folder.Write($"{Guid.NewGuid():N}.dcm", File.ReadAllBytes(Repo.SampleImage(1)));
        await Tool.SucceedAsync("dcmodify", ["--no-backup", .. values.SelectMany(value => new[] { "--insert", value }), file]);
        return file;
    }
}
