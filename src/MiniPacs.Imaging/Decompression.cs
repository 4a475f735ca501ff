using MiniPacs.Dicom;

namespace MiniPacs.Imaging;

/// <summary>Gives a compressed object to a peer that takes only uncompressed ones. Nothing is ever compressed.</summary>
public static class Decompression
{
    // The values of Lossy Image Compression.
    private const string NeverLossy = "00";
    private const string Lossy = "01";

    /// <summary>Whether pixels in this syntax can be decoded on this machine. Loads no codec assembly.</summary>
    public static bool CanDecode(TransferSyntax syntax) => WhyNot(syntax) is null;

    /// <summary>Why pixels in this syntax cannot be decoded, with the remedy; null if they can.</summary>
    public static string? WhyNot(TransferSyntax syntax) => syntax.IsUncompressed ? null : Codec.Obstacle(syntax);

    /// <summary>Whether an object stored in one syntax can be given in another: as it is, converted, or decoded.</summary>
    public static bool CanConvert(TransferSyntax from, TransferSyntax to) => from == to || (to.IsUncompressed && CanDecode(from));

    /// <summary>Streams a file's data set in any syntax that <see cref="CanConvert"/> allows, holding one frame at a time.</summary>
    /// <exception cref="ImagingException">Before anything is written, unless the fault lies in a frame after the first.</exception>
    public static async Task WriteDataSetAsync(
        DicomFile file, Stream destination, TransferSyntax syntax, CancellationToken cancellationToken = default)
    {
        if (file.CanWriteAs(syntax) || !syntax.IsUncompressed)
        {
            await file.WriteDataSetAsync(destination, syntax, cancellationToken);
            return;
        }

        using DicomContent content = Open(file);
        await DataSetWriter.WriteAsync(destination, content.DataSet, syntax, cancellationToken);
    }

    /// <summary>
    /// Opens a file with its pixels uncompressed and its attributes to match, for <see cref="DataSetWriter"/>. The first frame is
    /// decoded now, so that most faults show before anything is sent; the others are decoded as they are written.
    /// </summary>
    public static DicomContent Open(DicomFile file)
    {
        if (!file.TransferSyntax.IsKnown)
        {
            throw new ImagingException(ImagingFault.Unsupported, WhyNot(file.TransferSyntax)!);
        }

        DicomContent content = file.OpenContent();
        try
        {
            bool wasCompressed = content.DataSet[Tags.PixelData] is { IsEncapsulated: true };
            if (file.TransferSyntax.IsEncapsulated && content.DataSet[Tags.PixelData] is { IsEncapsulated: false, IsEmpty: false })
            {
                // Pixels in no fragments may be passed on as native ones only if all are there. Asking for the last frame checks that.
                var image = new DicomImage(content.DataSet, file.TransferSyntax);
                _ = image.StoredFrame(image.FrameCount);
            }

            DecodePixels(content.DataSet, file.TransferSyntax);
            if (wasCompressed)
            {
                RecordLoss(content.DataSet, file.TransferSyntax);
            }

            return content;
        }
        catch
        {
            content.Dispose();
            throw;
        }
    }

    private static void DecodePixels(DataSet dataSet, TransferSyntax syntax)
    {
        // Icons, and images in private sequences, may be compressed too.
        foreach (DataSet item in dataSet.SelectMany(element => element.Items))
        {
            DecodePixels(item, syntax);
        }

        if (dataSet[Tags.PixelData] is not { IsEncapsulated: true })
        {
            return;
        }

        var image = new DicomImage(dataSet, syntax);
        byte[] first = image.DecodeFrame(1);
        PixelLayout layout = image.DecodedLayout;
        if (layout.FrameBits % 8 != 0 && image.FrameCount > 1)
        {
            throw Codestream.Unsupported("encapsulated", "single-bit frames that do not fill their last byte");
        }

        long length = (long)first.Length * image.FrameCount;
        if (length >= uint.MaxValue - 1)
        {
            throw new ImagingException(
                ImagingFault.TooLarge,
                $"Uncompressed, the pixels take {length:N0} bytes, and DICOM allows under 4 GiB. The peer must accept {syntax.Name}.");
        }

        Vr vr = layout.BitsAllocated > 8 ? Vr.OW : Vr.OB;
        dataSet.Set(new Element(Tags.PixelData, vr, BulkData.FromBlocks(length, DecodedFrames(image, first))));
        dataSet.Set(Tags.PhotometricInterpretation, layout.Photometric);
        if (layout.SamplesPerPixel > 1)
        {
            dataSet.Set(Tags.PlanarConfiguration, layout.IsPlanar ? 1 : 0);
        }

        if (dataSet.GetInt(Tags.HighBit) is { } high && high != layout.HighBit)
        {
            dataSet.Set(Tags.HighBit, layout.HighBit);
        }

        dataSet.Remove(Tags.ExtendedOffsetTable);
        dataSet.Remove(Tags.ExtendedOffsetTableLengths);
        dataSet.Remove(Tags.EncapsulatedPixelDataValueTotalLength);
    }

    private static IEnumerable<ReadOnlyMemory<byte>> DecodedFrames(DicomImage image, byte[] first)
    {
        yield return first;
        for (int number = 2; number <= image.FrameCount; number++)
        {
            yield return image.DecodeFrame(number);
        }
    }

    /// <summary>Once the transfer syntax is gone, only these attributes tell that detail was lost (PS3.3 C.7.6.1.1.5).</summary>
    private static void RecordLoss(DataSet dataSet, TransferSyntax syntax)
    {
        // The later syntaxes may hold lossless streams too, so there a file that says so is believed.
        bool saysLossless = dataSet.GetString(Tags.LossyImageCompression) == NeverLossy;
        string? method = syntax.Uid switch
        {
            Uids.JPEGBaseline8Bit or Uids.JPEGExtended12Bit => "ISO_10918_1",
            Uids.JPEGLSNearLossless when !saysLossless => "ISO_14495_1",
            Uids.JPEG2000 when !saysLossless => "ISO_15444_1",
            Uids.HTJ2K when !saysLossless => "ISO_15444_15",
            _ => null,
        };
        if (method is null)
        {
            return;
        }

        dataSet.Set(Tags.LossyImageCompression, Lossy);
        if (dataSet.GetString(Tags.LossyImageCompressionMethod) is null or "")
        {
            dataSet.Set(Tags.LossyImageCompressionMethod, method);
        }
    }
}
