using System.Text.Json;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// The folder <c>outbox/jobs</c>. It has a file for each undelivered job that no stored file's header records, such as that of a
/// duplicate or of a commitment report, so that these jobs outlive the index too.
/// </summary>
internal static class JobFiles
{
    private const string Extension = ".json";

    /// <summary>Returns once the jobs would survive a power cut.</summary>
    public static Task SaveAsync(ArchiveResources resources, List<JobRow> jobs) =>
        jobs.Count == 0 ? Task.CompletedTask : resources.Flusher.RunAsync(() => jobs.ForEach(job => Save(resources, job)));

    /// <summary>A file that stays behind costs at most a second delivery, so a failure is passed over.</summary>
    public static void Delete(StoreLayout layout, JobRow job)
    {
        if (job.FileKey is not null)
        {
            TemporaryFile.TryDelete(PathOf(layout, job));
        }
    }

    /// <summary>The jobs that have a file. One whose file is damaged is passed over.</summary>
    public static IEnumerable<JobRow> ReadAll(StoreLayout layout) => layout.FilesUnder(StoreLayout.OutboxJobs)
        .Where(path => path.EndsWith(Extension, StringComparison.Ordinal))
        .Select(path => Read(layout.Full(path)))
        .OfType<JobRow>();

    public static bool Exists(StoreLayout layout, JobRow job) => File.Exists(PathOf(layout, job));

    public static void Save(ArchiveResources resources, JobRow job)
    {
        if (!Exists(resources.Layout, job))
        {
            byte[] content = JsonSerializer.SerializeToUtf8Bytes(job, JobRowJson.Default.JobRow);
            AtomicFile.Write(PathOf(resources.Layout, job), content, new AtomicWriteOptions { Overwrite = true });
        }

        if (resources.Options.Fsync)
        {
            resources.FlushNames(StoreLayout.OutboxJobs);
        }
    }

    private static string PathOf(StoreLayout layout, JobRow job) =>
        layout.Full($"{StoreLayout.OutboxJobs}/{JobRow.ToHex(job.FileKey!.Value)}{Extension}");

    private static JobRow? Read(string path)
    {
        try
        {
            JobRow? job = JsonSerializer.Deserialize(File.ReadAllBytes(path), JobRowJson.Default.JobRow);
            return job is { IsWhole: true, FileKey: not null } ? job : null;
        }
        catch (Exception e) when (e is JsonException or FileNotFoundException)
        {
            return null;
        }
    }
}
