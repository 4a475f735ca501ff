namespace MiniPacs.Dicom;

/// <summary>
/// Checks a data set as it passes, in pieces of any size and in flat memory, and picks up chosen attributes. Both methods throw
/// <see cref="DicomFormatException"/>, after which the scanner cannot be used again.
/// </summary>
public sealed class DataSetScanner : IDisposable
{
    private readonly DataSetBuilder builder;
    private readonly PushInflater? inflater;
    private long bytesFed;

    /// <param name="syntax">The negotiated or declared syntax.</param>
    /// <param name="capture">Top-level tags to keep. Specific Character Set is always kept.</param>
    /// <param name="options">Limits, and the fallback character set.</param>
    public DataSetScanner(TransferSyntax syntax, IReadOnlySet<Tag> capture, ReadOptions? options = null)
        : this(syntax, options ?? ReadOptions.Default, new ScanPlan { Wanted = capture })
    {
    }

    internal DataSetScanner(TransferSyntax syntax, ReadOptions options, ScanPlan plan)
    {
        builder = new DataSetBuilder(syntax, Defects, options) { Wanted = plan.Wanted, Source = plan.Source };
        long total = syntax.IsDeflated ? long.MaxValue : plan.Length;
        Parser = plan.IsLiteral
            ? new LiteralParser(syntax, builder, Defects, options, plan with { Length = total })
            : new DataSetParser(syntax, builder, Defects, options) { StopAt = plan.StopAt, TotalLength = total };
        inflater = syntax.IsDeflated ? new PushInflater(Parser, options.MaxInflatedBytes) : null;
    }

    /// <summary>What was tolerated, one sentence for each kind of defect. They hold no attribute's value.</summary>
    public IReadOnlyList<string> Warnings => Defects.Warnings;

    /// <summary>Whether a slip was corrected. <see cref="DicomFile"/>, which can read twice, may then find other values.</summary>
    public bool HasCorrections => Defects.Has(Defect.Corrected);

    /// <summary>What has been captured so far, for use after a fault.</summary>
    internal DataSet Partial => builder.Finish();

    internal Defects Defects { get; } = new();

    internal IDataSetParser Parser { get; }

    internal bool HasFragments => builder.HasFragments;

    internal long Skippable => inflater is null ? Parser.Skippable : 0;

    public void Feed(ReadOnlySpan<byte> bytes)
    {
        bytesFed += bytes.Length;
        if (inflater is null)
        {
            Parser.Feed(bytes);
        }
        else
        {
            inflater.Feed(bytes);
        }
    }

    /// <summary>Checks that the data set is whole, and gives the captured attributes.</summary>
    public DataSet Complete()
    {
        inflater?.Complete();
        Parser.Complete();
        if (inflater is not null && !Parser.Stopped && bytesFed % 2 != 0)
        {
            Defects.Note(Defect.OddDeflateStream);
        }

        if (Parser.FirstTag is { IsCommandOrFileMeta: true } first)
        {
            Defects.Note(Defect.ForeignGroup, first);
        }

        return builder.Finish();
    }

    public void Dispose() => inflater?.Dispose();
}
