using CsCheck;
using MiniPacs.Dicom;
using static MiniPacs.Server.Tests.Http.WebServer;

namespace MiniPacs.Server.Tests.Http;

/// <summary>Whatever a client gets wrong is its own fault, and never ends in a 5xx.</summary>
[Parallelizable(ParallelScope.All)]
public sealed class MalformedInputTests
{
    private const string Uid = "1.1.1.1";

    private static readonly string[] Paths =
    [
        "/dicomweb/studies", "/dicomweb/series", "/dicomweb/instances", PathOf(Uid), PathOf(Uid) + "/rendered", PathOf(Uid) + "/frames/1",
        PathOf(Uid) + "/frames/{0}", PathOf(Uid) + "/bulkdata/{0}", "/dicomweb/studies/x{0}/metadata",
        "/api/instances", "/api/associations",
    ];

    private static readonly string[] Names =
    [
        "PatientName", "StudyDate", "StudyTime", "Rows", "SOPInstanceUID", "ImageType", "PixelData", "00091001", "00020010",
        "FrameIncrementPointer", "SpecificCharacterSet", "RequestAttributesSequence.PatientID", "ContentSequence.ContentSequence",
        "includefield", "limit", "accept", "window", "viewport", "callingAe", "after", "", ".",
    ];

    private static readonly string[] Pieces =
    [
        "*", "?", "-", ",", ".", "/", "\\", "\"", ";", "=", "^", " ", "\t", "\r\n", "é", "😀",
        "0", "1", "4", "20240101", "99999999999", "1e9", "7FE00010", "FFFEE000",
        "Rows", "ContentSequence", "multipart/related", "type=", "image/png", "application/dicom", "transfer-syntax=", "q=",
    ];

    private WebServer web;

    [OneTimeSetUp]
    public async Task StartAsync()
    {
        web = await WebServer.StartAsync();
        await web.StoreAsync(Image(Uid));
    }

    [OneTimeTearDown]
    public async Task StopAsync() => await web.DisposeAsync();

    [Test]
    [Slow]
    public async Task Any_query_is_answered_or_refused()
    {
        Gen<string> text = Gen.OneOfConst(Pieces).Array[0, 5].Select(pieces => Uri.EscapeDataString(string.Concat(pieces)));
        Gen<string> urls =
            Gen.Select(Gen.OneOfConst(Paths), text, Gen.Select(Gen.OneOfConst(Names), text, (name, value) => $"{name}={value}").Array[0, 2])
            .Select((path, segment, query) => $"{path.Replace("{0}", segment, StringComparison.Ordinal)}?{string.Join('&', query)}");
        HashSet<int> statuses = [];
        foreach (string url in Seeded(urls, 1500))
        {
            Reply reply = await web.GetAsync(url);
            Assert.That(reply.Status, Is.LessThan(500), () => $"{url}\n{EndOfLog()}");
            statuses.Add(reply.Status);
        }

        // A server that refused every query would pass the loop.
        Assert.That(statuses, Is.SupersetOf([200, 204, 400, 404, 406]));
    }

    [Test]
    public async Task Any_damage_to_a_store_is_answered_or_refused()
    {
        byte[] whole = Multipart(FileOf(Image("2.1.1.1")), FileOf(Image("2.1.1.2"), TransferSyntax.Deflated));
        HashSet<int> statuses = [];
        foreach ((int, byte)[] changes in Seeded(Gen.Select(Gen.Int[0, whole.Length - 1], Gen.Byte).Array[1, 6], 150))
        {
            byte[] body = [.. whole];
            foreach ((int position, byte value) in changes)
            {
                body[position] = value;
            }

            Reply reply = await web.PostAsync(body);
            Assert.That(reply.Status, Is.LessThan(500), () => $"{string.Join(' ', changes)}\n{EndOfLog()}");
            statuses.Add(reply.Status);
        }

        // Some of the damage has to leave both files storable, some one, and some neither.
        Assert.That(statuses, Is.SupersetOf([200, 202, 409]));
    }

    private string EndOfLog() => string.Concat(web.Log.TakeLast(2000));

    private static IEnumerable<T> Seeded<T>(Gen<T> values, int count)
    {
        var random = new PCG(1, 18);
        return Enumerable.Range(0, count).Select(_ => values.Generate(random, null, out Size _));
    }
}
