using MiniPacs.Dicom;
using Sdcb.SimdCodecs.Png;
using static MiniPacs.Server.Tests.Http.WebServer;

namespace MiniPacs.Server.Tests.Http;

/// <summary>WADO-URI.</summary>
[Parallelizable]
[Peer]
public sealed class UriTests
{
    private const string Single = "1.1.1.1";
    private const string Cine = "1.1.1.2";
    private const string Jpeg = "1.1.1.3";
    private const string Text = "1.1.1.4";
    private const string Pdf = "1.1.1.5";
    private const string JpegLossless = "1.2.840.10008.1.2.4.70";

    // What Java's HttpURLConnection, and so Weasis, sends unless it is told otherwise.
    private const string JavaAccept = "text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2";

    private WebServer web;

    [OneTimeSetUp]
    public async Task StartAsync()
    {
        web = await WebServer.StartAsync();
        await Tool.SucceedAsync("dcmcjpeg", "+e1", web.Folder.Write("plain.dcm", FileOf(Image(Jpeg))), web.Folder["jpeg.dcm"]);
        DataSet pdf = Without(Image(Pdf), Tags.PixelData).Set(Tags.SOPClassUID, Uids.EncapsulatedPDFStorage)
            .Set(Tags.MIMETypeOfEncapsulatedDocument, "text/html").Set(Tags.EncapsulatedDocumentLength, 5)
            .SetBytes(Tags.EncapsulatedDocument, Vr.OB, "%PDF-\0"u8.ToArray());
        await web.StoreAsync(Image(Single), Image(Cine, frames: 3), Report(Text), pdf);
        await web.StoreAsync([await File.ReadAllBytesAsync(web.Folder["jpeg.dcm"])]);
    }

    [OneTimeTearDown]
    public async Task StopAsync() => await web.DisposeAsync();

    [TestCase(Single, "", "image/jpeg")]
    [TestCase(Cine, "", "image/jpeg")]
    [TestCase(Cine, "&frameNumber=2", "image/jpeg")]
    [TestCase(Text, "", "text/html")]
    [TestCase(Pdf, "", "application/dicom")]
    [TestCase(Single, "&contentType=image/gif,image/png", "image/png")]
    [TestCase(Single, "&contentType=image/jpeg;q=0.5,application/dicom", "application/dicom")]
    public async Task Form_follows_the_kind_of_object_and_the_content_type(string uid, string rest, string type) =>
        Assert.That((await AskAsync(uid, rest))["Content-Type"], Does.StartWith(type));

    [TestCase("", Uids.ExplicitVRLittleEndian, false)]
    [TestCase("&transferSyntax=", Uids.ExplicitVRLittleEndian, false)]
    [TestCase("&transferSyntax=*", JpegLossless, false)]
    [TestCase("&transferSyntax=" + JpegLossless, JpegLossless, false)]
    [TestCase("&transferSyntax=" + Uids.ImplicitVRLittleEndian, Uids.ImplicitVRLittleEndian, false)]
    [TestCase("&transferSyntax=" + Uids.JPEG2000 + "&imageQuality=80", Uids.ExplicitVRLittleEndian, true)]
    public async Task File_comes_in_the_syntax_asked_for_or_else_in_the_default(string rest, string syntax, bool warns)
    {
        Reply reply = await AskAsync(Jpeg, "&contentType=application%2Fdicom" + rest, JavaAccept);
        string file = web.Folder.Write($"{Guid.NewGuid()}.dcm", reply.Bytes);

        Assert.That((await Tool.SucceedAsync("dcmdump", "-Un", "+P", "0002,0010", file)).Stdout, Does.Contain($"[{syntax}]"));
        await Tool.SucceedAsync("dcmdjpeg", file, file + ".plain");
        Assert.That(DicomFile.Open(file + ".plain").ReadDataSet().GetBytes(Tags.PixelData).ToArray(), Is.EqualTo(Samples(0, 8)));
        Assert.That(reply["Warning"], warns ? Does.Contain("transferSyntax") : Is.Null);
    }

    [Test]
    public async Task Picture_is_the_one_that_dcmj2pnm_draws()
    {
        string file = web.Folder.Write("cine.dcm", FileOf(Image(Cine, frames: 3)));
        await Tool.SucceedAsync("dcmj2pnm", "+on", "+F", "2", "+Ww", "1200", "800", "+C", "2", "0", "2", "2", file, file + ".png");

        Reply reply = await AskAsync(Cine, "&contentType=image/png&frameNumber=2&windowCenter=1200&windowWidth=800&region=0.5,0,1,1");

        byte[] expected = PngReader.Decode(await File.ReadAllBytesAsync(file + ".png")).ToRgba8();
        Assert.That(PngReader.Decode(reply.Bytes).ToRgba8(), Is.EqualTo(expected).Within(1));
    }

    [TestCase("&rows=10", 20, 10)]
    [TestCase("&columns=8&rows=100", 8, 4)]
    public async Task Rows_and_columns_bound_the_picture(string rest, int width, int height)
    {
        var picture = PngReader.Decode((await AskAsync(Single, "&contentType=image/png" + rest)).Bytes);
        Assert.That((picture.Width, picture.Height), Is.EqualTo((width, height)));
    }

    [Test]
    public async Task Report_is_text_in_which_markup_and_controls_do_nothing()
    {
        string[] lines =
        [
            "CT Report", "Patient: Doe Jane", "Patient ID: P1", "Status: unverified", "", "Findings", "  Finding: A <b>mass</b>",
            "      in the ?liver", "    Diameter: 12.5 mm", "  Laterality: Left", "  Seen: 2026-01-02", "",
        ];
        Assert.That((await AskAsync(Text, "&contentType=text/plain")).Text.Split('\n'), Is.EqualTo(lines));
        Assert.That((await AskAsync(Text, "")).Text, Does.Contain("A &lt;b&gt;mass").And.Not.Contain("<b>"));
    }

    [Test]
    public async Task Pdf_is_a_download_without_its_padding_whatever_type_it_claims()
    {
        Reply reply = await AskAsync(Pdf, "&contentType=application/pdf");
        Assert.That((reply.Text, reply["Content-Type"]), Is.EqualTo(("%PDF-", "application/pdf")));
        Assert.That(reply["Content-Disposition"], Is.EqualTo($"attachment; filename=\"{Pdf}.pdf\""));
        (await AskAsync(Pdf, "&contentType=text/html")).Expect(406, "application/pdf");
    }

    [Test]
    public async Task Object_uid_is_enough_but_a_wrong_study_finds_nothing()
    {
        (await web.GetAsync($"/wado?requestType=WADO&studyUID=&seriesUID=&objectUID={Single}")).Expect(200);
        (await web.GetAsync($"/wado?requestType=WADO&studyUID=1.2&objectUID={Single}")).Expect(404);
        (await web.GetAsync("/wado?requestType=WADO&studyUID=1.1")).Expect(400, "'objectUID' is missing");
        (await web.GetAsync("/wado?requestType=WADO&objectUID=*")).Expect(400, "one whole UID");
        (await web.GetAsync($"/wado?objectUID={Single}")).Expect(400, "'requestType'");
    }

    [TestCase("&anonymize=yes&contentType=application/dicom", 400, "'anonymize'")]
    [TestCase("&windowCenter=40", 400, "'windowWidth'")]
    [TestCase("&windowWidth=40", 400, "'windowCenter'")]
    [TestCase("&region=0.5,0,0.5,1", 400, "'region'")]
    [TestCase("&region=0,0,2,x", 400, "'region'")]
    [TestCase("&contentType=application/dicom&transferSyntax=JPEG", 400, "'transferSyntax'")]
    [TestCase("&rows=0", 400, "'rows'")]
    [TestCase("&imageQuality=101", 400, "'imageQuality'")]
    [TestCase("&frameNumber=2", 404, "no frame 2")]
    [TestCase("&contentType=video/mpeg", 406, "'contentType'")]
    public async Task Wrong_request_is_explained(string rest, int status, string text) =>
        (await AskAsync(Single, rest)).Expect(status, text);

    [TestCase("&presentationUID=1.2", "presentationUID")]
    [TestCase("&contentType=application/dicom&frameNumber=1", "frameNumber does not apply to application/dicom")]
    [TestCase("&transferSyntax=*", "transferSyntax does not apply to image/jpeg")]
    public async Task Parameter_that_is_not_applied_draws_a_warning(string rest, string warning) =>
        Assert.That((await AskAsync(Single, rest))["Warning"], Does.Contain(warning));

    private Task<Reply> AskAsync(string uid, string rest, string accept = null) =>
        web.GetAsync($"/wado?requestType=WADO&studyUID=1.1&seriesUID=1.1.1&objectUID={uid}{rest}", accept);
}
