using System.Text;
using Microsoft.Extensions.Logging;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>The scheduled steps in a folder. Each query lists the folder, and reads the files that have changed.</summary>
internal sealed class WorklistFolder(string folder, ReadOptions options, ILogger logger)
{
    private const int MaxFileLength = 64 << 20;

    private static readonly EnumerationOptions Deep = new() { RecurseSubdirectories = true, MaxRecursionDepth = 8 };

    private readonly Lock _gate = new();
    private readonly string _root = Path.GetFullPath(folder);
    private Dictionary<string, Entry> _files = [];

    /// <summary>
    /// One data set for each step. As with dcmtk, a subfolder that bears the called title is that title's whole worklist.
    /// </summary>
    /// <exception cref="IOException">The folder cannot be listed.</exception>
    public IReadOnlyList<DataSet> Read(string calledAe)
    {
        lock (_gate)
        {
            var root = new DirectoryInfo(_root);
            _files = root.EnumerateFiles("*", Deep)
                .Where(file => file.Extension.ToUpperInvariant() is ".WL" or ".DCM" or ".JSON")
                .ToDictionary(file => file.FullName, Current);
            string prefix = root.EnumerateDirectories().FirstOrDefault(own => own.Name == calledAe)?.FullName + Path.DirectorySeparatorChar;
            return [.. _files.Where(file => prefix.Length == 1 || file.Key.StartsWith(prefix, StringComparison.Ordinal))
                .OrderBy(file => file.Key, StringComparer.Ordinal)
                .SelectMany(file => file.Value.Steps)];
        }
    }

    /// <summary>Reads the files ahead of the first query, so that the log names their faults while someone is watching it.</summary>
    public void Check()
    {
        try
        {
            Read("");
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            logger.Warn($"The worklist folder cannot be read: {e.Message}");
        }
    }

    private static string Which(int[] numbers, int total) => numbers switch
    {
        _ when total == 1 => "",
        [var only] => $", order {only}",
        _ => $", order {numbers[0]} and {numbers.Length - 1} more",
    };

    private Entry Current(FileInfo listed)
    {
        (long Length, DateTime Written) version = default;
        _files.TryGetValue(listed.FullName, out Entry? known);
        try
        {
            var file = (FileInfo?)listed.ResolveLinkTarget(returnFinalTarget: true) ?? listed;
            version = (file.Length, file.LastWriteTimeUtc);
            return known is { Fault: null } && known.Version == version ? known : new Entry(version, Load(listed, file.Length), null);
        }
        catch (Exception e) when (e is DicomFormatException or IOException or UnauthorizedAccessException)
        {
            // It is tried again at each query, as mending its permissions changes neither its length nor its time.
            if (known?.Fault != e.Message)
            {
                logger.WorklistFileSkipped(listed.FullName, e.Message);
            }

            return new Entry(version, [], e.Message);
        }
    }

    private DataSet[] Load(FileInfo file, long length)
    {
        if (length is 0 or > MaxFileLength)
        {
            throw new DicomFormatException(length == 0 ? "It is empty." : $"It is larger than {MaxFileLength >> 20} MiB.");
        }

        IReadOnlyList<DataSet> typed = file.Extension.Equals(".json", StringComparison.OrdinalIgnoreCase)
            ? DicomJson.Parse(TextOf(file.FullName))
            : [ReadDicom(file.FullName)];
        WorklistOrder[] orders = [.. typed.Select(order => new WorklistOrder(order))];
        ILookup<string, int> numbersByProblem = orders.SelectMany((order, i) => order.Problems.Select(problem => (problem, number: i + 1)))
            .ToLookup(found => found.problem, found => found.number);
        foreach (IGrouping<string, int> numbers in numbersByProblem)
        {
            logger.WorklistOrderFlawed(file.FullName, Which([.. numbers], orders.Length), numbers.Key);
        }

        return [.. orders.SelectMany(order => order.Steps)];
    }

    private DataSet ReadDicom(string path)
    {
        var file = DicomFile.Open(path, options with { MaxInflatedBytes = MaxFileLength });
        if (file.RepairWarning is not null)
        {
            logger.WorklistOrderFlawed(path, "", string.Join(' ', file.Warnings));
        }

        return file.ReadDataSet();
    }

    private string TextOf(string path)
    {
        // JSON starts with an ASCII character, which gives away UTF-16 even without a byte order mark.
        byte[] bytes = File.ReadAllBytes(path);
        Encoding? unicode = bytes switch
        {
            [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
            _ => System.Text.Unicode.Utf8.IsValid(bytes) ? Encoding.UTF8 : null,
        };
        if (unicode is null && options.FallbackCharacterSet == CharacterSet.Default)
        {
            logger.WorklistEncodingGuessed(path);
        }

        return unicode?.GetString(bytes).TrimStart('\uFEFF') ?? options.FallbackCharacterSet.Decode(bytes, Vr.UT);
    }

    private sealed record Entry((long Length, DateTime Written) Version, DataSet[] Steps, string? Fault);
}
