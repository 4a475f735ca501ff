using System.CommandLine;
using MiniPacs.Archive;
using MiniPacs.CommandLine;
using MiniPacs.Pacs;

namespace MiniPacs.Cli.Archive;

/// <summary><c>minipacs list</c>, and what its subcommands share.</summary>
internal static class ListCommand
{
    public static Command Create()
    {
        var command = new Command("list", "List what an archive holds, oldest first. It works while the server runs.")
        {
            ListMatchesCommand.CreateForStudies(),
            ListMatchesCommand.CreateForSeries(),
            ListInstancesCommand.Create(),
            ListAsideCommand.Create(),
            ListAssociationsCommand.Create(),
            ListStepsCommand.Create(),
            ListOutboxCommand.Create(),
        };
        return command.WithExamples(
            "minipacs list studies",
            "minipacs list instances --store /var/lib/minipacs/pacs --json",
            "minipacs list associations --last 10");
    }

    /// <summary>Warns if the UID that the user filtered by stands for the studies of several patients.</summary>
    public static async Task WarnIfStudyIsSharedAsync(DicomArchive archive, string? uid, CancellationToken cancellationToken)
    {
        if (string.IsNullOrEmpty(uid))
        {
            return;
        }

        SharedUid? shared = await new QueryService(archive).FindSharedStudyAsync(uid, cancellationToken);
        if (shared is not null)
        {
            Terminal.Warning(SharedUidWarning.For("Study", shared, "Each has a study of their own."));
        }
    }

    /// <summary>The same for a series.</summary>
    public static async Task WarnIfSeriesIsSharedAsync(DicomArchive archive, string? uid, CancellationToken cancellationToken)
    {
        if (string.IsNullOrEmpty(uid))
        {
            return;
        }

        SharedUid? shared = await new QueryService(archive).FindSharedSeriesAsync(uid, cancellationToken);
        if (shared is not null)
        {
            Terminal.Warning(SharedUidWarning.For("Series", shared, "Each has a series of their own."));
        }
    }
}
