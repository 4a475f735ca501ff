using System.CommandLine;
using MiniPacs.Archive;
using MiniPacs.CommandLine;
using MiniPacs.Server;

namespace MiniPacs.Cli.Serve;

/// <summary>Where and how the server stores.</summary>
internal sealed class StoreFlags : IServeFlags
{
    private const int DaysInCentury = 36_500;

    private readonly Option<string?> store = Flag.One("--store", "DIR", "The archive's folder (default: ./pacs).");
    private readonly Option<string?> index =
        Flag.One("--index", "POSTGRES-URL", "Keep the index and journal in PostgreSQL, so that several servers can share the folder.");
    private readonly Option<bool> noFsync =
        Flag.Switch("--no-fsync", "Answer before the object is flushed. A power cut can then lose acknowledged images.");

    private readonly Option<string?> duplicates = Flag.One(
        "--on-duplicate",
        "replace|keep|refuse",
        "For a known instance with other bytes (default: replace). The file that is not current is kept aside.");

    private readonly Option<string?> characterSet = FallbackCharsetFlag.Create();
    private readonly Option<string?> journalEntries =
        Flag.One("--journal-entries", "N", "How many associations the journal keeps (default: 100000).");
    private readonly Option<string?> journalDays =
        Flag.One("--journal-days", "N", "Drop associations from the journal after this many days (default: never).");

    public void AddTo(Command command) => command.AddAll(store, index, noFsync, duplicates, characterSet, journalEntries, journalDays);

    public ServerOptions Apply(ServerOptions options, ParseResult parsed)
    {
        // The archive takes the character set by its name. Reading it here refuses a wrong name in the words of the flag.
        string? fallback = parsed.GetValue(characterSet);
        _ = FallbackCharsetFlag.Read(fallback);
        ArchiveOptions defaults = options.Archive;
        return options with
        {
            Archive = defaults with
            {
                Store = parsed.GetValue(store) ?? defaults.Store,
                Index = parsed.GetValue(index),
                WaitForIndex = true,
                Fsync = !parsed.GetValue(noFsync),
                OnDuplicate = parsed.Choice<DuplicatePolicy>(duplicates) ?? defaults.OnDuplicate,
                FallbackCharacterSet = fallback,
                JournalMaxEntries = parsed.Number(journalEntries, least: 1, int.MaxValue) ?? defaults.JournalMaxEntries,
                JournalMaxAge = parsed.Number(journalDays, least: 1, DaysInCentury) is { } days ? TimeSpan.FromDays(days) : null,
            },
        };
    }
}
