using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text;

namespace MiniPacs.Dicom;

/// <summary>A value of Specific Character Set (PS3.3 C.12.1.1.2) or a code page, and the text encoding that it stands for.</summary>
public sealed class CharacterSet
{
    /// <summary>The remedy for a name that <see cref="TryParse"/> refuses.</summary>
    public const string Choices =
        "Give a DICOM term, such as 'ISO_IR 100' or 'ISO_IR 192', or a code page, such as windows-1251, Shift_JIS or Big5.";

    private const int Utf8Page = 65001;
    private const int Gb18030Page = 54936;
    private const int GbkPage = 936;

    // Text is either in one encoding throughout, or made of ISO 2022 code elements. The default set has neither.
    private readonly Encoding? encoding;
    private readonly Iso2022? iso2022;

    private CharacterSet(string name, Encoding? encoding = null, Iso2022? iso2022 = null)
    {
        Name = name;
        this.encoding = encoding;
        this.iso2022 = iso2022;
    }

    /// <summary>Nothing declared. Writes ASCII only; reads other bytes as UTF-8 if they are valid UTF-8, else as Latin-1.</summary>
    public static CharacterSet Default { get; } = new("");

    public static CharacterSet Utf8 { get; } = new("ISO_IR 192", Encoding.UTF8);

    /// <summary>The defined terms, joined by backslashes, or the name of a code page.</summary>
    public string Name { get; }

    /// <summary>False for a code page, which can be read but must not be declared.</summary>
    public bool IsDefined { get; private init; } = true;

    /// <summary>True if it stands in for a declaration that is missing or unknown.</summary>
    internal bool IsAssumed { get; private init; }

    private static CharacterSet Latin1 => field ??= new("ISO_IR 100", Encoding.Latin1);

    private static CharacterSet UndeclaredEscapes =>
        field ??= new("ISO 2022", iso2022: new Iso2022(CodeElement.Ascii, initialG1: null, declared: [])) { IsDefined = false };

    /// <summary>
    /// Reads defined terms, also when misspelt (<c>ISO IR 100</c>, <c>iso_ir100</c>), names like <c>UTF-8</c>, and code pages
    /// (<c>windows-1251</c>, <c>cp866</c>, <c>Shift_JIS</c>).
    /// </summary>
    public static bool TryParse(string terms, [NotNullWhen(true)] out CharacterSet? set)
    {
        set = terms.Trim() switch
        {
            "" => Default,
            "ISO_IR 192" => Utf8,
            var name when Simplify(name) == "ISO2022JP" => Parse(["", "ISO 2022 IR 87"]),
            _ => Parse(terms.Split('\\')),
        };
        return set is not null;
    }

    public string Decode(ReadOnlySpan<byte> bytes, Vr vr)
    {
        if (IsPlainAscii(bytes))
        {
            return Encoding.ASCII.GetString(bytes);
        }

        CharacterSet set = For(bytes);
        return set.encoding?.GetString(bytes) ?? set.iso2022!.Decode(bytes, vr);
    }

    /// <summary>False if the text has a character that this set lacks.</summary>
    public bool TryEncode(string text, Vr vr, [NotNullWhen(true)] out byte[]? bytes)
    {
        if (Ascii.IsValid(text) || encoding == Encoding.UTF8)
        {
            bytes = Encoding.UTF8.GetBytes(text);
        }
        else if (encoding is not null)
        {
            // The encoder drops a character that it lacks, which shows when the bytes are decoded again.
            byte[] encoded = encoding.GetBytes(text);
            bytes = encoding.GetString(encoded) == text ? encoded : null;
        }
        else
        {
            bytes = iso2022?.Encode(text, vr);
        }

        return bytes is not null;
    }

    public override string ToString() => Name;

    /// <summary>True for bytes that mean the same in every character set.</summary>
    internal static bool IsPlainAscii(ReadOnlySpan<byte> bytes) => Ascii.IsValid(bytes) && !bytes.Contains(Iso2022.Escape);

    /// <summary>The set for text under a declaration, whatever that holds.</summary>
    internal static CharacterSet Declared(string terms, CharacterSet fallback)
    {
        if (TryParse(terms, out CharacterSet? set) && set != Default)
        {
            return set;
        }

        return fallback.Assumed();
    }

    /// <summary>This encoding, standing in for a declaration that is missing or unknown.</summary>
    internal CharacterSet Assumed() => new(Name, encoding, iso2022) { IsDefined = IsDefined, IsAssumed = true };

    /// <summary>This set, or for <see cref="Default"/> the one that these bytes are guessed to be in.</summary>
    internal CharacterSet For(ReadOnlySpan<byte> bytes)
    {
        if (Name.Length > 0)
        {
            return this;
        }

        if (bytes.Contains(Iso2022.Escape))
        {
            return UndeclaredEscapes;
        }

        return System.Text.Unicode.Utf8.IsValid(bytes) ? Utf8 : Latin1;
    }

    /// <summary>Whether a declaration is the standard's spelling of this set.</summary>
    internal bool IsSpelt(string terms) => terms == Name || (Name.Length == 0 && terms == "ISO 2022 IR 6");

    /// <summary>A set that is not made of code elements; null if the name is none.</summary>
    private static CharacterSet? ParseSingleEncoding(string key)
    {
        int page = key switch
        {
            "ISOIR192" or "ISO2022IR192" or "UTF8" => Utf8Page,
            "GB18030" or "ISO2022GB18030" => Gb18030Page,
            "GBK" or "ISO2022GBK" or "GB2312" or "EUCCN" => GbkPage,
            _ => CodePages.NumberOf(key),
        };
        return page switch
        {
            Utf8Page => Utf8,
            Gb18030Page => new CharacterSet("GB18030", CodeElement.CodePage(page)),
            GbkPage => new CharacterSet("GBK", CodeElement.CodePage(page)),
            _ when CodePages.NameOf(page) is { } name => new CharacterSet(name, CodeElement.CodePage(page)) { IsDefined = false },
            _ => null,
        };
    }

    private static CharacterSet? Parse(string[] terms)
    {
        var sets = new List<CodeElement>();
        bool usesCodeExtensions = terms.Length > 1;
        foreach (string term in terms)
        {
            string key = Simplify(term);
            if (ParseSingleEncoding(key) is { } single)
            {
                return single;
            }

            if (CodeElement.FromNumber(IsoIrNumberOf(key)) is not { } set)
            {
                return null;
            }

            usesCodeExtensions |= key.StartsWith("ISO2022", StringComparison.Ordinal) || set.IsDoubleByte;
            sets.Add(set);
        }

        CodeElement first = sets[0];
        if (sets.Count == 1 && first == CodeElement.Ascii)
        {
            return Default;
        }

        string prefix = usesCodeExtensions ? "ISO 2022 IR " : "ISO_IR ";
        var names = new string[sets.Count];
        for (int i = 0; i < names.Length; i++)
        {
            names[i] = string.IsNullOrWhiteSpace(terms[i]) ? "" : prefix + sets[i].Number;
        }

        // The first term gives the sets in which each value starts. A double-byte set always has to be designated first.
        CodeElement initialG0 = first == CodeElement.Katakana ? CodeElement.Romaji : CodeElement.Ascii;
        CodeElement? initialG1 = first.IsG0 || first.IsDoubleByte ? null : first;
        return new CharacterSet(string.Join('\\', names), iso2022: new Iso2022(initialG0, initialG1, sets));
    }

    /// <summary>Only the letters, as capitals, and the digits.</summary>
    private static string Simplify(string term)
    {
        var key = new StringBuilder();
        foreach (char character in term)
        {
            if (char.IsLetterOrDigit(character))
            {
                key.Append(char.ToUpperInvariant(character));
            }
        }

        return key.ToString();
    }

    private static int IsoIrNumberOf(string key) => key switch
    {
        "" or "ASCII" or "USASCII" => 6,
        "ISO88591" or "LATIN1" => 100,
        "ISO88592" or "LATIN2" => 101,
        "ISO88593" or "LATIN3" => 109,
        "ISO88594" or "LATIN4" => 110,
        "ISO88595" => 144,
        "ISO88596" => 127,
        "ISO88597" => 126,
        "ISO88598" => 138,
        "ISO88599" or "LATIN5" => 148,
        "ISO885915" or "LATIN9" => 203,
        "ISO885911" or "TIS620" => 166,
        ['I', 'S', 'O', 'I', 'R', .. string number] => ToNumber(number),
        ['I', 'S', 'O', '2', '0', '2', '2', 'I', 'R', .. string number] => ToNumber(number),
        _ => 0,
    };

    private static int ToNumber(string digits) => int.TryParse(digits, CultureInfo.InvariantCulture, out int number) ? number : 0;
}
