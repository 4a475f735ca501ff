using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>The performed procedure steps of a store: one Part 10 file each, named by its UID, in the folder <c>mpps</c>.</summary>
public sealed class ProcedureSteps(string store)
{
    private const int LockAttempts = 1000;

    private readonly string _folder = Path.Combine(Path.GetFullPath(store), "mpps");

    /// <summary>The files, in no order. A server may be adding to them.</summary>
    public IEnumerable<string> Files() => Directory.Exists(_folder) ? Directory.EnumerateFiles(_folder, "*.dcm") : [];

    /// <summary>
    /// The files of the steps that served no other studies than these. A step that may as well be another patient's is not among
    /// them, nor is one that cannot be read.
    /// </summary>
    public async Task<IReadOnlyList<string>> FindAsync(
        StudyReader index, IEnumerable<StoredStudy> studies, CancellationToken cancellationToken)
    {
        ILookup<string, string> patientsOf = studies.ToLookup(study => study.StudyInstanceUid, study => study.PatientKey);
        var found = new List<string>();
        foreach (string path in patientsOf.Count == 0 ? [] : Files())
        {
            if (TryRead(path) is not { } step || StudyUidsOf(step) is not [_, ..] uids || !uids.All(patientsOf.Contains))
            {
                continue;
            }

            bool onlyThese = true;
            foreach (string uid in uids)
            {
                IReadOnlyList<StoredStudy> served = await index.OfPatientAsync(uid, step, cancellationToken);
                onlyThese &= served.Count > 0 && served.All(study => patientsOf[uid].Contains(study.PatientKey));
            }

            if (onlyThese)
            {
                found.Add(path);
            }
        }

        return found;
    }

    /// <summary>Deletes what <see cref="FindAsync"/> has found.</summary>
    public async Task DeleteAsync(IReadOnlyList<string> files, CancellationToken cancellationToken)
    {
        if (files.Count > 0)
        {
            // An update under way would else write its step back.
            using IDisposable held = await LockAsync(cancellationToken);
            files.ToList().ForEach(File.Delete);
            DurableFiles.FlushFolder(_folder);
        }
    }

    /// <summary>
    /// Deletes the steps that name no other pairs of study UID and Patient ID than these, and returns how many. Where patients can
    /// share an ID, or have none, use <see cref="FindAsync"/>.
    /// </summary>
    public async Task<int> DeleteAsync(IEnumerable<StudyKey> studies, bool dryRun, CancellationToken cancellationToken)
    {
        HashSet<StudyKey> deleted = [.. studies];
        bool NamesOnlyThese(DataSet step) => StudyUidsOf(step) is [_, ..] uids
            && uids.All(uid => deleted.Contains(new StudyKey(uid, step.GetString(Tags.PatientID) ?? "")));

        string[] files = [.. Files().Where(path => TryRead(path) is { } step && NamesOnlyThese(step))];
        if (!dryRun)
        {
            await DeleteAsync(files, cancellationToken);
        }

        return files.Length;
    }

    /// <summary>Digits and dots are safe in a file name. Leading zeros, which devices do write, are let pass.</summary>
    internal static bool IsUsable(string uid) =>
        uid.Length <= Uid.MaxLength && uid.Split('.').All(part => part.Length > 0 && part.All(char.IsAsciiDigit));

    /// <summary>Keeps out other requests, also those of other servers on this store, until it is disposed.</summary>
    internal async Task<IDisposable> LockAsync(CancellationToken cancellationToken)
    {
        Directory.CreateDirectory(_folder);
        for (int attempt = 1; ; attempt++)
        {
            try
            {
                return File.OpenHandle(Path.Combine(_folder, "lock"), FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
            }
            catch (IOException) when (attempt < LockAttempts && File.Exists(Path.Combine(_folder, "lock")))
            {
                await Task.Delay(Math.Min(attempt, 20), cancellationToken);
            }
        }
    }

    internal DataSet? Read(string uid, ReadOptions options) =>
        File.Exists(PathOf(uid)) ? DicomFile.Open(PathOf(uid), options).ReadDataSet() : null;

    /// <summary>Returns once the step would survive a power cut. Call it under <see cref="LockAsync"/>.</summary>
    internal void Write(string uid, DataSet step, string callingAe)
    {
        var meta = new FileMeta(Uids.ModalityPerformedProcedureStep, uid, TransferSyntax.ExplicitLittle) { SendingAeTitle = callingAe };
        step.Set(Tags.SOPClassUID, meta.SopClassUid).Set(Tags.SOPInstanceUID, uid);
        DurableFiles.Replace(PathOf(uid), [.. meta.ToBytes(), .. DataSetWriter.ToBytes(step, meta.TransferSyntax)]);
    }

    private static string[] StudyUidsOf(DataSet step) =>
        [.. step.GetItems(Tags.ScheduledStepAttributesSequence).Select(order => order.GetString(Tags.StudyInstanceUID) ?? "")];

    private static DataSet? TryRead(string path)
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

    private string PathOf(string uid) => Path.Combine(_folder, uid + ".dcm");
}
