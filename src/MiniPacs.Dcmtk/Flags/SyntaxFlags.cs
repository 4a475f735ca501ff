using MiniPacs.Dicom;

namespace MiniPacs.Dcmtk;

/// <summary>The transfer syntaxes behind storescp's <c>+x?</c> and storescu's <c>-x?</c>.</summary>
internal static class SyntaxFlags
{
    // In the order in which +xa prefers them.
    private static readonly SyntaxFlag[] Table =
    [
        new('w', "j2k-lossy", Uids.JPEG2000),
        new('v', "j2k-lossless", Uids.JPEG2000Lossless),
        new('x', "jpeg12", Uids.JPEGExtended12Bit),
        new('y', "jpeg8", Uids.JPEGBaseline8Bit),
        new('s', "lossless", Uids.JPEGLosslessSV1),
        new('u', "jls-lossy", Uids.JPEGLSNearLossless),
        new('t', "jls-lossless", Uids.JPEGLSLossless),
        new('r', "rle", Uids.RLELossless),
        new('m', "mpeg2", Uids.MPEG2MPML, IsVideo: true),
        new('h', "mpeg2-high", Uids.MPEG2MPHL, IsVideo: true),
        new('n', "mpeg4", Uids.MPEG4HP41, IsVideo: true),
        new('l', "mpeg4-bd", Uids.MPEG4HP41BD, IsVideo: true),
        new('2', "mpeg4-2-2d", Uids.MPEG4HP422D, IsVideo: true),
        new('3', "mpeg4-2-3d", Uids.MPEG4HP423D, IsVideo: true),
        new('o', "mpeg4-2-st", Uids.MPEG4HP42STEREO, IsVideo: true),
        new('4', "hevc", Uids.HEVCMP51, IsVideo: true),
        new('5', "hevc10", Uids.HEVCM10P51, IsVideo: true),
        new('d', "deflated", Uids.DeflatedExplicitVRLittleEndian),
        new('=', "uncompr", Uids.ExplicitVRLittleEndian),
        new('e', "little", Uids.ExplicitVRLittleEndian),
        new('b', "big", Uids.ExplicitVRBigEndian),
    ];

    private static readonly string[] Uncompressed = [Uids.ExplicitVRLittleEndian, Uids.ExplicitVRBigEndian, Uids.ImplicitVRLittleEndian];

    /// <summary>The flags as a <see cref="FlagRow"/> spells them, such as <c>+xb --prefer-big, +xe --prefer-little</c>.</summary>
    public static string Spelling(string sign, string verb) =>
        string.Join(", ", Table.Reverse().Select(flag => $"{sign}x{flag.Letter} --{verb}-{flag.Word}"));

    /// <summary>What storescp accepts, the most preferred first.</summary>
    public static IReadOnlyList<string> Accepted(string longName) => longName switch
    {
        "--implicit" => [Uids.ImplicitVRLittleEndian],
        "--accept-all" => [.. Table.Select(flag => flag.Uid).Union(Uncompressed).Union(TransferSyntax.All.Select(syntax => syntax.Uid))],
        _ => ThenUncompressed(Find("prefer", longName).Uid),
    };

    /// <summary>What storescu proposes: the syntax asked for, then those to fall back on. Video has none to fall back on.</summary>
    public static IReadOnlyList<string> Proposed(string longName)
    {
        if (longName == "--propose-implicit")
        {
            return [Uids.ImplicitVRLittleEndian];
        }

        SyntaxFlag flag = Find("propose", longName);
        return flag.IsVideo ? [flag.Uid] : ThenUncompressed(flag.Uid);
    }

    /// <summary>The flag with which storescu would propose the syntax. One that has no flag needs a configuration file.</summary>
    public static string FlagFor(TransferSyntax syntax) =>
        Array.Find(Table, flag => flag.Uid == syntax.Uid) is { } found ? $"-x{found.Letter}" : "-xf";

    private static SyntaxFlag Find(string verb, string longName) => Table.First(flag => longName == $"--{verb}-{flag.Word}");

    private static string[] ThenUncompressed(string first) => [.. Uncompressed.Prepend(first).Distinct()];

    /// <summary>The letter ends the flag's short name, and the word its long name.</summary>
    private sealed record SyntaxFlag(char Letter, string Word, string Uid, bool IsVideo = false);
}
