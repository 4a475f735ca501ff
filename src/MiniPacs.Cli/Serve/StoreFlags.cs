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
        Flag.Switch("--no-fsync", "Confirm an image before it is safely on disk. A power cut can then lose confirmed images.");

    private readonly Option<string?> duplicates = Flag.One(
        "--on-duplicate",
        "replace|keep|refuse",
        "What to do when a changed image comes under a known UID (default: replace). Unless refused, the other version is kept aside.");

    private readonly Option<string?> characterSet = FallbackCharsetFlag.Create();
    private readonly Option<string?> journalEntries =
        Flag.One("--journal-entries", "N", "How many associations the journal keeps (default: 100000).");
    private readonly Option<string?> journalDays =
        Flag.One("--journal-days", "N", "Drop associations from the journal after this many days (default: never).");

    private readonly Option<string?> keepDays = Flag.One(
        "--keep-days", "N", "Delete a study when nothing of it has arrived for this many days, and all its jobs are delivered.");

    public void AddTo(Command command) =>
        command.AddAll(store, index, noFsync, duplicates, characterSet, journalEntries, journalDays, keepDays);

    public ServerOptions Apply(ServerOptions options, ParseResult parsed)
    {
        // The archive takes the character set by its name. Reading it here refuses a wrong name in the words of the flag.
        string? fallback = parsed.GetValue(characterSet);
        _ = FallbackCharsetFlag.Read(fallback);
        ArchiveOptions defaults = options.Archive;
        return options with
        {
            KeepDays = parsed.Number(keepDays, least: 1, DaysInCentury),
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
