using System.Text.Json.Serialization.Metadata;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Archive;

/// <summary>Prints one kind of item as a table or as a JSON array.</summary>
/// <param name="Noun">The items, in the plural.</param>
/// <param name="Columns">Each with its header, and the way to get an item's cell.</param>
/// <param name="ToJson">An item as scripts get it.</param>
/// <param name="JsonType">How that is serialized.</param>
internal sealed record Listing<TItem, TJson>(
    string Noun, (string Header, Func<TItem, object?> Cell)[] Columns, Func<TItem, TJson> ToJson, JsonTypeInfo<TJson> JsonType)
{
    public Task PrintAsync(IAsyncEnumerable<TItem> items, bool asJson, CancellationToken cancellationToken)
    {
        if (asJson)
        {
            return JsonOutput.WriteListAsync(items.Select(ToJson), JsonType, cancellationToken);
        }

        return PrintTableAsync(items, cancellationToken);
    }

    public async Task PrintTableAsync(IAsyncEnumerable<TItem> items, CancellationToken cancellationToken)
    {
        var table = new TextTable([.. Columns.Select(column => column.Header)]);
        await foreach (TItem item in items.WithCancellation(cancellationToken))
        {
            object?[] cells = [.. Columns.Select(column => column.Cell(item))];
            table.Add(cells);
        }

        if (table.Count == 0)
        {
            Console.Error.WriteLine($"No {Noun} found.");
        }
        else
        {
            table.Write(Console.Out);
        }
    }
}
