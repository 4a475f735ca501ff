using Microsoft.Win32.SafeHandles;

namespace MiniPacs.Dicom;

/// <summary>One pass over a file's meta header and data set, by <see cref="DataSetParser"/> or by <see cref="LiteralParser"/>.</summary>
internal sealed class FileReading
{
    private static readonly HashSet<Tag> IdentifyingTags =
        [Tags.SOPClassUID, Tags.SOPInstanceUID, Tags.StudyInstanceUID, Tags.SeriesInstanceUID, Tags.PatientID, Tags.IssuerOfPatientID];

    private FileReading(ReadRequest request, bool isLiteral)
    {
        (SafeFileHandle file, long length, ReadOptions options, IReadOnlySet<Tag> capture) = request;
        IsLiteral = isLiteral;
        (Meta, DataSetOffset) = FileScan.ReadMeta(file, request.MetaEnd, HeaderWarnings, isLiteral);
        Declared = DicomFile.DeclaredIn(Meta);
        if (Declared == TransferSyntax.Deflated && FileScan.IsPlainDataSet(file, DataSetOffset))
        {
            HeaderWarnings.Add("The data set is declared as deflated, but is not.");
            Declared = TransferSyntax.ExplicitLittle;
        }

        var plan = new ScanPlan { Wanted = capture, Length = length - DataSetOffset, IsLiteral = isLiteral };
        using var scanner = new DataSetScanner(Declared ?? TransferSyntax.ExplicitLittle, options, plan);
        try
        {
            Captured = FileScan.Run(scanner, file, DataSetOffset, length);
        }
        catch (DicomFormatException e)
            when (FileScan.IsBare(Meta, DataSetOffset) && !scanner.Partial.Contains(Tags.SOPClassUID))
        {
            throw FileScan.NotDicom(length, e);
        }

        Parser = scanner.Parser;
        Defects = scanner.Defects;
        HasFragments = scanner.HasFragments;
    }

    public bool IsLiteral { get; }

    public DataSet Meta { get; }

    public long DataSetOffset { get; }

    /// <summary>Null if the meta header names no syntax.</summary>
    public TransferSyntax? Declared { get; }

    public List<string> HeaderWarnings { get; } = [];

    public DataSet Captured { get; }

    public IDataSetParser Parser { get; }

    public Defects Defects { get; }

    public bool HasFragments { get; }

    /// <summary>The reading that counts. A file in which nothing has to be corrected is read only once.</summary>
    public static FileReading Of(SafeFileHandle file, long length, ReadOptions options, IReadOnlySet<Tag> capture)
    {
        var request = new ReadRequest(file, length, options, capture) { MetaEnd = length };
        try
        {
            return Choose(request);
        }
        catch (DicomFormatException)
        {
            if (TryAfterFirstMeta(request) is { } reading)
            {
                return reading;
            }

            throw;
        }
    }

    /// <summary>A peer may send a meta header as part of its data set. In an archive's file, that follows the archive's own.</summary>
    private static FileReading? TryAfterFirstMeta(ReadRequest request)
    {
        if (FileScan.FindSecondMeta(request.File) is not { } secondMeta)
        {
            return null;
        }

        return Try(() => Choose(request with { MetaEnd = secondMeta }));
    }

    /// <summary>The reading that corrects slips, unless that would lose or change an object which version 1.0 may have stored.</summary>
    private static FileReading Choose(ReadRequest request)
    {
        FileReading corrected;
        try
        {
            corrected = new FileReading(request, isLiteral: false);
        }
        catch (DicomFormatException refusal)
        {
            if (TryLiteral(request) is { } literal)
            {
                return literal.MarkInDoubt(refusal.Message);
            }

            throw;
        }

        return corrected.Defects.Has(Defect.Corrected) ? ChooseAfterCorrection(request, corrected) : corrected;
    }

    private static FileReading ChooseAfterCorrection(ReadRequest request, FileReading corrected)
    {
        if (TryLiteral(request) is not { } literal)
        {
            return corrected;
        }

        // If every length adds up once surplus delimiters are passed over, none of them was false.
        const Defect NestingDefects = Defect.StrayDelimiter | Defect.WrongLength | Defect.MissingDelimiter;
        bool lengthsAddUp = (literal.Defects.Found & Defect.Corrected) == Defect.StrayDelimiter;
        bool correctedOnlyNesting = !corrected.Defects.Has(Defect.Corrected & ~NestingDefects);
        if (lengthsAddUp && correctedOnlyNesting && corrected.Parser.UnencapsulatedLength is null)
        {
            return literal;
        }

        if (HasOtherLiteralIdentity(request with { Capture = IdentifyingTags }))
        {
            return literal.MarkInDoubt("The data set can be read in two ways, which differ in its UIDs or its patient.");
        }

        return corrected;
    }

    private static bool HasOtherLiteralIdentity(ReadRequest request)
    {
        DataSet literal = new FileReading(request, isLiteral: true).Captured;
        DataSet corrected = new FileReading(request, isLiteral: false).Captured;
        bool isObject = literal.Contains(Tags.SOPClassUID) && literal.Contains(Tags.SOPInstanceUID);
        return isObject && IdentifyingTags.Any(tag => literal.GetString(tag) != corrected.GetString(tag));
    }

    private static FileReading? TryLiteral(ReadRequest request) => Try(() => new FileReading(request, isLiteral: true));

    private static FileReading? Try(Func<FileReading> read)
    {
        try
        {
            return read();
        }
        catch (DicomFormatException)
        {
            return null;
        }
    }

    private FileReading MarkInDoubt(string cause)
    {
        Defects.Note(Defect.InDoubt, $"{cause} It is read with every length as stated, so some values may be wrong.");
        return this;
    }

    private sealed record ReadRequest(SafeFileHandle File, long Length, ReadOptions Options, IReadOnlySet<Tag> Capture)
    {
        /// <summary>Where the meta header ends at the latest.</summary>
        public long MetaEnd { get; init; }
    }
}
