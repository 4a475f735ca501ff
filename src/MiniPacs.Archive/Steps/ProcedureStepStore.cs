using MiniPacs.Dicom;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>The performed procedure steps of an archive: one Part 10 file each, named by its UID, in the folder <c>mpps</c>.</summary>
/// <param name="store">The archive's folder.</param>
public sealed class ProcedureStepStore(string store)
{
    private static readonly TimeSpan LockTimeout = TimeSpan.FromSeconds(20);

    // The lock admits one writer at a time, so one temporary name does for all, and crashes leave at most one such file.
    private static readonly AtomicWriteOptions Replacing = new() { Overwrite = true, Durable = true, TemporaryName = "incoming.tmp" };

    private readonly string folder = Path.Combine(Path.GetFullPath(store), "mpps");

    /// <summary>The Study Instance UID of each order that a step was performed for. It is null for an order that lacks one.</summary>
    public static IEnumerable<string?> StudyUidsOf(DataSet step) =>
        step.GetItems(Tags.ScheduledStepAttributesSequence).Select(order => order.GetString(Tags.StudyInstanceUID));

    /// <summary>The step in one of <see cref="Files"/>, or null if it cannot be read.</summary>
    public static DataSet? TryRead(string path)
    {
        try
        {
            return DicomFile.Open(path).ReadDataSet();
        }
        catch (Exception e) when (e is DicomFormatException or IOException)
        {
            return null;
        }
    }

    /// <summary>The files, in no order. A server may be adding to them.</summary>
    public IEnumerable<string> Files() => Directory.Exists(folder) ? Directory.EnumerateFiles(folder, "*.dcm") : [];

    /// <summary>Keeps out other requests, also those of other servers on this archive, until it is disposed.</summary>
    public async Task<IDisposable> LockAsync(CancellationToken cancellationToken)
    {
        Directory.CreateDirectory(folder);
        string path = Path.Combine(folder, "lock");
        FileLock? held = await FileLock.WaitExclusiveAsync(path, LockTimeout, cancellationToken);
        if (held is null)
        {
            throw new IOException($"The lock '{path}' has been held by another process for {LockTimeout.TotalSeconds} s.");
        }

        return held;
    }

    /// <summary>Null if there is no such step.</summary>
    public DataSet? Read(string uid, ReadOptions options)
    {
        string path = PathOf(uid);
        return File.Exists(path) ? DicomFile.Open(path, options).ReadDataSet() : null;
    }

    /// <summary>Returns once the step would survive a power cut. Call it under <see cref="LockAsync"/>.</summary>
    public void Write(string uid, DataSet step, string callingAe)
    {
        var meta = new FileMeta(Uids.ModalityPerformedProcedureStep, uid, TransferSyntax.ExplicitLittle) { SendingAeTitle = callingAe };
        step.Set(Tags.SOPClassUID, meta.SopClassUid).Set(Tags.SOPInstanceUID, uid);
        AtomicFile.Write(PathOf(uid), [.. meta.ToBytes(), .. DataSetWriter.ToBytes(step, meta.TransferSyntax)], Replacing);
    }

    /// <summary>Deletes some of <see cref="Files"/>. It takes the lock, as an update under way would else write its step back.</summary>
    public async Task DeleteAsync(IReadOnlyList<string> files, CancellationToken cancellationToken)
    {
        if (files.Count == 0)
        {
            return;
        }

        using IDisposable held = await LockAsync(cancellationToken);
        foreach (string path in files)
        {
            File.Delete(path);
        }

        DiskFlush.Folder(folder);
    }

    private string PathOf(string uid)
    {
        // A peer chose the UID, and it becomes a file name.
        if (!Uid.IsValidIgnoringLeadingZeros(uid))
        {
            throw new ArgumentException("A procedure step's UID must be digits and dots.", nameof(uid));
        }

        return Path.Combine(folder, uid + ".dcm");
    }
}
