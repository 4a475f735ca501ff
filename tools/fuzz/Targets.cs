using System.Text;
using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Network;

namespace MiniPacs.Fuzz;

/// <summary>Each target may refuse its input with the library's own exception. Any other exception is a finding.</summary>
internal static class Targets
{
    /// <summary>The width and height of every image.</summary>
    public const int Side = 8;

    public static Action<byte[]>? Find(string name) => name switch
    {
        "pdu" => FuzzPdu,
        "dataset" => FuzzDataSet,
        "charset" => FuzzCharacterSet,
        "jpeg" => input => FuzzFrame(Uids.JPEGLossless, input),
        "rle" => input => FuzzFrame(Uids.RLELossless, input),
        _ => null,
    };

    public static int SamplesOf(byte kind) => (kind & 1) == 0 ? 1 : 3;

    public static int BitsOf(byte kind) => (kind & 2) == 0 ? 8 : 16;

    /// <summary>The two low bits of a byte choose an image: grey or colour, and 8 or 16 bits.</summary>
    public static DataSet Image(byte kind) => new DataSet()
        .Set(Tags.Rows, Side)
        .Set(Tags.Columns, Side)
        .Set(Tags.SamplesPerPixel, SamplesOf(kind))
        .Set(Tags.PhotometricInterpretation, SamplesOf(kind) == 1 ? "MONOCHROME2" : "RGB")
        .Set(Tags.PlanarConfiguration, 0)
        .Set(Tags.BitsAllocated, BitsOf(kind))
        .Set(Tags.BitsStored, BitsOf(kind))
        .Set(Tags.HighBit, BitsOf(kind) - 1)
        .Set(Tags.PixelRepresentation, 0);

    /// <summary>A PDU type and its body, or a zero and a command set.</summary>
    private static void FuzzPdu(byte[] input)
    {
        try
        {
            if (input is [0, .. var command])
            {
                _ = PduText.Describe(DimseCommand.Decode(command));
            }
            else if (input is [var type, .. var body])
            {
                Pdu pdu = PduCodec.Decode((PduType)type, body);
                _ = PduText.Describe(pdu);
                if (pdu is AssociateRequest request)
                {
                    _ = PduCodec.Encode(new AcceptPolicy().Decide(request));
                }
            }
        }
        catch (PduFormatException)
        {
            // A refusal is a right answer.
        }
    }

    /// <summary>
    /// A byte that chooses the syntax and the size of the pieces, and a data set.
    /// The scanner must agree with the reader, and what is read must be writable.
    /// </summary>
    private static void FuzzDataSet(byte[] input)
    {
        if (input is not [var choice, .. var bytes])
        {
            return;
        }

        TransferSyntax syntax = TransferSyntax.Uncompressed[choice % 4];
        DataSet? read = Try(() => DataSetReader.Read(bytes, syntax));
        DataSet? scanned = Try(() =>
        {
            using var scanner = new DataSetScanner(syntax, new HashSet<Tag> { Tags.PatientName, Tags.ContentSequence, Tags.PixelData });
            foreach (byte[] chunk in bytes.Chunk(1 + (choice / 4)))
            {
                scanner.Feed(chunk);
            }

            return scanner.Complete();
        });
        Require((read is null) == (scanned is null), "The reader and the scanner disagree.");
        if (read is not null)
        {
            _ = DicomJson.ToJson(read);

            // Only an unknown syntax takes both fragments and native pixels as they stand.
            var any = TransferSyntax.FromUid("2.25.1");
            byte[] written = DataSetWriter.ToBytes(read, any);

            // The standard has no group 0800, so a data set that begins with it is taken for a big-endian one with a wrong label.
            Require(written is [0, 8, ..] || DataSetReader.Read(written, any).Count >= read.Count - 2, "Attributes were lost in writing.");
        }
    }

    /// <summary>A value of Specific Character Set, a line feed, and a name.</summary>
    private static void FuzzCharacterSet(byte[] input)
    {
        int end = Array.IndexOf(input, (byte)'\n');
        if (end >= 0 && CharacterSet.TryParse(Encoding.Latin1.GetString(input, 0, end), out CharacterSet? set))
        {
            string text = set.Decode(input.AsSpan(end + 1), Vr.PN);
            bool encoded = set.TryEncode(text, Vr.PN, out byte[]? bytes) && !text.Contains('\e', StringComparison.Ordinal);
            Require(!encoded || set.Decode(bytes, Vr.PN) == text, "Encoded text decodes to something else.");
        }
    }

    /// <summary>A byte for <see cref="Image"/>, and a compressed frame.</summary>
    private static void FuzzFrame(string syntax, byte[] input)
    {
        try
        {
            if (input is [var kind, .. var frame])
            {
                DataSet image = Image(kind).Set(Element.Encapsulated(Tags.PixelData, [BulkData.FromMemory(frame)]));
                _ = new DicomImage(image, TransferSyntax.FromUid(syntax)).DecodeFrame(1);
            }
        }
        catch (ImagingException)
        {
            // A refusal is a right answer.
        }
    }

    private static DataSet? Try(Func<DataSet> read)
    {
        try
        {
            return read();
        }
        catch (DicomFormatException)
        {
            return null;
        }
    }

    private static void Require(bool condition, string failure)
    {
        if (!condition)
        {
            throw new InvalidOperationException(failure);
        }
    }
}
