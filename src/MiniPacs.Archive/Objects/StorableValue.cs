using System.Text;

namespace MiniPacs.Archive;

/// <summary>A peer's text in the form that a file's header and the index can hold.</summary>
internal static class StorableValue
{
    /// <summary>Longer values are indexed by their start. The limit keeps an entry within a PostgreSQL index page.</summary>
    public const int MaxLength = 512;

    public const int MaxCommentLength = 10240;

    private const char ReplacementCharacter = '\uFFFD';
    private const char FirstSurrogate = '\uD800';
    private const char LastSurrogate = '\uDFFF';

    /// <summary>Without padding, NUL or half a surrogate pair, which a database would refuse. Null if nothing is left.</summary>
    public static string? Of(string? text, int maxLength = MaxLength)
    {
        if (text is null)
        {
            return null;
        }

        text = text.Trim(' ', '\0').Replace('\0', ReplacementCharacter);
        if (text.Length == 0)
        {
            return null;
        }

        if (text.Length > maxLength)
        {
            text = text[..maxLength];
        }

        if (text.AsSpan().ContainsAnyInRange(FirstSurrogate, LastSurrogate))
        {
            // Encoding keeps whole pairs, and replaces a half that stands alone.
            text = Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(text));
        }

        return text;
    }
}
