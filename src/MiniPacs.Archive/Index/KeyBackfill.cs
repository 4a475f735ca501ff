using Microsoft.Extensions.Logging;

namespace MiniPacs.Archive;

/// <summary>
/// Fills the columns that an index of the first release lacks, from the headers of the instances that it held when it was migrated.
/// It goes from the newest to the oldest and fills only what is empty, which gives what storing them in order would. Its progress is
/// in the index, so it resumes after a stop, and several servers may do it at once.
/// </summary>
internal sealed partial class KeyBackfill : IAsyncDisposable
{
    private const int Batch = 200;

    private const string SelectUnread = "SELECT id, path FROM instance WHERE id <= (SELECT max(backfill_until) FROM archive_info)";
    private const string SeriesOfInstance = "(SELECT series_ref FROM instance WHERE id = @p0)";

    private const string FillStudy =
        "UPDATE study SET study_comments = coalesce(study_comments, @p1), "
        + "interpretation_status_id = coalesce(interpretation_status_id, @p2) "
        + $"WHERE id = (SELECT study_ref FROM series WHERE id = {SeriesOfInstance})";

    // The first release kept two attributes of the first item. A row that has the whole sequence has a value in every column.
    private const string FillSeries =
        "UPDATE series SET scheduled_procedure_step_id = @p1, requested_procedure_id = @p2, request_accession_number = @p3, "
        + "requested_procedure_description = @p4, scheduled_procedure_step_description = @p5 "
        + $"WHERE id = {SeriesOfInstance} AND request_accession_number IS NULL";

    private static readonly string[] StudyColumns = ["study_comments", "interpretation_status_id"];

    private static readonly string[] SeriesColumns =
    [
        "scheduled_procedure_step_id", "requested_procedure_id", "request_accession_number", "requested_procedure_description",
        "scheduled_procedure_step_description",
    ];

    private static readonly TimeSpan StartDelayLimit = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan RetryDelay = TimeSpan.FromSeconds(30);

    private readonly ArchiveResources resources;
    private readonly CancellationTokenSource stopping = new();
    private readonly Task running;

    private KeyBackfill(ArchiveResources resources)
    {
        this.resources = resources;
        running = RunAsync(stopping.Token);
    }

    /// <summary>A small archive is complete when this returns. A large one is served meanwhile.</summary>
    public static async Task<KeyBackfill> StartAsync(ArchiveResources resources)
    {
        var backfill = new KeyBackfill(resources);
        await backfill.running.WaitAsync(StartDelayLimit).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return backfill;
    }

    public async ValueTask DisposeAsync()
    {
        await stopping.CancelAsync();
        await running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        stopping.Dispose();
    }

    [LoggerMessage(EventId = 4101, Level = LogLevel.Information,
        Message = "Reading the stored files once for query keys that this version adds. Until that is done, older studies may lack "
            + "their comments, their interpretation status and all but their first request.")]
    private static partial void LogBegun(ILogger logger);

    [LoggerMessage(EventId = 4102, Level = LogLevel.Information, Message = "The index has the added query keys of all stored files.")]
    private static partial void LogDone(ILogger logger);

    [LoggerMessage(EventId = 4103, Level = LogLevel.Warning, Message = "Adding query keys to the index will be tried again: {Reason}")]
    private static partial void LogInterrupted(ILogger logger, string reason);

    private static void Fill(IndexSession session, string sql, long instance, IndexEntry entry, string[] columns)
    {
        string?[] values = Array.ConvertAll(columns, entry.ValueOf);
        if (values.Any(value => value is not null))
        {
            session.Execute(sql, [instance, .. values]);
        }
    }

    private async Task RunAsync(CancellationToken cancellationToken)
    {
        bool begun = false;
        while (true)
        {
            try
            {
                List<UnreadFile> files = await NextBatchAsync(cancellationToken);
                if (files.Count == 0)
                {
                    break;
                }

                if (!begun)
                {
                    LogBegun(resources.Logger);
                    begun = true;
                }

                await FillAsync(files, cancellationToken);
            }
            catch (ArchiveException e)
            {
                LogInterrupted(resources.Logger, e.Message);
                await Task.Delay(RetryDelay, cancellationToken);
            }
        }

        if (begun)
        {
            LogDone(resources.Logger);
        }
    }

    private Task<List<UnreadFile>> NextBatchAsync(CancellationToken cancellationToken)
    {
        string sql = $"{SelectUnread} ORDER BY id DESC LIMIT {Batch}";
        return resources.Database.QueryAsync(sql, [], row => new UnreadFile(row.GetInt64(0), row.GetString(1)), cancellationToken);
    }

    private async Task FillAsync(List<UnreadFile> files, CancellationToken cancellationToken)
    {
        List<IndexEntry?> entries =
            await Task.Run(() => files.ConvertAll(file => Read(file.Path, cancellationToken)), cancellationToken);

        // Files that could not be read because their disk has gone must not count as read.
        resources.Layout.CheckPresent();
        await resources.Index.WriteAsync(session =>
        {
            foreach ((UnreadFile file, IndexEntry? entry) in files.Zip(entries))
            {
                if (entry is not null)
                {
                    Fill(session, FillStudy, file.Cursor, entry, StudyColumns);
                    Fill(session, FillSeries, file.Cursor, entry, SeriesColumns);
                }
            }

            long stillUnread = files[^1].Cursor - 1;
            session.Execute("UPDATE archive_info SET backfill_until = @p0 WHERE backfill_until > @p0", stillUnread);
        });
    }

    private IndexEntry? Read(string path, CancellationToken cancellationToken)
    {
        cancellationToken.ThrowIfCancellationRequested();
        IndexEntry? entry = ScannedFile.ReadEntry(resources.Layout, path);
        if (entry is null)
        {
            resources.Logger.FileProblem(path, "It cannot be read, so its added query keys are not indexed. Run: minipacs verify");
        }

        return entry;
    }

    private sealed record UnreadFile(long Cursor, string Path);
}
