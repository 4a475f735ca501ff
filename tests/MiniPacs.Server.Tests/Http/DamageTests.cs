using MiniPacs.Dicom;
using MiniPacs.Pacs;
using static MiniPacs.Server.Tests.Http.WebServer;

namespace MiniPacs.Server.Tests.Http;

[Parallelizable(ParallelScope.All)]
public sealed class DamageTests
{
    private const string Uid = "1.1.1.1";
    private const int Frames = 20;
    private const int FrameBytes = 100 * 100 * 2;

    [Test]
    public async Task No_route_serves_a_file_with_one_changed_byte([Values(1, 2, 10_000)] int frames)
    {
        await using WebServer web = await StartAsync();
        await web.StoreAsync(Image(Uid, frames));
        await web.DamageAsync(Uid);
        string[] paths =
        [
            "/dicomweb/studies/1.1", "/dicomweb/studies/1.1?accept=application/zip", "/dicomweb/studies/1.1/thumbnail", PathOf(Uid),
            $"{PathOf(Uid)}?accept=application/dicom;transfer-syntax={Uids.ImplicitVRLittleEndian}",
            $"{PathOf(Uid)}/metadata", $"{PathOf(Uid)}/frames/1", $"{PathOf(Uid)}/bulkdata/7FE00010", $"{PathOf(Uid)}/rendered",
            $"/wado?requestType=WADO&objectUID={Uid}", $"/wado?requestType=WADO&objectUID={Uid}&contentType=application/dicom",
            $"/page/data/instances/{Uid}/frames/1", $"/page/data/instances/{Uid}/attributes", $"/page/data/instances/{Uid}/content",
            $"/page/data/instances/{Uid}/document",
        ];

        foreach (string path in paths)
        {
            Reply reply = await web.GetAsync(path);
            reply.Expect(500, $"'{Uid}' is damaged");
            Assert.That((reply["ETag"], reply["Cache-Control"]), Is.EqualTo(((string)null, "no-store")), path);
        }

        Assert.That(web.Log, Does.Contain("Error").And.Contain(Path.GetFileName((await web.InstancesAsync())[0].Path)));
    }

    [Test]
    public async Task Study_with_one_damaged_instance_never_ends_in_good_order_and_the_others_stay_available()
    {
        await using WebServer web = await StartAsync();
        await web.StoreAsync(Image("1.1.1.1", frames: 10_000), Image("1.1.1.2"));
        await web.DamageAsync("1.1.1.2");

        Assert.That(() => web.GetAsync("/dicomweb/studies/1.1"), Throws.InstanceOf<HttpRequestException>());
        (await web.GetAsync(PathOf("1.1.1.1"))).Expect(200);
        (await web.GetAsync("/dicomweb/studies/1.1/thumbnail")).Expect(200);
    }

    [Test]
    [Slow]
    public async Task Damage_during_a_download_cuts_it_off()
    {
        await using WebServer web = await StartAsync();
        await web.StoreAsync(Image(Uid).SetBytes(Tags.PixelData, Vr.OW, new byte[48 << 20]));
        using HttpResponseMessage begun = await web.Client.GetAsync(PathOf(Uid), HttpCompletionOption.ResponseHeadersRead);

        await web.DamageAsync(Uid);

        Assert.That(() => begun.Content.CopyToAsync(Stream.Null), Throws.InstanceOf<HttpRequestException>());
    }

    // That the first frame is still served shows that a request reads its own frame, and not the whole file.
    [Test]
    public async Task Frame_of_an_open_object_is_checked_by_itself([Values] bool encapsulated)
    {
        await using WebServer web = await StartAsync();
        byte[] pixels = await StoreCineAsync(web, encapsulated);
        Assert.That(await FrameAsync(web, Frames), Is.EqualTo(pixels[^FrameBytes..]));

        await web.DamageAsync(Uid, fromEnd: 100);

        Assert.That(await FrameAsync(web, 1), Is.EqualTo(pixels[..FrameBytes]));
        (await web.GetAsync($"{PathOf(Uid)}/frames/{Frames}")).Expect(500, "minipacs verify");
        (await web.GetAsync($"{PathOf(Uid)}/frames/1")).Expect(500, "is damaged");

        await web.DamageAsync(Uid, fromEnd: 100);
        Assert.That(await FrameAsync(web, Frames), Is.EqualTo(pixels[^FrameBytes..]));
    }

    // That damaged pixels go unnoticed shows that the second request does not read them.
    [Test]
    public async Task Metadata_that_was_checked_once_is_checked_by_itself()
    {
        await using WebServer web = await StartAsync();
        await web.StoreAsync(Image(Uid, Frames).Set(Tags.PatientName, "Doe^Jo"));
        byte[] file = await File.ReadAllBytesAsync((await web.InstancesAsync())[0].Path);
        Reply first = await web.GetAsync($"{PathOf(Uid)}/metadata");
        first.Expect(200, "Doe");

        await web.DamageAsync(Uid);
        Assert.That((await web.GetAsync($"{PathOf(Uid)}/metadata")).Text, Is.EqualTo(first.Text));
        (await web.GetAsync($"{PathOf(Uid)}/frames/1")).Expect(500, "is damaged");
        await web.DamageAsync(Uid);

        // A letter of the name, and then the length before it.
        int name = file.Length - file.AsSpan().LastIndexOf("Doe"u8);
        foreach (int fromEnd in new[] { name, name + 1 })
        {
            await web.DamageAsync(Uid, fromEnd);
            (await web.GetAsync($"{PathOf(Uid)}/metadata")).Expect(500, "is damaged");
            await web.DamageAsync(Uid, fromEnd);
        }
    }

    [Test]
    public async Task Frames_asked_for_at_once_from_more_objects_than_stay_open_are_all_right()
    {
        await using WebServer web = await StartAsync();
        string[] uids = [.. Enumerable.Range(1, ContentCache.MaxFiles + 4).Select(number => $"1.1.1.{number}")];
        await web.StoreAsync(uids.Select((uid, index) => Image(uid, 2000).SetBytes(Tags.PixelData, Vr.OW, Samples(index, 8 * 2000))));

        await Parallel.ForAsync(0, 200, new ParallelOptions { MaxDegreeOfParallelism = 8 }, async (request, _) =>
        {
            (int index, int frame) = (request * 7 % uids.Length, 1 + (request * 97 % 2000));
            Reply reply = await web.GetAsync($"{PathOf(uids[index])}/frames/{frame}", "application/octet-stream");
            Assert.That(reply.Bytes, Is.EqualTo(Samples(index + (8 * (frame - 1)), 8)));
        });
    }

    [Test]
    public async Task Open_object_that_is_replaced_or_lost_is_not_served_from_memory()
    {
        await using WebServer web = await StartAsync();
        await web.StoreAsync(Image(Uid, frames: 2));
        Assert.That(await FrameAsync(web, 2), Is.EqualTo(Samples(8, 8)));

        await web.StoreAsync(Image(Uid, frames: 2).SetBytes(Tags.PixelData, Vr.OW, Samples(100, 16)));
        Assert.That(await FrameAsync(web, 2), Is.EqualTo(Samples(108, 8)));

        File.Delete((await web.InstancesAsync())[0].Path);
        (await web.GetAsync($"{PathOf(Uid)}/frames/2")).Expect(500, "is missing");
    }

    private static async Task<byte[]> FrameAsync(WebServer web, int number)
    {
        Reply reply = await web.GetAsync($"{PathOf(Uid)}/frames/{number}", "application/octet-stream; transfer-syntax=*");
        reply.Expect(200);
        return reply.Bytes;
    }

    private static async Task<byte[]> StoreCineAsync(WebServer web, bool encapsulated)
    {
        byte[] pixels = new byte[Frames * FrameBytes];
        new Random(1).NextBytes(pixels);
        DataSet cine = Image(Uid, Frames).Set(Tags.Rows, 100).Set(Tags.Columns, 100).SetBytes(Tags.PixelData, Vr.OW, pixels);
        if (encapsulated)
        {
            cine.Set(Element.Encapsulated(Tags.PixelData, pixels.Chunk(FrameBytes).Select(frame => BulkData.FromMemory(frame))));
        }

        await web.StoreAsync([FileOf(cine, encapsulated ? TransferSyntax.FromUid(Uids.RLELossless) : null)]);
        return pixels;
    }
}
