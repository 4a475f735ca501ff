namespace MiniPacs.Archive;

/// <summary>A file in <c>aside</c>: a version of an instance that was replaced, or that was not let in.</summary>
/// <param name="Version">The file and what it holds. Its cursor is 0.</param>
/// <param name="Current">The instance that has its SOP Instance UID now, if any.</param>
public sealed record AsideVersion(StoredInstance Version, StoredInstance? Current)
{
    /// <summary>Its file's name without the extension.</summary>
    public string Name => Path.GetFileNameWithoutExtension(Version.Path);

    /// <summary>The current instance has these very bytes, as it has after a restore.</summary>
    public bool IsCurrent => Current?.Checksum == Version.Checksum && Current.TransferSyntaxUid == Version.TransferSyntaxUid;

    /// <summary>Restoring it would take the UID from an instance of another patient and another study.</summary>
    public bool IsUnrelated =>
        Current is not null && InstanceVersions.AreUnrelated(Current, Version.PatientKey, Version.StudyInstanceUid);
}

/// <summary>Lists and restores the versions in <c>aside</c>, which the index does not know.</summary>
internal static class AsideVersions
{
    /// <summary>In the order of their arrival. A file that cannot be parsed is left for <c>verify</c> to report.</summary>
    public static async Task<List<AsideVersion>> ListAsync(
        DicomArchive archive, Func<StoredInstance, bool> wanted, CancellationToken cancellationToken)
    {
        StoreLayout layout = archive.Resources.Layout;
        var found = new List<AsideVersion>();
        foreach (string path in layout.FilesUnder(StoreLayout.Aside))
        {
            cancellationToken.ThrowIfCancellationRequested();
            StoredInstance? version = ReadVersion(layout, path);
            if (version is not null && wanted(version))
            {
                StoredInstance? current = await archive.Instances.GetAsync(version.SopInstanceUid, cancellationToken);
                found.Add(new AsideVersion(version, current));
            }
        }

        return [.. found.OrderBy(aside => aside.Version.ReceivedAt)];
    }

    /// <summary>
    /// Stores the version again, as if its sender had sent it once more. Its file stays in <c>aside</c>: a server may be setting the
    /// same bytes aside under that name at this moment.
    /// </summary>
    public static async Task<IngestResult> RestoreAsync(DicomArchive archive, StoredInstance version, CancellationToken cancellationToken)
    {
        ArchiveResources resources = archive.Resources;
        StoredFile file = StoredFile.Check(version.Path, version.Checksum, cancellationToken);
        if (file.State != FileState.Intact)
        {
            throw new ArchiveException($"'{version.Path}' cannot be restored: {file.Detail} Take it from a backup.");
        }

        string path = resources.Layout.Relative(version.Path);
        string message = $"Restored instance {version.SopInstanceUid} of study {version.StudyInstanceUid} from {path}.";
        AssociationRecord entry = MaintenanceRecord.EntryFor(resources.Options, AssociationOutcome.Restored, message);
        var request = new IngestRequest(version.SopClassUid, version.SopInstanceUid, version.TransferSyntaxUid)
        {
            CallingAe = version.CallingAe,
            AssociationId = entry.Id,
            Restoring = file.Header,
        };
        using IncomingInstance incoming = archive.BeginIngest(request);
        await using (Stream stored = archive.Instances.OpenChecked(version))
        {
            // The stream cannot seek, so the header is skipped by reading it.
            await stored.ReadExactlyAsync(new byte[version.DataSetOffset], cancellationToken);
            await incoming.WriteAsync(stored, cancellationToken);
        }

        IngestResult result = await incoming.CommitAsync();
        if (result.Outcome is IngestOutcome.Stored or IngestOutcome.Replaced)
        {
            await RecordAsync(resources, entry with { Warnings = result.Warnings });
        }

        return result;
    }

    /// <summary>Null unless the file holds an instance, and has the name that the archive would give it.</summary>
    private static StoredInstance? ReadVersion(StoreLayout layout, string path)
    {
        IndexEntry? entry = ScannedFile.ReadEntry(layout, path);
        if (entry is not { SopInstanceUid: not null, SopClassUid: not null })
        {
            return null;
        }

        StoredInstance version = entry.ToInstance(layout);
        return version.AsidePath == path ? version : null;
    }

    private static async Task RecordAsync(ArchiveResources resources, AssociationRecord entry)
    {
        await resources.Index.WriteAsync(session => JournalRows.Write(session, resources.Layout, entry));
        long flushes = await resources.Index.FlushAsync();
        new MaintenanceRecord(entry, DeletedInstances: [], LatestCursor: 0).Write(resources, flushes);
    }
}
