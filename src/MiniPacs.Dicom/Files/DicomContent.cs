using Microsoft.Win32.SafeHandles;

namespace MiniPacs.Dicom;

/// <summary>A file's attributes, with large values and fragments left on disk. Those can be read until this is disposed.</summary>
public sealed class DicomContent : IDisposable
{
    private readonly SafeFileHandle file;
    private readonly DataSetSource source;

    internal DicomContent(SafeFileHandle file, DataSetSource source, DataSet dataSet, IReadOnlyList<string> warnings)
    {
        this.file = file;
        this.source = source;
        DataSet = dataSet;
        Warnings = warnings;
    }

    /// <summary>What was tolerated in the data set, including faults in values that opening the file does not look at.</summary>
    public IReadOnlyList<string> Warnings { get; }

    /// <summary>The caller's own copy, which it may change and pass to <see cref="DataSetWriter"/>.</summary>
    public DataSet DataSet { get; }

    public void Dispose()
    {
        source.Dispose();
        file.Dispose();
    }
}
