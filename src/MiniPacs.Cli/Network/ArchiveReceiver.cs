using MiniPacs.Archive;
using MiniPacs.Client;
using MiniPacs.CommandLine;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Cli.Network;

/// <summary>Puts the objects of a C-GET into the local archive, and prints what became of each.</summary>
/// <param name="archive">The local archive.</param>
/// <param name="sendingAe">The peer's title, which the archive records as the sender.</param>
/// <param name="bar">The lines are printed above it, one at a time.</param>
internal sealed class ArchiveReceiver(DicomArchive archive, string sendingAe, ProgressBar bar)
{
    // The user has asked for these objects, so one of a private class is admitted too.
    private readonly IngestService ingest = new(archive, new StoragePolicy { AcceptUnknown = true });
    private readonly List<FetchedFileJson> files = [];

    /// <summary>Whether to print a line for each object that was stored.</summary>
    public bool ListsFiles { get; init; }

    public IReadOnlyList<FetchedFileJson> Files => files;

    public async ValueTask<ReceiverAnswer> ReceiveAsync(RetrievedObject retrieved, CancellationToken cancellationToken)
    {
        var announced = new IngestRequest(retrieved.SopClassUid, retrieved.SopInstanceUid, retrieved.Context.TransferSyntax)
        {
            CallingAe = sendingAe,
        };
        PendingCommit commit = await ingest.ReceiveAsync(announced, retrieved.Data, cancellationToken);
        IngestResult result = await commit.Result;
        bar.PrintAbove(() => Note(retrieved.SopInstanceUid, result));
        return new ReceiverAnswer(new DimseStatus(result.Status), result.Comment);
    }

    private void Note(string sopInstanceUid, IngestResult result)
    {
        foreach (string warning in result.Warnings.Append(result.Reason).OfType<string>())
        {
            Terminal.Warning(Terminal.Clean($"{sopInstanceUid}: {warning}"));
        }

        if (result.Instance is not { } instance)
        {
            return;
        }

        files.Add(new FetchedFileJson(instance.SopInstanceUid, instance.SopClassUid, instance.TransferSyntaxUid, instance.Path));
        if (ListsFiles)
        {
            Console.WriteLine("fetched  " + Terminal.Clean(instance.Path));
        }
    }
}
