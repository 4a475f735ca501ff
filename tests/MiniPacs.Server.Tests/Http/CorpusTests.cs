using MiniPacs.Dicom;
using static MiniPacs.Server.Tests.Http.WebServer;

namespace MiniPacs.Server.Tests.Http;

[Parallelizable]
[Corpus]
public sealed class CorpusTests
{
    private WebServer web;

    [OneTimeSetUp]
    public async Task StartAsync() => web = await WebServer.StartAsync();

    [OneTimeTearDown]
    public async Task StopAsync() => await web.DisposeAsync();

    // Many of the files share their UIDs, so they go one after another.
    [TestCaseSource(typeof(Corpus), nameof(Corpus.Names))]
    public async Task Real_file_comes_back_as_it_went_or_is_refused(string name)
    {
        string path = Corpus.PathOf(name);
        DicomFile file = null;
        try
        {
            file = DicomFile.Open(path);
        }
        catch (DicomFormatException e)
        {
            await TestContext.Out.WriteLineAsync(e.Message);
        }

        Reply reply = await web.PostAsync(Multipart(await File.ReadAllBytesAsync(path)));
        bool storable = file is { SopClassUid: not null, SopInstanceUid: not null } && UidRegistry.IsStorageClass(file.SopClassUid);
        reply.Expect(storable ? 200 : 409);
        if (storable)
        {
            string url = reply.Json["00081199"]["Value"][0]["00081190"]["Value"][0].ToString();
            Assert.That((await web.GetAsync(url + "/metadata")).Values(Tags.SOPInstanceUID), Is.EqualTo([file.SopInstanceUid]));
            DicomFile back =
                DicomFile.Open(web.Folder.Write("back/" + name, (await web.GetAsync(url, "application/dicom; transfer-syntax=*")).Bytes));
            Assert.That(DicomJson.ToJson(back.ReadDataSet()), Is.EqualTo(DicomJson.ToJson(file.ReadDataSet())));
        }
    }
}
