using System.Text;

namespace MiniPacs.Dicom;

/// <summary>One ISO 2022 graphic set (PS3.3 Tables C.12-2 to C.12-4), mapped through a code page that contains it.</summary>
/// <param name="number">Its ISO-IR registration.</param>
/// <param name="escape">What follows ESC to designate it.</param>
/// <param name="codePage">The platform's code page, or <see cref="NoCodePage"/> for a set that needs no table.</param>
internal sealed class CodeElement(int number, string escape, int codePage)
{
    public const char ReplacementCharacter = '\uFFFD';

    /// <summary>The bit that is clear in the bytes of G0, and set in those of G1.</summary>
    public const int G1Bit = 0x80;

    private const int NoCodePage = 0;
    private const int JisX0208 = 87;
    private const int JisX0212 = 159;

    // G1 begins here. A double-byte set does not use this first position.
    private const byte FirstG1Byte = 0xA0;

    // The half-width katakana stand in the same order in JIS X 0201 and in Unicode.
    private const byte FirstKatakanaByte = 0xA1;
    private const byte LastKatakanaByte = 0xDF;
    private const char FirstKatakana = '\uFF61';
    private const char LastKatakana = '\uFF9F';
    private const int KatakanaOffset = FirstKatakana - FirstKatakanaByte;

    public static readonly CodeElement Ascii = new(6, "(B", NoCodePage) { IsG0 = true };
    public static readonly CodeElement Romaji = new(14, "(J", NoCodePage) { IsG0 = true };
    public static readonly CodeElement Katakana = new(13, ")I", NoCodePage);

    private static readonly CodeElement[] All =
    [
        Ascii,
        Romaji,
        Katakana,
        new(100, "-A", 28591), // Latin-1
        new(101, "-B", 28592), // Latin-2
        new(109, "-C", 28593), // Latin-3
        new(110, "-D", 28594), // Latin-4
        new(144, "-L", 28595), // Cyrillic
        new(127, "-G", 28596), // Arabic
        new(126, "-F", 28597), // Greek
        new(138, "-H", 28598), // Hebrew
        new(148, "-M", 28599), // Latin-5
        new(203, "-b", 28605), // Latin-9
        new(166, "-T", 874), // Thai
        new(JisX0208, "$B", 20932) { IsG0 = true }, // Kanji
        new(JisX0212, "$(D", 20932) { IsG0 = true }, // Supplementary kanji
        new(149, "$)C", 949), // Korean
        new(58, "$)A", 936), // Simplified Chinese
    ];

    public int Number => number;

    public string Escape => escape;

    /// <summary>True for a set that is invoked in G0, the bytes below 0x80. The others are invoked in G1.</summary>
    public bool IsG0 { get; private init; }

    public bool IsDoubleByte => escape[0] == '$';

    /// <summary>The number of bytes in a character.</summary>
    public int Width => IsDoubleByte ? 2 : 1;

    private Encoding Table => field ??= CodePage(codePage);

    // Code page 20932 holds JIS X 0208 with the top bit of both bytes set, and JIS X 0212 with that of the first alone.
    private int TopBitOfFirstByte => IsG0 ? G1Bit : 0;

    private int TopBitOfSecondByte => number == JisX0208 ? G1Bit : 0;

    public static CodeElement? FromNumber(int number) => Array.Find(All, set => set.Number == number);

    /// <summary>The set designated by the bytes that follow an ESC.</summary>
    public static CodeElement? FromEscape(ReadOnlySpan<byte> bytes)
    {
        foreach (CodeElement set in All)
        {
            if (bytes.Length >= set.Escape.Length && System.Text.Ascii.Equals(bytes[..set.Escape.Length], set.Escape))
            {
                return set;
            }
        }

        return null;
    }

    /// <summary>An encoding that neither throws nor substitutes look-alike characters.</summary>
    public static Encoding CodePage(int page)
    {
        var encoder = new EncoderReplacementFallback("");
        var decoder = new DecoderReplacementFallback(ReplacementCharacter.ToString());
        return CodePagesEncodingProvider.Instance.GetEncoding(page, encoder, decoder) ?? Encoding.GetEncoding(page, encoder, decoder);
    }

    /// <summary>Decodes one character of <see cref="Width"/> bytes.</summary>
    public char Decode(ReadOnlySpan<byte> bytes)
    {
        if (this == Katakana)
        {
            return bytes[0] is >= FirstKatakanaByte and <= LastKatakanaByte ? (char)(bytes[0] + KatakanaOffset) : ReplacementCharacter;
        }

        if (codePage == NoCodePage)
        {
            return (char)bytes[0];
        }

        Span<char> chars = stackalloc char[4];
        int count = IsDoubleByte
            ? Table.GetChars([(byte)(bytes[0] | TopBitOfFirstByte), (byte)(bytes[1] | TopBitOfSecondByte)], chars)
            : Table.GetChars(bytes, chars);
        return count == 1 ? chars[0] : ReplacementCharacter;
    }

    /// <summary>Writes <see cref="Width"/> bytes, if the set has the character.</summary>
    public bool TryEncode(char character, Span<byte> bytes)
    {
        if (this == Katakana)
        {
            bytes[0] = (byte)(character - KatakanaOffset);
            return character is >= FirstKatakana and <= LastKatakana;
        }

        if (codePage == NoCodePage)
        {
            bytes[0] = (byte)character;
            return char.IsAscii(character);
        }

        // A code page holds more than this set, so the bytes have to lie in the set's own range.
        int count = Table.GetBytes([character], bytes);
        if (count != Width || bytes[0] < FirstG1Byte)
        {
            return false;
        }

        if (!IsDoubleByte)
        {
            return true;
        }

        bytes[0] ^= (byte)TopBitOfFirstByte;
        bytes[1] ^= (byte)TopBitOfSecondByte;
        return IsG0 ? bytes[1] < G1Bit : bytes[1] > FirstG1Byte;
    }
}
