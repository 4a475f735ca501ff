using System.Diagnostics.CodeAnalysis;

namespace MiniPacs.Dicom;

/// <summary>
/// An encoding of data sets. One that is not <see cref="IsKnown"/> is parsed as the first attribute suggests, to find its attributes
/// and its end, but its pixels are never interpreted and it is never encoded anew.
/// </summary>
public sealed record TransferSyntax
{
    private const string GePrivateUid = "1.2.840.113619.5.2";
    private const string MimeAndXmlRoot = "1.2.840.10008.1.2.6.";
    private const string RealTimeVideoRoot = "1.2.840.10008.1.2.7.";

    private TransferSyntax(string uid) => Uid = uid;

    public static TransferSyntax ImplicitLittle { get; } = new(Uids.ImplicitVRLittleEndian);

    public static TransferSyntax ExplicitLittle { get; } = new(Uids.ExplicitVRLittleEndian);

    public static TransferSyntax ExplicitBig { get; } = new(Uids.ExplicitVRBigEndian);

    public static TransferSyntax Deflated { get; } = new(Uids.DeflatedExplicitVRLittleEndian);

    /// <summary>GE's private syntax: Implicit VR Little Endian, but for its big-endian Pixel Data.</summary>
    public static TransferSyntax GePrivate { get; } = new(GePrivateUid);

    /// <summary>The standard syntaxes with native pixels, which convert into each other without loss, best first.</summary>
    public static IReadOnlyList<TransferSyntax> Uncompressed { get; } = [ExplicitLittle, ImplicitLittle, ExplicitBig, Deflated];

    /// <summary>Every standard syntax in which an object can be stored, the uncompressed ones first.</summary>
    public static IReadOnlyList<TransferSyntax> All => field ??= ListAll();

    public string Uid { get; }

    /// <summary>The standard's name, or the UID of a syntax that has none.</summary>
    public string Name => HasBigEndianPixels ? "GE Private Implicit VR with Big Endian Pixels" : UidRegistry.Describe(Uid);

    public string Keyword => UidRegistry.KeywordOf(Uid) ?? Uid;

    public bool IsStandard => UidRegistry.KeywordOf(Uid) is not null;

    /// <summary>Whether it is known how an object is encoded in it: one of <see cref="All"/>, or an uncompressed one.</summary>
    public bool IsKnown => IsUncompressed || All.Contains(this);

    public bool IsExplicitVr => Uid is not (Uids.ImplicitVRLittleEndian or Uids.Papyrus3ImplicitVRLittleEndian or GePrivateUid);

    /// <summary>Pixel Data is big-endian although all else is little-endian. True for <see cref="GePrivate"/> alone.</summary>
    public bool HasBigEndianPixels => Uid == GePrivateUid;

    public bool IsBigEndian => Uid == Uids.ExplicitVRBigEndian;

    /// <summary>The whole data set is compressed with deflate.</summary>
    public bool IsDeflated => Uid is Uids.DeflatedExplicitVRLittleEndian or Uids.JPIPReferencedDeflate or Uids.JPIPHTJ2KReferencedDeflate;

    /// <summary>One of <see cref="Uncompressed"/>, or a retired or private syntax that converts to them without loss.</summary>
    public bool IsUncompressed =>
        !IsExplicitVr || Uid is Uids.ExplicitVRLittleEndian or Uids.ExplicitVRBigEndian or Uids.DeflatedExplicitVRLittleEndian;

    /// <summary>Pixel Data is a series of fragments.</summary>
    public bool IsEncapsulated => !IsUncompressed && !IsDeflated && Uid is not (Uids.JPIPReferenced or Uids.JPIPHTJ2KReferenced);

    /// <summary>
    /// Whether the syntax means no more than a byte order and explicit or implicit VR. The first attribute shows both, so a data set
    /// that is declared wrongly in such a syntax can be given the name of its real one.
    /// </summary>
    internal bool IsOnlyAnEncoding => IsUncompressed && !IsDeflated && !HasBigEndianPixels;

    /// <summary>The syntax with this UID, standard or not.</summary>
    public static TransferSyntax FromUid(string uid) => uid switch
    {
        Uids.ExplicitVRLittleEndian => ExplicitLittle,
        Uids.ImplicitVRLittleEndian => ImplicitLittle,
        _ => new TransferSyntax(uid),
    };

    /// <summary>Reads a UID, or a keyword, name or short name (<c>explicit</c>, <c>rle</c>) whatever its case and punctuation.</summary>
    public static bool TryParse(string text, [NotNullWhen(true)] out TransferSyntax? syntax)
    {
        text = text.Trim();
        if (text.Contains('.', StringComparison.Ordinal) && Dicom.Uid.IsValid(text))
        {
            syntax = FromUid(text);
            return !UidRegistry.IsSopClass(text);
        }

        string wanted = Simplify(text);
        syntax = wanted switch
        {
            "IMPLICIT" or "IMPLICITLITTLE" or "LITTLEENDIANIMPLICIT" => ImplicitLittle,
            "EXPLICIT" or "EXPLICITLITTLE" or "LITTLEENDIANEXPLICIT" => ExplicitLittle,
            "BIG" or "BIGENDIAN" or "EXPLICITBIG" or "BIGENDIANEXPLICIT" => ExplicitBig,
            "DEFLATE" or "DEFLATED" => Deflated,
            "GE" or "GEPRIVATE" => GePrivate,
            "RLE" => FromUid(Uids.RLELossless),
            "JPEG" or "JPEGBASELINE" => FromUid(Uids.JPEGBaseline8Bit),
            "JPEGEXTENDED" => FromUid(Uids.JPEGExtended12Bit),
            "JPEGLS" => FromUid(Uids.JPEGLSLossless),
            _ => All.FirstOrDefault(candidate => Simplify(candidate.Keyword) == wanted || Simplify(candidate.Name) == wanted),
        };
        return syntax is not null;
    }

    public override string ToString() => Name;

    /// <summary>The size of the words that GE's syntax reverses. Like GDCM, and unlike dcmtk, this leaves 8-bit pixels alone.</summary>
    internal static int SwapSizeOfGePixels(DataSet image) => image.GetInt(Tags.BitsAllocated) <= 8 ? 1 : 2;

    private static string Simplify(string name) => string.Concat(name.Where(char.IsLetterOrDigit)).ToUpperInvariant();

    private static List<TransferSyntax> ListAll()
    {
        var all = new List<TransferSyntax>(Uncompressed);
        foreach (string uid in UidRegistry.TransferSyntaxes())
        {
            // MIME, XML and real-time video are not encodings of stored data sets.
            bool isStorable = !uid.StartsWith(MimeAndXmlRoot, StringComparison.Ordinal)
                && !uid.StartsWith(RealTimeVideoRoot, StringComparison.Ordinal);
            TransferSyntax syntax = FromUid(uid);
            if (isStorable && !syntax.IsUncompressed)
            {
                all.Add(syntax);
            }
        }

        return all;
    }
}
