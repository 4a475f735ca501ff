namespace MiniPacs.Dicom;

/// <summary>A key that cannot be matched. The message names it, and holds nothing of its value.</summary>
public sealed class QueryException(Tag key, string problem, string remedy) : Exception($"{key.Describe()} {problem}. {remedy}")
{
    private const int MaxCommentLength = 64;

    public Tag Key => key;

    /// <summary>At most 64 ASCII characters, as Error Comment (0000,0902) takes.</summary>
    public string Comment { get; } = CommentFor(key, problem);

    private static string CommentFor(Tag key, string problem)
    {
        string withKeyword = $"{key.Keyword} {problem}";
        return key.Keyword is not null && withKeyword.Length <= MaxCommentLength ? withKeyword : $"{key} {problem}";
    }
}
