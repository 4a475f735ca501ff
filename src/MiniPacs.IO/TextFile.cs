using System.Text;
using System.Text.Unicode;

namespace MiniPacs.IO;

/// <summary>Reads text as users save it: in UTF-8, UTF-16 or UTF-32 with a byte order mark, or in UTF-8 or UTF-16 without one.</summary>
public static class TextFile
{
    /// <summary>The text without its byte order mark. Null if the bytes are not Unicode: the caller then chooses a code page.</summary>
    public static string? TryDecode(byte[] bytes)
    {
        if (EncodingOf(bytes) is not { } encoding)
        {
            return null;
        }

        using var reader = new StreamReader(new MemoryStream(bytes), encoding, detectEncodingFromByteOrderMarks: true);
        return reader.ReadToEnd();
    }

    // The files that we read begin with an ASCII character, so a zero among the first two bytes shows UTF-16 even without a mark.
    private static Encoding? EncodingOf(byte[] bytes) => bytes switch
    {
        [0xEF, 0xBB, 0xBF, ..] => Encoding.UTF8,
        [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
        [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: true),
        [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode,
        [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
        _ when Utf8.IsValid(bytes) => Encoding.UTF8,
        _ => null,
    };
}
