using System.CommandLine;

namespace MiniPacs.Cli.Archive;

internal static class ArchiveCommands
{
    public static IEnumerable<Command> Create() =>
    [
        ListCommand.Create(), VerifyCommand.Create(), ReindexCommand.Create(), DeleteCommand.Create(), RestoreCommand.Create(),
        RetryCommand.Create(), DiscardCommand.Create(),
    ];
}
