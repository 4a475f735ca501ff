using System.Globalization;
using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>Makes phantom studies of invented patients.</summary>
public static class Simulator
{
    /// <summary>Lists the instances. Their content is made only when it is asked for.</summary>
    /// <exception cref="ArgumentException">The options have <see cref="SimulationOptions.Problems"/>.</exception>
    public static IReadOnlyList<SimulatedInstance> Plan(SimulationOptions options)
    {
        if (options.Problems().FirstOrDefault() is { } problem)
        {
            throw new ArgumentException(problem, nameof(options));
        }

        var random = new SeededRandom((ulong)(options.Seed ?? Random.Shared.NextInt64()));
        var instances = new List<SimulatedInstance>(options.Count);
        for (int index = 0; index < options.Studies; index++)
        {
            int studiesLeft = options.Studies - index;
            int count = (options.Count - instances.Count) / studiesLeft;
            var study = new SimulatedStudy(options, random.For(index), count);
            for (int i = 0; i < count; i++)
            {
                instances.Add(new SimulatedInstance(study, i, number: instances.Count + 1));
            }
        }

        return instances;
    }

    /// <summary>Writes the instances as IM000001 and on, after any such files that the folder already has. Returns their paths.</summary>
    public static async Task<IReadOnlyList<string>> WriteAsync(
        SimulationOptions options, string folder, CancellationToken cancellationToken = default)
    {
        IReadOnlyList<SimulatedInstance> instances = Plan(options);
        long number = HighestNumberIn(Directory.CreateDirectory(folder));
        var paths = new List<string>();
        foreach (SimulatedInstance instance in instances)
        {
            cancellationToken.ThrowIfCancellationRequested();
            number++;
            string path = Path.Combine(folder, SimulatedInstance.NameOf(number));
            await WriteNewAsync(path, instance.Create());
            paths.Add(path);
        }

        return paths;
    }

    private static int HighestNumberIn(DirectoryInfo folder)
    {
        int highest = 0;
        foreach (FileSystemInfo entry in folder.EnumerateFileSystemInfos(SimulatedInstance.NamePrefix + "*"))
        {
            ReadOnlySpan<char> digits = entry.Name.AsSpan(SimulatedInstance.NamePrefix.Length);
            if (int.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out int number))
            {
                highest = Math.Max(highest, number);
            }
        }

        return highest;
    }

    /// <summary>Never replaces a file, and leaves no part of one behind if the disk fails.</summary>
    private static async Task WriteNewAsync(string path, DataSet dataSet)
    {
        var file = new FileStream(path, FileMode.CreateNew, FileAccess.Write, FileShare.None, bufferSize: 0);
        try
        {
            await using (file)
            {
                await DicomFile.WriteAsync(file, dataSet);
            }
        }
        catch (IOException)
        {
            File.Delete(path);
            throw;
        }
    }
}
