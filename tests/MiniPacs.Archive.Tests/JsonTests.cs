using System.Text.Json;

namespace MiniPacs.Archive.Tests;

/// <summary>Scripts rely on these names, and on every field being present.</summary>
public sealed class JsonTests
{
    private const string FileFields = """
        "sopInstanceUid":"1.1","sopClassUid":"1.2","transferSyntaxUid":"1.3","studyInstanceUid":"1.4","seriesInstanceUid":"1.5",
        "patientId":null,"patientName":"Doe","patientKey":"k","modality":null,"callingAe":"CT1",
        "associationId":"00000000-0000-0000-0000-00000000000a","path":"aside/v.dcm","size":30,"checksum":"c",
        "receivedAt":"1970-01-01T00:00:00+00:00"
        """;

    private static readonly StoredInstance Instance = new()
    {
        Cursor = 7,
        SopInstanceUid = "1.1",
        SopClassUid = "1.2",
        TransferSyntaxUid = "1.3",
        StudyInstanceUid = "1.4",
        SeriesInstanceUid = "1.5",
        PatientName = "Doe",
        PatientKey = "k",
        CallingAe = "CT1",
        AssociationId = Guid.Parse("00000000-0000-0000-0000-00000000000a"),
        Path = "aside/v.dcm",
        DataSetOffset = 10,
        DataSetLength = 20,
        Checksum = "c",
        ReceivedAt = DateTimeOffset.UnixEpoch,
    };

    [Test]
    public void An_instance_has_the_fields_of_its_file_and_then_its_cursor()
    {
        string json = JsonSerializer.Serialize(InstanceJson.From(Instance), ArchiveJsonContext.Default.InstanceJson);

        Assert.That(json, Is.EqualTo($$"""{{{FileFields}},"cursor":7}""".ReplaceLineEndings("")));
    }

    [Test]
    public void A_version_has_its_name_the_fields_of_its_file_and_the_current_checksum()
    {
        var aside = AsideVersionJson.From(new AsideVersion(Instance, Current: null));

        string json = JsonSerializer.Serialize(aside, ArchiveJsonContext.Default.AsideVersionJson);

        Assert.That(json, Is.EqualTo($$"""{"version":"v",{{FileFields}},"currentChecksum":null}""".ReplaceLineEndings("")));
    }
}
