using MiniPacs.Dicom;

namespace MiniPacs.Client;

/// <summary>The files under some paths, sorted into those that can be sent and those that cannot.</summary>
/// <param name="Objects">In the order of the paths, and by name within a folder.</param>
/// <param name="Others">Skipped or failed, each with its reason.</param>
public sealed record FileSelection(IReadOnlyList<OutgoingObject> Objects, IReadOnlyList<SendResult> Others)
{
    /// <summary>
    /// Looks at each file, and through each folder and its subfolders. What is not DICOM is a failure only if it was named.
    /// </summary>
    public static FileSelection Scan(IEnumerable<string> paths, CancellationToken cancellationToken = default) =>
        Scan(paths, ReadOptions.Default, cancellationToken);

    /// <summary>The same, with a fallback character set for the files that declare none.</summary>
    public static FileSelection Scan(IEnumerable<string> paths, ReadOptions options, CancellationToken cancellationToken = default)
    {
        var entries = new List<Entry>();
        foreach (string path in paths)
        {
            bool isFolder = Directory.Exists(path);
            foreach ((string file, Exception? error) in isFolder ? FileTree.List(path, recurse: true) : [(path, null)])
            {
                entries.Add(new Entry(file, !isFolder) { Result = error is null ? null : new(file, SendOutcome.Failed, Explain(error)) });
            }
        }

        if (entries.Count > 32)
        {
            Parallel.ForEach(entries, new ParallelOptions { CancellationToken = cancellationToken }, entry => Examine(entry, options));
        }
        else
        {
            entries.ForEach(entry => Examine(entry, options));
        }

        WarnOfSharedUids(entries);
        return new([.. entries.Select(entry => entry.Source).OfType<OutgoingObject>()],
            [.. entries.Select(entry => entry.Result).OfType<SendResult>()]);
    }

    private static void WarnOfSharedUids(List<Entry> entries)
    {
        var firstOf = new Dictionary<string, string>();
        foreach (Entry entry in entries)
        {
            if (entry.Source is { } source && !firstOf.TryAdd(source.SopInstanceUid, entry.Path))
            {
                string first = firstOf[source.SopInstanceUid];
                source.Warnings = [.. source.Warnings, $"It has the SOP Instance UID of {first}, so the peer will keep only one of them."];
            }
        }
    }

    private static void Examine(Entry entry, ReadOptions options)
    {
        SendOutcome ifNotDicom = entry.IsNamed ? SendOutcome.Failed : SendOutcome.Skipped;
        try
        {
            if (entry.Result is not null)
            {
                return;
            }

            if (!FileTree.HasContent(entry.Path))
            {
                entry.Result = new(entry.Path, ifNotDicom, "Not a DICOM file: it is empty, or not a regular file.");
                return;
            }

            DicomFile file = DicomFile.Open(entry.Path, options);
            entry.Source = file.IsDirectory ? null : OutgoingObject.FromFile(file);
            entry.Result = file.IsDirectory
                ? new(entry.Path, SendOutcome.Skipped, "A DICOMDIR only lists the files in its folder, and is not sent.")
                : null;
        }
        catch (DicomFormatException e)
        {
            entry.Result = new(entry.Path, e.Fault == DicomFault.NotDicom ? ifNotDicom : SendOutcome.Failed, e.Message);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            entry.Result = new(entry.Path, SendOutcome.Failed, Explain(e));
        }
    }

    private static string Explain(Exception error) => error switch
    {
        FileNotFoundException or DirectoryNotFoundException or ArgumentException => "No such file or folder.",
        UnauthorizedAccessException => "Permission to read it is denied.",
        _ => error.Message,
    };

    private sealed record Entry(string Path, bool IsNamed)
    {
        public OutgoingObject? Source { get; set; }

        public SendResult? Result { get; set; }
    }
}
