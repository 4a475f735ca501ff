using System.Security.Cryptography;
using System.Text;

namespace MiniPacs.Dcmtk;

/// <summary>Makes a peer's text safe for a path and a shell: no separator, no syntax, no option, no parent folder.</summary>
internal static class SafeNames
{
    private const int LongestName = 64;
    private const int HashBytes = 8;
    private const char FirstLatin1Letter = '\u00c0';
    private const char LastLatin1Letter = '\u00ff';

    // The letters from U+00C0 to U+00FF in ASCII.
    private static readonly string[] Latin1InAscii =
        ("A A A A Ae A Ae C E E E E I I I I D N O O O O Oe _ O U U U Ue Y _ ss " +
         "a a a a ae a ae c e e e e i i i i d n o o o o oe _ o u u u ue y _ y").Split(' ');

    /// <summary>A proper UID stays as it is. Any other text gets a hash, so that two objects never share a name.</summary>
    public static string ForUid(string uid)
    {
        string safe = string.Concat(uid.Take(LongestName).Select((c, index) => IsSafeInUid(c, index) ? c : '_'));
        if (safe == uid)
        {
            return uid;
        }

        byte[] hash = SHA256.HashData(Encoding.UTF8.GetBytes(uid));
        return $"{safe}_{Convert.ToHexString(hash, 0, HashBytes)}";
    }

    public static string ForPatient(string? name) =>
        string.IsNullOrEmpty(name) ? "ANONYMOUS" : string.Concat(name.Take(LongestName).Select(ToAscii));

    /// <summary>An AE title or a host name, in double quotes. It stays harmless if the user's own quotes cancel them.</summary>
    public static string Quoted(string text)
    {
        string safe = string.Concat(text.Select((c, index) => IsSafeInCommand(text, index) ? c : '_'));
        return $"\"{safe}\"";
    }

    // A leading dot would hide the file, or name the parent folder.
    private static bool IsSafeInUid(char c, int index) => char.IsAsciiLetterOrDigit(c) || (c == '.' && index > 0);

    private static bool IsSafeInCommand(string text, int index)
    {
        char c = text[index];
        if (c is '.' or '-')
        {
            // At the start of a word, a dash would make an option and a dot a path.
            return index > 0 && text[index - 1] != ' ';
        }

        return char.IsAsciiLetterOrDigit(c) || c is ' ' or ':' or '@';
    }

    private static string ToAscii(char c) => c switch
    {
        _ when char.IsAsciiLetterOrDigit(c) => c.ToString(),
        >= FirstLatin1Letter and <= LastLatin1Letter => Latin1InAscii[c - FirstLatin1Letter],
        _ => "_",
    };
}
