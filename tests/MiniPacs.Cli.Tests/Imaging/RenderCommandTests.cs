using System.Runtime.InteropServices;
using MiniPacs.Dicom;
using Sdcb.SimdCodecs.Png;

namespace MiniPacs.Cli.Tests.Imaging;

[Parallelizable(ParallelScope.All)]
public class RenderCommandTests
{
    private static readonly string Sample = Repo.SampleImage(5);

    [Test]
    [Peer]
    public async Task Png_of_a_JPEG_2000_file_matches_dcmj2pnm()
    {
        using var folder = new TempFolder();
        await Tool.SucceedAsync("gdcmconv", "--j2k", Sample, folder["compressed.dcm"]);
        await Tool.SucceedAsync("dcmj2pnm", "+on", "+Ww", "-100", "900", Sample, folder["theirs.png"]);

        ProcessResult result = await Programs.MinipacsAsync("render", folder["compressed.dcm"], folder["ours.png"], "--window", "-100,900");

        Assert.That(result.ExitCode, Is.Zero, result.ToString());
        Assert.That(Read(folder["ours.png"]).Pixels, Is.EqualTo(Read(folder["theirs.png"]).Pixels).Within(1));
    }

    [Test]
    public async Task Size_and_the_name_of_the_picture_choose_its_form()
    {
        using var folder = new TempFolder();

        ProcessResult result = await Programs.MinipacsAsync("render", Sample, folder["small.JPG"], "--size", "64x48");

        Assert.That(result.ExitCode, Is.Zero, result.ToString());
        Assert.That(Sdcb.SimdCodecs.Jpeg.JpegDecoder.ReadInfo(File.ReadAllBytes(folder["small.JPG"])), Has.Property("Width").EqualTo(48));
    }

    [TestCase("--frame", "2", "only frame 1")]
    [TestCase("--window", "40", "--window 40,400")]
    [TestCase("--size", "99999", "from 1 to 8192")]
    public async Task Wrong_option_is_named_and_writes_nothing(string option, string value, string message)
    {
        using var folder = new TempFolder();

        ProcessResult result = await Programs.MinipacsAsync("render", Sample, folder["out.png"], option, value);

        Assert.That((result.ExitCode, File.Exists(folder["out.png"])), Is.EqualTo((2, false)));
        Assert.That(result.Stderr, Does.Contain(message));
    }

    [Test]
    public async Task Video_gets_a_message_and_no_picture()
    {
        using var folder = new TempFolder();
        DataSet video =
            DicomFile.Open(Sample).ReadDataSet().Set(Element.Encapsulated(Tags.PixelData, [BulkData.FromMemory(new byte[100])]));
        await DicomFile.SaveAsync(folder["video.dcm"], video, TransferSyntax.FromUid("1.2.840.10008.1.2.4.102"));

        ProcessResult result = await Programs.MinipacsAsync("render", folder["video.dcm"], folder["out.png"]);

        Assert.That((result.ExitCode, File.Exists(folder["out.png"])), Is.EqualTo((1, false)));
        Assert.That(result.Stderr, Does.Contain("video.dcm").And.Contain("no decoder for MPEG-4"));
    }

    [Test]
    [Platform("Linux")]
    [Peer]
    public async Task Jpeg_ls_without_CharLS_names_the_package()
    {
        using var folder = new TempFolder();
        await Tool.SucceedAsync("dcmcjpls", Sample, folder["ls.dcm"]);

        // For this one process, another library stands first under CharLS's names.
        string other = Path.Combine(RuntimeEnvironment.GetRuntimeDirectory(), "libSystem.Native.so");
        Array.ForEach(["libcharls.so.2", "libCharLS.so.2"], name => File.Copy(other, folder[name]));
        using var render = ChildProcess.Start(
            Programs.Minipacs,
            ["render", folder["ls.dcm"], folder["out.png"]],
            environment: new Dictionary<string, string> { ["LD_LIBRARY_PATH"] = folder.Path });
        ProcessResult result = await render.WaitForExitAsync();

        Assert.That((result.ExitCode, File.Exists(folder["out.png"])), Is.EqualTo((1, false)), result.ToString());
        Assert.That(result.Stderr, Does.Contain("JPEG-LS").And.Contain("libcharls2"));
    }

    private static PngImage Read(string path) => PngReader.Decode(File.ReadAllBytes(path));
}
