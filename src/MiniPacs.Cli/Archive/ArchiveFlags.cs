using System.CommandLine;
using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Archive;

/// <summary>The flags with which a command names an archive, and asks for JSON.</summary>
internal sealed class ArchiveFlags(string indexDescription = "The index's database, if it is in PostgreSQL.")
{
    private readonly Option<string?> store = Flag.One("--store", "DIR", "The archive's folder.").WithDefault("pacs");
    private readonly Option<string?> index = Flag.One("--index", "POSTGRES-URL", indexDescription);
    private readonly Option<bool> json = Flag.Switch("--json", "Print JSON.");

    /// <summary>Shows the archive's warnings and errors.</summary>
    public static ILogger Logger { get; } = new StderrLogger(LogLevel.Warning);

    public void AddTo(Command command) => command.AddAll(store, index, json);

    public ArchiveOptions Read(ParseResult parsed) => new(parsed.GetValue(store)!) { Index = parsed.GetValue(index) };

    public bool AsJson(ParseResult parsed) => parsed.GetValue(json);

    /// <summary>Opens the archive, which must exist, for all but storing.</summary>
    public Task<DicomArchive> OpenAsync(ParseResult parsed) => DicomArchive.OpenExistingAsync(Read(parsed), Logger);
}
