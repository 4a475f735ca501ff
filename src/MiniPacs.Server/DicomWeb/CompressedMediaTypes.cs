using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>The media types of compressed pixels: PS3.18 Table 8.7.3-5, with the older names that clients still use.</summary>
internal static class CompressedMediaTypes
{
    /// <summary>Empty for a transfer syntax that has none.</summary>
    public static string[] Of(TransferSyntax syntax) => syntax.Uid switch
    {
        Uids.RLELossless => ["image/dicom-rle", "image/x-dicom-rle"],
        Uids.JPEGBaseline8Bit or Uids.JPEGExtended12Bit or Uids.JPEGLossless or Uids.JPEGLosslessSV1 => ["image/jpeg"],
        Uids.JPEGLSLossless or Uids.JPEGLSNearLossless => ["image/jls", "image/x-jls"],
        Uids.JPEG2000Lossless or Uids.JPEG2000 => ["image/jp2"],
        Uids.JPEG2000MCLossless or Uids.JPEG2000MC => ["image/jpx"],
        Uids.JPEGXLLossless or Uids.JPEGXLJPEGRecompression or Uids.JPEGXL => ["image/jxl"],
        Uids.HTJ2KLossless or Uids.HTJ2KLosslessRPCL or Uids.HTJ2K => ["image/jphc", "image/jhc"],
        Uids.MPEG2MPML or Uids.MPEG2MPHL or Uids.MPEG2MPMLF or Uids.MPEG2MPHLF => ["video/mpeg", "video/mpeg2"],
        Uids.MPEG4HP41 or Uids.MPEG4HP41BD or Uids.MPEG4HP422D or Uids.MPEG4HP423D or Uids.MPEG4HP42STEREO => ["video/mp4"],
        Uids.MPEG4HP41F or Uids.MPEG4HP41BDF or Uids.MPEG4HP422DF or Uids.MPEG4HP423DF or Uids.MPEG4HP42STEREOF => ["video/mp4"],
        Uids.HEVCMP51 or Uids.HEVCM10P51 => ["video/h265"],
        _ => [],
    };

    public static bool IsVideo(TransferSyntax syntax) => Of(syntax).Any(type => type.StartsWith("video/", StringComparison.Ordinal));
}
