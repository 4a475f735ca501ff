using CsCheck;
using MiniPacs.Dicom;

namespace MiniPacs.Imaging.Tests;

/// <summary>Our own two decoders give back whatever was encoded, and answer any damage with a frame or a message.</summary>
public class PropertyTests
{
    private static readonly Gen<(PixelLayout Layout, byte[] Frame, byte[] Stream)> Rle =
        from columns in Gen.Int[1, 150]
        from rows in Gen.Int[1, 4]
        from samples in Gen.OneOfConst(1, 3)
        from bits in Gen.OneOfConst(8, 16, 32)
        from spread in Gen.OneOfConst(0, 1, 255)
        let layout = new PixelLayout(columns, rows, samples, bits, bits)
        from frame in Gen.Byte[0, (byte)spread].Array[layout.Samples * layout.BytesPerSample]
        from seed in Gen.Int
        select (layout, frame, RleEncoder.Encode(frame, layout, new Random(seed)));

    private static readonly Gen<(PixelLayout Layout, byte[] Frame, byte[] Stream)> Jpeg =
        from columns in Gen.Int[1, 9]
        from rows in Gen.Int[1, 20]
        from samples in Gen.OneOfConst(1, 3)
        from bits in Gen.OneOf(Gen.Int[2, 16], Gen.Const(16))
        let layout = new PixelLayout(columns, rows, samples, bits > 8 ? 16 : 8, bits)
        from encoder in Gen.Select(Gen.Int[1, 7], Gen.OneOf(Gen.Const(0), Gen.Int[0, bits - 1]), Gen.Int[0, 3], Gen.Bool,
            (predictor, shift, restart, separate) => new LosslessJpegEncoder(layout, predictor, shift, restart, separate))
        from values in Gen.OneOf(Gen.Int[0, (1 << bits) - 1], Gen.OneOfConst(0, 1 << (bits - 1))).Array[layout.Samples]
        let kept = values.Select(value => value >> encoder.PointTransform << encoder.PointTransform)
        select (layout, TestImage.ToBytes(kept, layout.BytesPerSample), encoder.Encode(values));

    [TestCase(Uids.RLELossless)]
    [TestCase(Uids.JPEGLossless)]
    public void Any_valid_stream_gives_back_its_frame(string syntax)
    {
        foreach ((PixelLayout layout, byte[] frame, byte[] stream) in Draw(syntax, 300))
        {
            Assert.That(TestImage.Encapsulated(layout, syntax, stream).DecodeFrame(1).SequenceEqual(frame), layout.ToString());
        }
    }

    [TestCase(Uids.RLELossless)]
    [TestCase(Uids.JPEGLossless)]
    [Slow]
    public void A_cut_stream_is_refused_unless_every_pixel_is_still_there(string syntax)
    {
        var random = new Random(1);
        foreach ((PixelLayout layout, byte[] frame, byte[] stream) in Draw(syntax, 200))
        {
            byte[] decoded = TryDecode(layout, syntax, stream[..random.Next(1, stream.Length)]);

            Assert.That(TryDecode(layout, syntax, stream), Is.EqualTo(frame), "The uncut stream is the control.");
            Assert.That(decoded is null || decoded.SequenceEqual(frame), layout.ToString());
        }
    }

    [TestCase(Uids.RLELossless)]
    [TestCase(Uids.JPEGLossless)]
    public void A_changed_stream_gives_a_whole_frame_or_a_message(string syntax)
    {
        var random = new Random(2);
        int decodedCount = 0;
        int refusedCount = 0;
        foreach ((PixelLayout layout, byte[] frame, byte[] stream) in Draw(syntax, 100))
        {
            for (int round = 0; round < 10; round++)
            {
                byte[] changed = [.. stream];
                changed[random.Next(Math.Min(changed.Length, 100))] = (byte)random.Next(256);
                byte[] decoded = TryDecode(layout, syntax, changed);
                if (decoded is null)
                {
                    refusedCount++;
                }
                else
                {
                    decodedCount++;
                    Assert.That(decoded, Has.Length.EqualTo(frame.Length));
                }
            }
        }

        Assert.That(new[] { decodedCount, refusedCount }, Is.All.GreaterThan(50), "Both outcomes must be common.");
    }

    [Test]
    [Peer]
    public async Task Dcmtk_reads_restarts_and_separate_scans_as_we_do([Values] bool separateScans)
    {
        using var folder = new TempFolder();
        var layout = new PixelLayout(10, 25, 3, 16, 12);
        double[] samples = TestImage.Create(layout).Native().AllSamples();
        byte[] stream = new LosslessJpegEncoder(layout, 6, 0, 2, separateScans).Encode([.. samples.Select(value => (int)value)]);
        DicomImage image = TestImage.Encapsulated(layout, Uids.JPEGLossless, stream);
        await DicomFile.SaveAsync(folder["ours.dcm"], image.DataSet, TransferSyntax.FromUid(Uids.JPEGLossless));

        DicomImage theirs = TestImage.Load(await TestImage.ConvertAsync(folder["ours.dcm"], "dcmdjpeg +cn", folder["raw.dcm"]));

        Assert.That(theirs.AllSamples(), Is.EqualTo(samples).And.EqualTo(image.AllSamples()));
    }

    // CsCheck's own seed fixes only the first case, so the cases are drawn from one seeded source instead.
    private static IEnumerable<(PixelLayout Layout, byte[] Frame, byte[] Stream)> Draw(string syntax, int count)
    {
        var source = new PCG(1, 2024);
        return Enumerable.Range(0, count).Select(i => (syntax == Uids.RLELossless ? Rle : Jpeg).Generate(source, null, out _));
    }

    private static byte[] TryDecode(PixelLayout layout, string syntax, byte[] stream)
    {
        try
        {
            return TestImage.Encapsulated(layout, syntax, stream).DecodeFrame(1);
        }
        catch (ImagingException)
        {
            return null;
        }
    }
}
