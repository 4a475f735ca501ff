using System.Globalization;
using MiniPacs.Client;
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

        var dice = new Dice((ulong)(options.Seed ?? Random.Shared.NextInt64()));
        var instances = new List<SimulatedInstance>(options.Count);
        for (int index = 0; index < options.Studies; index++)
        {
            int count = (options.Count - instances.Count) / (options.Studies - index);
            var study = new SimulatedStudy(options, dice.For(index), count);
            for (int i = 0; i < count; i++)
            {
                instances.Add(new SimulatedInstance(study, i, instances.Count + 1));
            }
        }

        return instances;
    }

    /// <summary>Writes the instances as IM000001 and on, after any such files that the folder already has. Returns their paths.</summary>
    public static async Task<IReadOnlyList<string>> WriteAsync(
        SimulationOptions options, string folder, CancellationToken cancellation = default)
    {
        IReadOnlyList<SimulatedInstance> instances = Plan(options);
        long number = Directory.CreateDirectory(folder).EnumerateFileSystemInfos("IM*")
            .Select(entry => int.TryParse(entry.Name.AsSpan(2), NumberStyles.None, CultureInfo.InvariantCulture, out int used) ? used : 0)
            .DefaultIfEmpty()
            .Max();
        var paths = new List<string>();
        foreach (SimulatedInstance instance in instances)
        {
            cancellation.ThrowIfCancellationRequested();
            paths.Add(Path.Combine(folder, SimulatedInstance.NameOf(++number)));
            await WriteNewAsync(paths[^1], instance.Create());
        }

        return paths;
    }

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

/// <summary>One planned instance.</summary>
public sealed class SimulatedInstance
{
    private readonly SimulatedStudy _study;
    private readonly int _index;
    private readonly int _number;

    internal SimulatedInstance(SimulatedStudy study, int index, int number) => (_study, _index, _number) = (study, index, number);

    /// <summary>IM000001 for the first.</summary>
    public string Name => NameOf(_number);

    public string SopClassUid => _study.Device.SopClassUid;

    public string SopInstanceUid => _study.InstanceUid(_index);

    public string SeriesInstanceUid => _study.SeriesUid;

    public string StudyInstanceUid => _study.StudyUid;

    internal SopReference Reference => new(SopClassUid, SopInstanceUid);

    public OutgoingObject ToOutgoing() => OutgoingObject.FromDataSet(Name, SopClassUid, SopInstanceUid, Create);

    /// <summary>Makes the data set anew, with native pixels. Any thread may call this.</summary>
    public DataSet Create() => _study.Create(_index);

    internal static string NameOf(long number) => $"IM{number:D6}";
}
