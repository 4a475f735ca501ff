using System.Data.Common;
using System.Runtime.CompilerServices;
using MiniPacs.Dicom;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>Which instances to read, in the order of their arrival. Each value that is set must be equal.</summary>
public sealed record InstanceFilter
{
    /// <summary>Only instances with a greater <see cref="StoredInstance.Cursor"/>. Following it misses none, on any server.</summary>
    public long? After { get; init; }

    public Guid? AssociationId { get; init; }

    public string? CallingAe { get; init; }

    public string? PatientId { get; init; }

    public string? PatientKey { get; init; }

    public string? StudyInstanceUid { get; init; }

    public string? SeriesInstanceUid { get; init; }

    public string? SopInstanceUid { get; init; }

    public int? Limit { get; init; }
}

/// <summary>How much an archive holds.</summary>
public sealed record ArchiveTotals(long Patients, long Studies, long Series, long Instances, long Bytes);

/// <summary>Looks up stored instances by plain values. <see cref="Matcher"/> does it by DICOM's rules.</summary>
public sealed class InstanceReader
{
    private const int Page = 500;

    private readonly ArchiveResources resources;
    private readonly IndexDatabase database;
    private readonly StoreLayout layout;
    private readonly StoredSyntaxes syntaxes;

    internal InstanceReader(ArchiveResources resources)
    {
        this.resources = resources;
        database = resources.Database;
        layout = resources.Layout;
        syntaxes = new StoredSyntaxes(database);
    }

    public async Task<StoredInstance?> GetAsync(string sopInstanceUid, CancellationToken cancellationToken = default)
    {
        var filter = new InstanceFilter { SopInstanceUid = sopInstanceUid };
        List<StoredInstance> found = await ReadPageAsync(filter, count: 1, cancellationToken);
        return found.FirstOrDefault();
    }

    public async IAsyncEnumerable<StoredInstance> ReadAsync(
        InstanceFilter? filter = null, [EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        filter ??= new InstanceFilter();
        for (long left = filter.Limit ?? long.MaxValue; left > 0; left -= Page)
        {
            List<StoredInstance> page = await ReadPageAsync(filter, (int)Math.Min(left, Page), cancellationToken);
            foreach (StoredInstance instance in page)
            {
                yield return instance;
            }

            if (page.Count < Page)
            {
                break;
            }

            filter = filter with { After = page[^1].Cursor };
        }
    }

    /// <summary>The newest instance's cursor, or 0: where to start to see only what arrives from now on.</summary>
    public Task<long> LatestCursorAsync(CancellationToken cancellationToken = default) =>
        database.QueryRowAsync(InstanceRows.SelectLatestCursor, [], row => row.GetInt64(0), cancellationToken);

    /// <summary>Counts every row, so it takes longer as the archive grows.</summary>
    public Task<ArchiveTotals> CountAsync(CancellationToken cancellationToken = default)
    {
        const string Sql = "SELECT (SELECT count(*) FROM patient), (SELECT count(*) FROM study), (SELECT count(*) FROM series), count(*), "
            + "CAST(coalesce(sum(data_set_offset + data_set_length), 0) AS bigint) FROM instance";
        return database.QueryRowAsync(Sql, [], ReadTotals, cancellationToken);
    }

    /// <summary>Quick after the first call, as it keeps its counts. They may include instances that have been deleted since.</summary>
    public Task<SyntaxCount[]> CountSyntaxesAsync() => syntaxes.CountAsync();

    /// <summary>An instance's file, wherever a replacement has moved it, with its text read as the index read it.</summary>
    public DicomFile Open(StoredInstance instance)
    {
        using FileStream file = instance.OpenRead();
        return DicomFile.Open(file.Name, ReadOptionsFor(file.Name, resources.Options));
    }

    /// <summary>
    /// Reads an instance's file from end to end, and holds it against the checksum taken when it arrived. An intact file is
    /// flushed too, so that the answer holds even if it was stored without flushing.
    /// </summary>
    public async Task<FileState> VerifyAsync(StoredInstance instance, CancellationToken cancellationToken = default)
    {
        StoredFile file = await ReadBackAsync(instance, cancellationToken);
        if (file.State != FileState.Intact)
        {
            return file.State;
        }

        try
        {
            await resources.Flusher.RunAsync(() => Flush(instance));
            return FileState.Intact;
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            return FileState.Unreadable;
        }
    }

    /// <summary>Holds an instance's file against its checksum before it is served, and logs any fault. It flushes nothing.</summary>
    public async Task<FileState> CheckAsync(StoredInstance instance, CancellationToken cancellationToken = default)
    {
        StoredFile file = await ReadBackAsync(instance, cancellationToken);
        if (file.State != FileState.Intact)
        {
            resources.Logger.NotServed(instance.SopInstanceUid, instance.Path, file.Detail!);
        }

        return file.State;
    }

    /// <summary>An instance's whole file as a forward-only stream, which checks the checksum in passing and logs any damage.</summary>
    /// <exception cref="DamagedFileException">Thrown here, or by the stream in place of its last bytes.</exception>
    public Stream OpenChecked(StoredInstance instance) => new CheckedStream(instance, resources.Logger);

    /// <summary>A file remembers the fallback character set under which it was stored. One stored under none takes today's.</summary>
    internal static ReadOptions ReadOptionsFor(string path, ArchiveOptions options) =>
        ReadOptions.WithFallback(StoredFile.ReadHeader(path, out _)?.FallbackCharacterSet ?? options.FallbackCharacterSet);

    /// <summary>The relative paths that the index lists within a folder.</summary>
    internal async Task<HashSet<string>> PathsInAsync(string folder, CancellationToken cancellationToken)
    {
        const string Sql = "SELECT path FROM instance" + InstanceRows.WhereInFolder;
        return [.. await database.QueryAsync(Sql, InstanceRows.BoundsOf(folder), row => row.GetString(0), cancellationToken)];
    }

    /// <summary>Checks an instance's file, and follows it to <c>aside</c> if it has been replaced since it was looked up.</summary>
    internal async Task<StoredFile> ReadBackAsync(StoredInstance instance, CancellationToken cancellationToken)
    {
        StoredFile file = await Task.Run(() => StoredFile.Check(instance.Path, instance.Checksum, cancellationToken), cancellationToken);
        if (file.State != FileState.Missing)
        {
            return file;
        }

        StoredInstance? current = await GetAsync(instance.SopInstanceUid, cancellationToken);
        bool replacedMeanwhile = current?.Cursor > instance.Cursor;
        if (!replacedMeanwhile)
        {
            return file;
        }

        return StoredFile.Check(layout.Full(instance.AsidePath), instance.Checksum, cancellationToken);
    }

    private static ArchiveTotals ReadTotals(DbDataReader row) =>
        new(row.GetInt64(0), row.GetInt64(1), row.GetInt64(2), row.GetInt64(3), row.GetInt64(4));

    // A value of nothing but padding equals no stored value. It must not fall away and leave everything selected.
    private static string? Key(string? value) => value is null ? null : StorableValue.Of(value) ?? "";

    private void Flush(StoredInstance instance)
    {
        using FileStream file = instance.OpenRead();
        resources.FlushFileAndNames(layout.Relative(file.Name));
    }

    private Task<List<StoredInstance>> ReadPageAsync(InstanceFilter filter, int count, CancellationToken cancellationToken)
    {
        var where = new SqlConditions();
        where.AddUnlessNull("instance.id >", filter.After);
        where.AddUnlessNull("association_id =", filter.AssociationId?.ToString("N"));
        where.AddUnlessNull("calling_ae =", Key(filter.CallingAe));
        where.AddUnlessNull("patient_id =", Key(filter.PatientId));
        where.AddUnlessNull($"{InstanceRows.PatientKey} =", Key(filter.PatientKey));
        where.AddUnlessNull("study_instance_uid =", Key(filter.StudyInstanceUid));
        where.AddUnlessNull("series_instance_uid =", Key(filter.SeriesInstanceUid));
        where.AddUnlessNull("sop_instance_uid =", Key(filter.SopInstanceUid));
        string sql = $"{InstanceRows.Select}{where} ORDER BY instance.id LIMIT {count}";
        return database.QueryAsync(sql, where.Values, row => InstanceRows.Read(row, layout), cancellationToken);
    }
}
