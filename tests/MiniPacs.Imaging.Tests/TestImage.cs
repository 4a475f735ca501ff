using MiniPacs.Dicom;

[assembly: Parallelizable(ParallelScope.All)]

namespace MiniPacs.Imaging.Tests;

/// <summary>Small images made for a test, and the ways of reading them back.</summary>
internal static class TestImage
{
    /// <summary>Slopes with a little noise and a sharp edge, over the whole range of Bits Stored.</summary>
    public static DataSet Create(PixelLayout layout, int frames = 1)
    {
        var noise = new Random(7);
        int range = 1 << layout.BitsStored;
        int[] values = new int[layout.Samples * frames];
        for (int i = 0; i < values.Length; i++)
        {
            int pixel = i / layout.SamplesPerPixel;
            (int y, int x) = Math.DivRem(pixel, layout.Columns);
            double slope = ((x * 0.6 / layout.Columns) + (y * 0.3 / layout.Rows) + (i % layout.SamplesPerPixel * 0.2)) % 1;
            values[i] = Math.Min((int)(slope * range) + noise.Next(1 + (range / 64)), range - 1) - (layout.IsSigned ? range / 2 : 0);
        }

        return Describe(layout, frames)
            .SetBytes(Tags.PixelData, layout.BitsAllocated > 8 ? Vr.OW : Vr.OB, ToBytes(values, layout.BytesPerSample));
    }

    public static DataSet Describe(PixelLayout layout, int frames = 1)
    {
        DataSet dataSet = new DataSet()
            .Set(Tags.SOPClassUID, Uids.SecondaryCaptureImageStorage).Set(Tags.SOPInstanceUID, Uid.New())
            .Set(Tags.Columns, layout.Columns).Set(Tags.Rows, layout.Rows).Set(Tags.NumberOfFrames, frames)
            .Set(Tags.SamplesPerPixel, layout.SamplesPerPixel).Set(Tags.PhotometricInterpretation, layout.Photometric)
            .Set(Tags.BitsAllocated, layout.BitsAllocated).Set(Tags.BitsStored, layout.BitsStored).Set(Tags.HighBit, layout.HighBit)
            .Set(Tags.PixelRepresentation, layout.IsSigned ? 1 : 0);
        return layout.SamplesPerPixel > 1 ? dataSet.Set(Tags.PlanarConfiguration, layout.IsPlanar ? 1 : 0) : dataSet;
    }

    public static DicomImage Encapsulated(PixelLayout layout, string syntax, params byte[][] frames) => new(
        Describe(layout, frames.Length).Set(Element.Encapsulated(Tags.PixelData, frames.Select(frame => BulkData.FromMemory(frame)))),
        TransferSyntax.FromUid(syntax));

    public static DicomImage Native(this DataSet dataSet) => new(dataSet, TransferSyntax.ExplicitLittle);

    public static DicomImage Load(string path)
    {
        DicomFile file = DicomFile.Open(path);
        return new DicomImage(file.ReadDataSet(), file.TransferSyntax);
    }

    /// <summary>Saves the data set, and has a real tool write it again as the command says.</summary>
    public static async Task<string> ConvertAsync(TempFolder folder, DataSet dataSet, string command)
    {
        await DicomFile.SaveAsync(folder["source.dcm"], dataSet);
        return await ConvertAsync(folder["source.dcm"], command, folder["converted.dcm"]);
    }

    public static async Task<string> ConvertAsync(string source, string command, string target)
    {
        string[] words = command.Split(' ');
        await Tool.SucceedAsync(words[0], [.. words[1..], source, target]);
        return target;
    }

    public static byte[] ToBytes(IEnumerable<int> values, int size) =>
        [.. values.SelectMany(value => BitConverter.GetBytes(value)[..size])];

    /// <summary>The samples of every frame.</summary>
    public static double[] AllSamples(this DicomImage image) =>
    [
        .. Enumerable.Range(1, image.FrameCount).Select(frame => new FrameSamples(image, frame))
            .SelectMany(samples => Enumerable.Range(0, samples.Layout.Samples).Select(i => samples[i])),
    ];

    public static double LargestDifference(double[] actual, double[] expected)
    {
        Assert.That(actual, Has.Length.EqualTo(expected.Length));
        return actual.Zip(expected, (a, b) => Math.Abs(a - b)).Max();
    }
}
