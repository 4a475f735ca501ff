namespace MiniPacs.Dicom;

/// <summary>The kinds of fault that are tolerated in a data set. <see cref="Defects"/> has a sentence for each.</summary>
[Flags]
internal enum Defect
{
    None = 0,
    OddLength = 1 << 0,
    WrongEncoding = 1 << 1,
    MixedEncoding = 1 << 2,
    UnknownVr = 1 << 3,
    OutOfOrder = 1 << 4,
    TrailingZeros = 1 << 5,
    StrayDelimiter = 1 << 6,
    ForeignGroup = 1 << 7,
    OddDeflateStream = 1 << 8,
    UnknownCharacterSet = 1 << 9,
    TooLargeToCapture = 1 << 10,
    BadPadding = 1 << 11,
    UndeclaredText = 1 << 12,
    UncertainByteOrder = 1 << 13,
    ShortLength = 1 << 14,
    ReservedBytes = 1 << 15,
    WrongVr = 1 << 16,
    SwappedItems = 1 << 17,
    WrongLength = 1 << 18,
    WrongValueLength = 1 << 19,
    DelimiterLength = 1 << 20,
    MissingDelimiter = 1 << 21,
    TrailingBytes = 1 << 22,
    NoOffsetTable = 1 << 23,
    DefinedPixelLength = 1 << 24,
    UncompressedPixels = 1 << 25,
    CompressedPixels = 1 << 26,

    /// <summary>No known character set is declared, and there is no fallback.</summary>
    GuessedText = 1 << 27,

    /// <summary>The two parsers disagree about a file, and <see cref="LiteralParser"/> may have lost its way.</summary>
    InDoubt = 1 << 28,

    /// <summary>Faults of structure, which a strict receiver may refuse and writing the data set anew removes.</summary>
    Structural = OddLength | MixedEncoding | UnknownVr | OutOfOrder | TrailingZeros | StrayDelimiter | ForeignGroup | ShortLength
        | ReservedBytes | WrongVr | SwappedItems | WrongLength | WrongValueLength | DelimiterLength | MissingDelimiter | TrailingBytes
        | NoOffsetTable | DefinedPixelLength | InDoubt,

    /// <summary>Faults of structure after which the two parsers may not find the same attributes.</summary>
    Corrected = Structural & ~(OddLength | OutOfOrder | ForeignGroup),

    /// <summary>Faults of Specific Character Set, which writing the data set anew removes too.</summary>
    Declaration = UnknownCharacterSet | UndeclaredText,
}

/// <summary>What was tolerated in a data set: the first case of each kind, so that the list stays short.</summary>
internal sealed class Defects
{
    private readonly List<Defect> kindOfWarning = [];

    public Defect Found { get; private set; }

    public List<string> Warnings { get; } = [];

    public bool Has(Defect kinds) => (Found & kinds) != 0;

    public IEnumerable<string> WarningsOf(Defect kinds) => Warnings.Where((_, index) => (kindOfWarning[index] & kinds) != 0);

    public void Note(Defect defect, Tag tag = default)
    {
        if (!Has(defect))
        {
            Note(defect, Describe(defect, tag.Describe()));
        }
    }

    public void Note(Defect defect, string warning)
    {
        if (!Has(defect))
        {
            Found |= defect;
            kindOfWarning.Add(defect);
            Warnings.Add(warning);
        }
    }

    /// <summary>Notes that the data set is not encoded as its syntax says, and returns the syntax that it is encoded in.</summary>
    public TransferSyntax NoteEncoding(TransferSyntax declared, bool isExplicit, bool isBigEndian)
    {
        TransferSyntax real = (isExplicit, isBigEndian) switch
        {
            (false, _) => TransferSyntax.ImplicitLittle,
            (true, false) => TransferSyntax.ExplicitLittle,
            (true, true) => TransferSyntax.ExplicitBig,
        };
        if (declared.IsKnown)
        {
            Note(Defect.WrongEncoding, $"The data set is declared as {declared.Name}, but is encoded as {real.Name}.");
        }

        return real;
    }

    private static string Describe(Defect defect, string attribute) => defect switch
    {
        Defect.OddLength => $"{attribute} has an odd length.",
        Defect.MixedEncoding => $"{attribute} switches between explicit and implicit VR.",
        Defect.UnknownVr => $"{attribute} has an unknown VR, and is read with that of the dictionary, or as UN.",
        Defect.OutOfOrder => $"{attribute} is repeated or out of order.",
        Defect.TrailingZeros => "Zero bytes follow an attribute.",
        Defect.StrayDelimiter => $"{attribute} stands where it is not expected.",
        Defect.ForeignGroup => $"{attribute} belongs to a command or a file header, not in a data set.",
        Defect.OddDeflateStream => "The deflated data set has an odd length.",
        Defect.TooLargeToCapture => $"{attribute} is too long to be indexed.",
        Defect.BadPadding => $"{attribute} is padded with the wrong byte.",
        Defect.UncertainByteOrder => $"{attribute} is not 16, and toolkits disagree on the byte order of such pixels in GE's private "
            + "syntax. As a guess, 8-bit pixels are read as they stand, and larger ones as big-endian words.",
        Defect.ShortLength => $"{attribute} has a 16-bit length, where its VR takes one of 32 bits.",
        Defect.ReservedBytes => $"{attribute} has reserved bytes that are not zero.",
        Defect.WrongVr => $"{attribute} holds items, which its VR does not allow.",
        Defect.SwappedItems => $"{attribute} has its items in the other byte order.",
        Defect.WrongLength => $"{attribute} or an item of it has a length that does not match its content.",
        Defect.WrongValueLength => $"{attribute} has a length that is wrong by a few bytes, and is read up to the next header.",
        Defect.DelimiterLength => $"{attribute} has a length other than zero.",
        Defect.MissingDelimiter => $"{attribute} lacks a delimiter.",
        Defect.TrailingBytes => "A few stray bytes follow the last attribute.",
        Defect.NoOffsetTable => $"{attribute} lacks the item for its offset table.",
        Defect.DefinedPixelLength => $"{attribute} is compressed, but has a defined length.",
        Defect.UncompressedPixels => $"{attribute} is not encapsulated, although the transfer syntax is a compressed one.",
        Defect.CompressedPixels => $"{attribute} is encapsulated, but the transfer syntax names no compression, so it cannot be decoded.",
        _ => throw new ArgumentOutOfRangeException(nameof(defect)),
    };
}
