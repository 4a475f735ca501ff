using System.Globalization;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Tests.Archive;

/// <summary>One version of a numbered instance. Its bytes follow from the two numbers, and so does its size unless that is given.</summary>
internal sealed record NumberedImage(int Number, int Version = 0, int? Pixels = null)
{
    private const string Root = "2.25.3.";

    public string Uid => Root + Number;

    public static int NumberOf(string sopInstanceUid) => int.Parse(sopInstanceUid[Root.Length..], CultureInfo.InvariantCulture);

    public static NumberedImage Of(string sopInstanceUid, string file) =>
        new(NumberOf(sopInstanceUid), DicomFile.Open(file).ReadHeader().GetInt(Tags.AcquisitionNumber)!.Value);

    public byte[] Bytes()
    {
        var random = new Random((Number * 1000) + Version);
        byte[] pixels = new byte[Pixels ?? RandomLength(random)];
        random.NextBytes(pixels);
        DataSet image = new DataSet()
            .Set(Tags.SOPClassUID, Uids.CTImageStorage).Set(Tags.SOPInstanceUID, Uid).Set(Tags.PatientID, $"P{Number / 100}")
            .Set(Tags.StudyInstanceUID, $"2.25.1.{Number / 50}").Set(Tags.SeriesInstanceUID, $"2.25.2.{Number / 10}")
            .Set(Tags.AcquisitionNumber, Version).SetBytes(Tags.PixelData, Vr.OW, pixels);
        return DataSetWriter.ToBytes(image, TransferSyntax.ExplicitLittle);
    }

    // One image in four may be large. A value's length must be even.
    private static int RandomLength(Random random)
    {
        bool mayBeLarge = random.Next(4) == 0;
        return 2 * random.Next(mayBeLarge ? 400_000 : 20_000);
    }
}
