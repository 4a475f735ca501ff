using System.Text.Json;
using System.Text.Json.Nodes;

namespace MiniPacs.Dicom.Tests;

[Parallelizable]
public class DataSetTests
{
    [Test]
    public void Getters_tell_absent_from_empty_and_give_no_number_for_text()
    {
        DataSet data =
            new DataSet().SetEmpty(Tags.PatientID).Set(Tags.WindowCenter, @" 40.5 \abc\1e3").Set(Tags.SeriesNumber, "99999999999");

        Assert.That((data.GetString(Tags.PatientName), data.GetString(Tags.PatientID)), Is.EqualTo(((string)null, "")));
        Assert.That(data.GetDoubles(Tags.WindowCenter), Is.EqualTo(new[] { 40.5, double.NaN, 1000 }));
        Assert.That(
            new[] { data.GetInt(Tags.WindowCenter, 1), data.GetInt(Tags.WindowCenter, 3), data.GetInt(Tags.SeriesNumber) }, Is.All.Null);
    }

    [Test]
    public void A_decimal_string_never_exceeds_16_characters()
    {
        string[] values = new DataSet().Set(Tags.PixelSpacing, [1 / 3.0, -1.234567890123456e-100]).GetStrings(Tags.PixelSpacing);

        Assert.That(values, Has.Length.EqualTo(2).And.All.Length.EqualTo(16));
    }

    [Test]
    public void A_number_that_does_not_fit_its_VR_is_refused() =>
        Assert.That(Bytes.Refusal(() => new DataSet().Set(Tags.Rows, 70_000)).Message, Does.Contain("Rows"));

    [Test]
    public void A_value_too_long_for_its_VR_travels_as_UN()
    {
        double[] contour = [.. Enumerable.Repeat(1.2345, 20_000)];

        DataSet read = Bytes.Read(DataSetWriter.ToBytes(new DataSet().Set(Tags.ContourData, contour), TransferSyntax.ExplicitLittle));

        Assert.That(
            (read[Tags.ContourData].WasUnknown, read.GetDoubles(Tags.ContourData).SequenceEqual(contour)), Is.EqualTo((true, true)));
    }

    [TestCase("1.2.840.10008.1.2", true, true, true)]
    [TestCase("1.0.2", true, true, true)]
    [TestCase("1.02", false, true, true)]
    [TestCase("", false, false, true)]
    [TestCase("1..2", false, false, true)]
    [TestCase("1.2.", false, false, true)]
    [TestCase("..", false, false, true)]
    [TestCase("../1", false, false, false)]
    [TestCase("1.\u0662", false, false, false)]
    [TestCase("1.23456789012345678901234567890123456789012345678901234567890123", true, true, true)]
    [TestCase("1.234567890123456789012345678901234567890123456789012345678901234", false, false, false)]
    public void UIDs_are_checked_with_three_degrees_of_strictness(string uid, bool isValid, bool isValidWithZeros, bool fitsInPdu)
    {
        Assert.That(Uid.IsValid(uid), Is.EqualTo(isValid));
        Assert.That(Uid.IsValidIgnoringLeadingZeros(uid), Is.EqualTo(isValidWithZeros));
        Assert.That(Uid.HasValidLengthAndCharacters(uid), Is.EqualTo(fitsInPdu));
    }

    [Test]
    public void A_UUID_becomes_the_UID_that_the_standard_gives_for_it() =>
        Assert.That(
            Uid.From(Guid.Parse("f81d4fae-7dec-11d0-a765-00a0c91e6bf6")), Is.EqualTo("2.25.329800735698586629295641978511506172918"));

    [Test]
    public void Every_generated_name_is_found_in_its_table()
    {
        Assert.That(typeof(Tags).GetProperties().Where(tag => ((Tag)tag.GetValue(null)).Keyword != tag.Name), Is.Empty);
        Assert.That(
            typeof(Uids).GetFields().Where(uid => UidRegistry.KeywordOf((string)uid.GetValue(null)) != uid.Name.TrimStart('_')), Is.Empty);
    }

    [TestCase(Uids.CTImageStorage, true)]
    [TestCase(Uids.DigitalXRayImageStorageForProcessing, true)]
    [TestCase(Uids.RTBeamsDeliveryInstructionStorage, true)]
    [TestCase("1.2.840.10008.5.1.4.1.1.9999", true)]
    [TestCase(Uids.InventoryFind, false)]
    [TestCase(Uids.MediaStorageDirectoryStorage, false)]
    [TestCase(Uids.StorageCommitmentPushModel, false)]
    [TestCase(Uids.ProtocolApprovalInformationModelFind, false)]
    [TestCase("1.3.46.670589.11.0.0.12.2", false)]
    public void Storage_classes_are_told_from_others(string uid, bool storage) =>
        Assert.That(UidRegistry.IsStorageClass(uid), Is.EqualTo(storage));

    [TestCase("jpeg-ls-lossless", Uids.JPEGLSLossless)]
    [TestCase("Explicit VR Big Endian", Uids.ExplicitVRBigEndian)]
    [TestCase("htj2k", Uids.HTJ2K)]
    [TestCase("1.2.840.113619.5.2", "1.2.840.113619.5.2")]
    [TestCase(Uids.CTImageStorage, null)]
    [TestCase("gif", null)]
    public void Transfer_syntaxes_are_found_by_name_or_UID(string text, string? uid) =>
        Assert.That(TransferSyntax.TryParse(text, out TransferSyntax syntax) ? syntax.Uid : null, Is.EqualTo(uid));

    [Test]
    public void JSON_has_nulls_for_empty_values_name_groups_and_paths_that_find_their_bulk_data()
    {
        DataSet icon = new DataSet().SetBytes(Tags.PixelData, Vr.OB, new byte[] { 1, 2 });
        DataSet data =
            new DataSet().Set(Tags.PatientName, "A^B==C").Set(Tags.WindowCenter, @"+1.5\\x").SetItems(Tags.IconImageSequence, icon);
        using var stream = new MemoryStream();
        using (var json = new Utf8JsonWriter(stream))
        {
            DicomJson.Write(json, data, (path, _) => path);
        }

        Assert.That(JsonNode.Parse(stream.ToArray()).ToJsonString(), Is.EqualTo(JsonNode.Parse("""
            {"00100010": {"vr": "PN", "Value": [{"Alphabetic": "A^B", "Phonetic": "C"}]},
             "00281050": {"vr": "DS", "Value": [1.5, null, "x"]},
             "00880200": {"vr": "SQ", "Value": [{"7FE00010": {"vr": "OB", "BulkDataURI": "00880200/0/7FE00010"}}]}}
            """).ToJsonString()));
        Assert.That(DicomJson.Find(data, "00880200/0/7FE00010"), Is.SameAs(icon[Tags.PixelData]));
        Assert.That(
            new[] { "", "00880200/1/7FE00010", "00880200/0", "00880200/-1/x" }.Select(path => DicomJson.Find(data, path)), Is.All.Null);
    }

    [Test]
    public void JSON_keeps_encapsulated_pixels()
    {
        DataSet data = new DataSet().Set(Element.Encapsulated(Tags.PixelData, [BulkData.FromMemory(new byte[] { 1, 2 })]));

        Assert.That(
            DicomJson.Parse(DicomJson.ToJson(data))[0][Tags.PixelData].Fragments.Single().ToArray(), Is.EqualTo(new byte[] { 1, 2 }));
    }

    [Test]
    public void JSON_written_by_hand_may_use_keywords_and_bare_values()
    {
        DataSet data = DicomJson.Parse("""{"patientName": "A^B", "Rows": 3, "ScheduledProcedureStepSequence": [{"Modality": "CT"}],}""")[0];

        Assert.That((data.GetString(Tags.PatientName), data.GetInt(Tags.Rows)), Is.EqualTo(("A^B", 3)));
        Assert.That(data.GetItem(Tags.ScheduledProcedureStepSequence).GetString(Tags.Modality), Is.EqualTo("CT"));
    }

    [TestCase("{\n  nonsense", "line 2")]
    [TestCase("[1]", "must be an object")]
    [TestCase("""{"PatientNmae": "A"}""", "PatientNmae")]
    [TestCase("""{"00100010": {"vr": "XX"}}""", "unknown VR")]
    [TestCase("""{"00100010": {"vr": "PN", "Values": []}}""", "'Values'")]
    [TestCase("""{"00280010": {"vr": "US", "Value": [-1]}}""", "Rows")]
    [TestCase("""{"00100020": {"Value": [[]]}}""", "does not suit")]
    [TestCase("""{"7FE00010": {"InlineBinary": "*"}}""", "Base64")]
    [TestCase("""{"00100020": "\ud800"}""", "Unicode")]
    public void Bad_JSON_is_refused_with_its_cause(string json, string cause) =>
        Assert.That(Bytes.Refusal(() => DicomJson.Parse(json)).Message, Does.Contain(cause));
}
