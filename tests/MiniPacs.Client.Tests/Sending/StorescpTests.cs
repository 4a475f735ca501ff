using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Client.Tests.Sending;

/// <summary>The sender against dcmtk's storescp, which serves one association at a time.</summary>
[Parallelizable(ParallelScope.All)]
[Peer]
public class StorescpTests
{
    [Test]
    public async Task Every_syntax_arrives_byte_for_byte([Values] bool tls)
    {
        TestCertificates certificates = TestCertificates.Shared;
        using Storescp peer = await Storescp.StartAsync(["+B", "+xa", .. tls ? certificates.DcmtkServerFlags : []]);
        using var folder = new TempFolder();
        string[] files = await MakeFilesAsync(folder);
        var settings = new TlsSettings
        {
            IdentityFiles = [new(certificates.ClientCert, certificates.ClientKey)],
            Trust = new() { Paths = [certificates.CaCert] },
        };
        TlsConnector connector = tls ? TlsConnector.Create(settings) : null;

        SendReport report =
            await Sender.SendAsync(FileSelection.Scan(files).Objects, new(Loopback.Host, peer.Port, connector), new() { Parallel = 4 });

        Assert.That(report.Results.Select(result => result.Outcome), Has.All.EqualTo(SendOutcome.Stored));
        Assert.That(peer.Files.Order().Select(Hex), Is.EqualTo(files.Select(Hex)));

        static string Hex(string file) => Convert.ToHexString(Part10Bytes.DataSetOf(file));
    }

    [Test]
    public async Task A_peer_that_takes_only_implicit_gets_the_same_pixels_from_every_syntax()
    {
        using Storescp peer = await Storescp.StartAsync("+xi", "-pdu", "4096");
        using var folder = new TempFolder();
        string[] files = await MakeFilesAsync(folder);

        SendReport report = await Sender.SendAsync(FileSelection.Scan(files).Objects, new DicomEndpoint(Loopback.Host, peer.Port), new());

        Assert.That(report.Results.Select(result => result.SentAs), Has.All.EqualTo(TransferSyntax.ImplicitLittle));
        Assert.That(
            peer.Files.Order().Select(file => Pixels(DicomFile.Open(file).ReadDataSet())),
            Is.EqualTo(files.Select((_, i) => Pixels(SendRig.Image(i + 1, side: 150)))));

        static string Pixels(DataSet image) => Convert.ToHexString(image.GetBytes(Tags.PixelData).Span);
    }

    [TestCase("--abort-during", "did not confirm")]
    [TestCase("--abort-after", "aborted the association")]
    [TestCase("--refuse", "rejected the association")]
    public async Task Its_failures_are_told_truthfully(string flag, string words)
    {
        using Storescp peer = await Storescp.StartAsync(flag);

        SendReport report = await Sender.SendAsync(SendRig.Objects(2), new(Loopback.Host, peer.Port), SendRig.Quick with { Retries = 1 });

        Assert.That(report.Results, Has.None.Property("Outcome").EqualTo(SendOutcome.Stored));
        Assert.That(report.Results.Select(result => result.Message), Has.All.Contain(words));
    }

    /// <summary>One image in each of seven syntaxes, encoded by dcmtk and GDCM.</summary>
    private static Task<string[]> MakeFilesAsync(TempFolder folder)
    {
        string[][] encoders =
        [
            ["dcmconv", "+te"], ["dcmconv", "+ti"], ["dcmconv", "+tb"], ["dcmconv", "+td"],
            ["dcmcrle"], ["dcmcjpeg", "+e1"], ["gdcmconv", "--j2k"],
        ];
        return Task.WhenAll(encoders.Select(async (encoder, i) =>
        {
            await DicomFile.SaveAsync(folder[$"{i}.in"], SendRig.Image(i + 1, side: 150));
            await Tool.SucceedAsync(encoder[0], [.. encoder[1..], folder[$"{i}.in"], folder[$"{i}.dcm"]]);
            if (new FileInfo(folder[$"{i}.dcm"]).Length % 2 != 0)
            {
                await File.AppendAllBytesAsync(folder[$"{i}.dcm"], new byte[1]);
            }

            return folder[$"{i}.dcm"];
        }));
    }
}
