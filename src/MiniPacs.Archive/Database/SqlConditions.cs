namespace MiniPacs.Archive;

/// <summary>Builds a WHERE clause. Values only ever enter it as parameters.</summary>
internal sealed class SqlConditions
{
    private readonly List<string> conditions = [];
    private readonly List<object?> values = [];

    public bool IsEmpty => conditions.Count == 0;

    public object?[] Values => [.. values];

    /// <summary>The name under which a value is passed.</summary>
    public string Parameter(object value)
    {
        values.Add(value);
        return "@p" + (values.Count - 1);
    }

    public void Add(string condition) => conditions.Add(condition);

    public void AddUnlessNull(string comparison, object? value)
    {
        if (value is not null)
        {
            Add($"{comparison} {Parameter(value)}");
        }
    }

    public override string ToString() => IsEmpty ? "" : " WHERE " + string.Join(" AND ", conditions);
}
