using System.Security.Cryptography;
using System.Text;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>Makes what a client or a peer wrote safe to repeat in a message, a header or a file name.</summary>
internal static class Sanitizer
{
    private const int MaxCharacters = 100;
    private const int FileNameHashBytes = 16;

    /// <summary>The text in quotation marks, fit to stand in a message.</summary>
    public static string Quote(string text) => $"'{Shorten(text)}'";

    /// <summary>The start of the text, without control characters.</summary>
    public static string Shorten(string text) => WithoutControls(string.Concat(text.EnumerateRunes().Take(MaxCharacters)));

    /// <summary>Puts a question mark for each character that would begin a line, or change the direction of the text after it.</summary>
    public static string WithoutControls(string text) => string.Concat(text.Select(c => IsControl(c) ? '?' : c));

    /// <summary>Any text, fit to stand in a header, even between quotation marks.</summary>
    public static string ForHeader(string text) => string.Concat(text.Select(c => IsSafeInHeader(c) ? c : '?'));

    /// <summary>A name for a file on the client's disk: the UID if it is a valid one, and otherwise a hash of it.</summary>
    public static string FileNameFor(string uid)
    {
        if (Uid.IsValid(uid))
        {
            return uid;
        }

        return Convert.ToHexString(SHA256.HashData(Encoding.UTF8.GetBytes(uid)), 0, FileNameHashBytes);
    }

    private static bool IsSafeInHeader(char c) => c is >= ' ' and <= '~' and not ('"' or '\\');

    private static bool IsControl(char c) => char.IsControl(c) || IsLayoutControl(c);

    // The line and paragraph separators, and Unicode's bidirectional marks, embeddings, overrides and isolates.
    private static bool IsLayoutControl(char c) =>
        c is '\u061C' or '\u200E' or '\u200F' or (>= '\u2028' and <= '\u202E') or (>= '\u2066' and <= '\u2069');
}
