namespace MiniPacs.Dicom;

/// <summary>Reads a data set that is already in memory, such as a command or a query.</summary>
public static class DataSetReader
{
    /// <exception cref="DicomFormatException">The bytes are damaged, truncated or over a limit.</exception>
    public static DataSet Read(ReadOnlySpan<byte> bytes, TransferSyntax syntax, ReadOptions? options = null) =>
        Read(bytes, syntax, options, warn: null);

    /// <summary>Also tells <paramref name="warn"/> what was tolerated, such as text under no declared character set.</summary>
    /// <exception cref="DicomFormatException">The bytes are damaged, truncated or over a limit.</exception>
    public static DataSet Read(ReadOnlySpan<byte> bytes, TransferSyntax syntax, ReadOptions? options, Action<string>? warn)
    {
        options ??= ReadOptions.Default;
        options = options with { MaxInflatedBytes = options.MaxInflatedMessageBytes, MaxElements = options.MaxMessageElements };
        using var scanner = new DataSetScanner(syntax, options, new ScanPlan { Length = bytes.Length });
        scanner.Feed(bytes);
        DataSet dataSet = scanner.Complete();
        foreach (string warning in scanner.Warnings)
        {
            warn?.Invoke(warning);
        }

        return dataSet;
    }
}
