using System.IO.Compression;
using MiniPacs.Dicom;

namespace MiniPacs.Imaging;

internal enum CodecKind
{
    None,
    Uncompressed,
    Deflate,
    Rle,
    LossyJpeg,
    LosslessJpeg,
    JpegLs,
    Jpeg2000,
}

/// <summary>Which decoder serves which transfer syntax. No type of a codec library is named here, so asking loads none.</summary>
internal static class Codec
{
    public static CodecKind KindOf(TransferSyntax syntax) => syntax.Uid switch
    {
        Uids.EncapsulatedUncompressedExplicitVRLittleEndian => CodecKind.Uncompressed,
        Uids.DeflatedImageFrameCompression => CodecKind.Deflate,
        Uids.RLELossless => CodecKind.Rle,
        Uids.JPEGBaseline8Bit or Uids.JPEGExtended12Bit => CodecKind.LossyJpeg,
        Uids.JPEGLossless or Uids.JPEGLosslessSV1 => CodecKind.LosslessJpeg,
        Uids.JPEGLSLossless or Uids.JPEGLSNearLossless => CodecKind.JpegLs,
        Uids.JPEG2000Lossless or Uids.JPEG2000 or Uids.HTJ2KLossless or Uids.HTJ2KLosslessRPCL or Uids.HTJ2K => CodecKind.Jpeg2000,
        _ => CodecKind.None,
    };

    /// <summary>Why encapsulated pixels of this syntax cannot be decoded, or null if they can.</summary>
    public static string? Obstacle(TransferSyntax syntax) => KindOf(syntax) switch
    {
        CodecKind.None when !syntax.IsKnown =>
            $"MiniPacs does not know the transfer syntax {syntax.Uid}, so it has no decoder for it. The object can be stored and "
            + "retrieved as it is; for anything else, export it from its source in a standard syntax.",
        CodecKind.None when syntax.IsUncompressed =>
            $"The pixels are compressed, but {syntax.Name} does not say how, so there is no decoder for them. Export the object again.",
        CodecKind.None => $"MiniPacs has no decoder for {syntax.Name}. It is still stored and retrieved; use a viewer that has one.",
        CodecKind.JpegLs when !JpegLsDecoder.IsAvailable => JpegLsDecoder.MissingLibraryMessage,
        _ => null,
    };

    /// <summary>The layout of what <see cref="Decode"/> gives: pixel by pixel, with colour at full resolution.</summary>
    public static PixelLayout DecodedLayout(CodecKind kind, PixelLayout stored)
    {
        if (kind is CodecKind.Uncompressed or CodecKind.Deflate)
        {
            return stored;
        }

        if (stored.Photometric == "YBR_PARTIAL_422" && !BecomesRgb(kind, stored))
        {
            throw Codestream.Unsupported("compressed", "YBR_PARTIAL_422");
        }

        string photometric = stored.Photometric switch
        {
            "YBR_RCT" or "YBR_ICT" => "RGB",
            _ when BecomesRgb(kind, stored) => "RGB",
            "YBR_FULL_422" => "YBR_FULL",
            _ => stored.Photometric,
        };
        return stored with { IsPlanar = false, Photometric = photometric };
    }

    /// <summary>Decodes one frame. <paramref name="data"/> is the caller's own copy, and may be changed.</summary>
    public static byte[] Decode(CodecKind kind, byte[] data, PixelLayout layout) => kind switch
    {
        CodecKind.Uncompressed => ReadFrame(new MemoryStream(data), layout),
        CodecKind.Deflate => ReadFrame(new DeflateStream(new MemoryStream(data), CompressionMode.Decompress), layout),
        CodecKind.Rle => RleDecoder.Decode(data, layout),
        CodecKind.Jpeg2000 => Jpeg2000Decoder.Decode(data, layout),
        _ => JpegDecoder.Decode(data, layout, toRgb: kind == CodecKind.LossyJpeg),
    };

    private static bool BecomesRgb(CodecKind kind, PixelLayout stored) => kind == CodecKind.LossyJpeg && stored.IsYbr;

    private static byte[] ReadFrame(Stream stream, PixelLayout layout)
    {
        using (stream)
        {
            try
            {
                byte[] frame = new byte[(layout.FrameBits + 7) / 8];
                stream.ReadExactly(frame);
                return frame;
            }
            catch (Exception e) when (e is EndOfStreamException or InvalidDataException)
            {
                throw Codestream.Damaged("encapsulated", "it ends before the last pixel", e);
            }
        }
    }
}
