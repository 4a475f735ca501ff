using System.Globalization;
using System.Text.Json;

namespace MiniPacs.Archive;

/// <summary>
/// A deletion or a restore, as a file in <c>order</c>. Its journal entry thus outlives the index, and an index that has lost the
/// deletion can repeat it.
/// </summary>
/// <param name="Entry">As the journal has it.</param>
/// <param name="DeletedInstances">The SOP Instance UIDs that went.</param>
/// <param name="LatestCursor">An instance with a higher cursor arrived after the deletion.</param>
internal sealed record MaintenanceRecord(AssociationRecord Entry, IReadOnlyList<string> DeletedInstances, long LatestCursor)
{
    private const string Extension = ".json";

    /// <summary>The journal entry for something that this process's user has done to the archive.</summary>
    public static AssociationRecord EntryFor(ArchiveOptions options, string outcome, string message)
    {
        DateTimeOffset now = options.Clock.GetUtcNow();
        return new AssociationRecord(Guid.CreateVersion7(), now, Environment.MachineName)
        {
            EndedAt = now,
            Protocol = "maintenance",
            Outcome = outcome,
            Message = message,
            UserName = Environment.UserName,
        };
    }

    /// <summary>Those written after a count of flushes, oldest first. One that is damaged is passed over.</summary>
    public static IEnumerable<MaintenanceRecord> ReadAll(StoreLayout layout, long after)
    {
        foreach (string path in layout.FilesUnder(StoreLayout.Order).Where(path => path.EndsWith(Extension, StringComparison.Ordinal)))
        {
            if (FlushCountOf(path) <= after)
            {
                continue;
            }

            // Damage can leave JSON that is valid but lacks fields.
            MaintenanceRecord? record = Read(layout.Full(path));
            if (record is { Entry: not null, DeletedInstances: not null })
            {
                yield return record;
            }
        }
    }

    /// <summary>Writes the record to a new file, and flushes it.</summary>
    /// <param name="resources">The archive.</param>
    /// <param name="flushes">The index's count of flushes, by the flush that made the change durable.</param>
    public void Write(ArchiveResources resources, long flushes)
    {
        string folder = Directory.CreateDirectory(resources.Layout.Full(StoreLayout.Order)).FullName;
        string path = Path.Combine(folder, string.Create(CultureInfo.InvariantCulture, $"{flushes:D19}-{Entry.Id:N}{Extension}"));
        using (var file = new FileStream(path, FileMode.Create, FileAccess.Write, FileShare.Read, bufferSize: 0))
        {
            file.Write(JsonSerializer.SerializeToUtf8Bytes(this, JournalJson.Default.MaintenanceRecord));
            resources.FlushWith?.FlushFile(file.SafeFileHandle, path);
        }

        resources.FlushWith?.FlushFolder(folder);
    }

    private static long FlushCountOf(string path)
    {
        string prefix = Path.GetFileName(path).Split('-')[0];
        return long.TryParse(prefix, CultureInfo.InvariantCulture, out long count) ? count : 0;
    }

    private static MaintenanceRecord? Read(string path)
    {
        try
        {
            return JsonSerializer.Deserialize(File.ReadAllBytes(path), JournalJson.Default.MaintenanceRecord);
        }
        catch (JsonException)
        {
            return null;
        }
    }
}
