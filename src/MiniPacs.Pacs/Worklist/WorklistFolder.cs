using Microsoft.Extensions.Logging;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>The scheduled steps in a folder. Each query lists the folder, and reads the files that have changed.</summary>
internal sealed class WorklistFolder(string path, WorklistFileReader reader, ILogger logger)
{
    private static readonly EnumerationOptions WithSubfolders = new() { RecurseSubdirectories = true, MaxRecursionDepth = 8 };

    private readonly Lock gate = new();
    private readonly string fullPath = Path.GetFullPath(path);
    private Dictionary<string, CachedFile> files = [];

    /// <summary>
    /// One data set for each step. As with dcmtk, a subfolder that bears the called title is that title's whole worklist.
    /// </summary>
    /// <exception cref="IOException">The folder cannot be listed.</exception>
    public IReadOnlyList<DataSet> Read(string calledAe)
    {
        lock (gate)
        {
            var root = new DirectoryInfo(fullPath);
            files = root.EnumerateFiles("*", WithSubfolders).Where(IsWorklistFile).ToDictionary(file => file.FullName, Refresh);

            IEnumerable<string> served = files.Keys;
            DirectoryInfo? titleFolder = root.EnumerateDirectories().FirstOrDefault(folder => folder.Name == calledAe);
            if (titleFolder is not null)
            {
                string prefix = titleFolder.FullName + Path.DirectorySeparatorChar;
                served = served.Where(file => file.StartsWith(prefix, StringComparison.Ordinal));
            }

            return [.. served.Order(StringComparer.Ordinal).SelectMany(file => files[file].Steps)];
        }
    }

    private static bool IsWorklistFile(FileInfo file) => file.Extension.ToUpperInvariant() is ".WL" or ".DCM" or ".JSON";

    /// <summary>A file with a fault is tried at each query, as mending its permissions changes neither its length nor its time.</summary>
    private CachedFile Refresh(FileInfo listed)
    {
        CachedFile? cached = files.GetValueOrDefault(listed.FullName);
        try
        {
            // For a link, it is the target's length and time that tell of a change.
            FileInfo target = (FileInfo?)listed.ResolveLinkTarget(returnFinalTarget: true) ?? listed;
            if (cached is { Fault: null } && cached.Length == target.Length && cached.Written == target.LastWriteTimeUtc)
            {
                return cached;
            }

            return new CachedFile(reader.ReadSteps(listed.FullName, target.Length))
            {
                Length = target.Length,
                Written = target.LastWriteTimeUtc,
            };
        }
        catch (Exception e) when (e is DicomFormatException or IOException or UnauthorizedAccessException)
        {
            // The log gets each line once, and not again for every query.
            if (cached?.Fault != e.Message)
            {
                logger.WorklistFileSkipped(listed.FullName, e.Message);
            }

            return new CachedFile(Steps: []) { Fault = e.Message };
        }
    }

    private sealed record CachedFile(DataSet[] Steps)
    {
        public long Length { get; init; }

        public DateTime Written { get; init; }

        /// <summary>What the log was told about a file that could not be read.</summary>
        public string? Fault { get; init; }
    }
}
