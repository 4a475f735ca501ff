namespace MiniPacs.Network;

/// <summary>The rules for an Application Entity title (PS3.5 Table 6.2-1).</summary>
public static class AeTitle
{
    public const int MaxLength = 16;

    /// <summary>What is wrong with a title, or null.</summary>
    public static string? Problem(string title)
    {
        if (title.Length > MaxLength || string.IsNullOrWhiteSpace(title))
        {
            return $"AE title '{title}' must have 1 to {MaxLength} characters.";
        }

        if (title.AsSpan().ContainsAnyExceptInRange(' ', '~') || title.Contains('\\'))
        {
            return $"AE title '{title}' must be printable ASCII without a backslash.";
        }

        return null;
    }
}
