using MiniPacs.Dicom;

namespace MiniPacs.Client;

/// <summary>The files under some paths, sorted into those that can be sent and those that cannot.</summary>
/// <param name="Objects">In the order of the paths, and by name within a folder.</param>
/// <param name="Others">Skipped or failed, each with its reason.</param>
public sealed record FileSelection(IReadOnlyList<OutgoingObject> Objects, IReadOnlyList<SendResult> Others)
{
    // Up to this many files are examined sooner than threads could be started for them.
    private const int MaxFilesOnOneThread = 32;

    /// <summary>
    /// Looks at each file, and through each folder and its subfolders. What is not DICOM is a failure only if it was named.
    /// </summary>
    /// <param name="paths">Files and folders.</param>
    /// <param name="reading">May give a character set for the files that declare none.</param>
    /// <param name="cancellationToken">Stops the examination of many files.</param>
    public static FileSelection Scan(IEnumerable<string> paths, ReadOptions? reading = null, CancellationToken cancellationToken = default)
    {
        reading ??= ReadOptions.Default;
        List<Candidate> candidates = [.. paths.SelectMany(CandidatesAt)];
        List<Candidate> toExamine = candidates.FindAll(candidate => candidate.Result is null);
        if (toExamine.Count > MaxFilesOnOneThread)
        {
            var parallel = new ParallelOptions { CancellationToken = cancellationToken };
            Parallel.ForEach(toExamine, parallel, candidate => Examine(candidate, reading));
        }
        else
        {
            foreach (Candidate candidate in toExamine)
            {
                Examine(candidate, reading);
            }
        }

        OutgoingObject[] objects = [.. candidates.Select(candidate => candidate.Source).OfType<OutgoingObject>()];
        WarnOfSharedUids(objects);
        return new FileSelection(objects, [.. candidates.Select(candidate => candidate.Result).OfType<SendResult>()]);
    }

    private static IEnumerable<Candidate> CandidatesAt(string path)
    {
        if (!Directory.Exists(path))
        {
            yield return new Candidate(path, isNamed: true);
            yield break;
        }

        foreach ((string file, Exception? error) in FileTree.List(path, recurse: true))
        {
            var candidate = new Candidate(file, isNamed: false);
            if (error is not null)
            {
                candidate.LeaveOut(SendOutcome.Failed, Explain(error));
            }

            yield return candidate;
        }
    }

    private static void Examine(Candidate candidate, ReadOptions reading)
    {
        try
        {
            if (!FileTree.HasContent(candidate.Path))
            {
                candidate.LeaveOutAsNotDicom("Not a DICOM file: it is empty, or not a regular file.");
                return;
            }

            DicomFile file = DicomFile.Open(candidate.Path, reading);
            if (file.IsDirectory)
            {
                candidate.LeaveOut(SendOutcome.Skipped, "A DICOMDIR only lists the files in its folder, and is not sent.");
                return;
            }

            candidate.Source = OutgoingObject.FromFile(file);
        }
        catch (DicomFormatException e) when (e.Fault == DicomFault.NotDicom)
        {
            candidate.LeaveOutAsNotDicom(e.Message);
        }
        catch (Exception e) when (e is DicomFormatException or IOException or UnauthorizedAccessException or ArgumentException)
        {
            candidate.LeaveOut(SendOutcome.Failed, Explain(e));
        }
    }

    private static void WarnOfSharedUids(OutgoingObject[] objects)
    {
        var firstPathByUid = new Dictionary<string, string>();
        foreach (OutgoingObject source in objects)
        {
            if (!firstPathByUid.TryAdd(source.SopInstanceUid, source.Name))
            {
                string first = firstPathByUid[source.SopInstanceUid];
                source.Warnings = [.. source.Warnings, $"It has the SOP Instance UID of {first}, so the peer will keep only one of them."];
            }
        }
    }

    private static string Explain(Exception error) => error switch
    {
        FileNotFoundException or DirectoryNotFoundException or ArgumentException => "No such file or folder.",
        UnauthorizedAccessException => "Permission to read it is denied.",
        _ => error.Message,
    };

    /// <summary>A file, which ends up with either a source to send or a result that says why not.</summary>
    private sealed class Candidate(string path, bool isNamed)
    {
        public string Path => path;

        public OutgoingObject? Source { get; set; }

        public SendResult? Result { get; private set; }

        public void LeaveOut(SendOutcome outcome, string reason) => Result = new SendResult(path, outcome, reason);

        public void LeaveOutAsNotDicom(string reason) => LeaveOut(isNamed ? SendOutcome.Failed : SendOutcome.Skipped, reason);
    }
}
