using Microsoft.Win32.SafeHandles;

namespace MiniPacs.Dicom;

/// <summary>
/// What is known of a DICOM file whose structure has been checked from end to end. It holds neither the content nor an open handle,
/// so thousands can be kept. The data set is believed over the meta header.
/// </summary>
public sealed class DicomFile
{
    private static readonly HashSet<Tag> SopUids = [Tags.SOPClassUID, Tags.SOPInstanceUID];

    private readonly List<string> warnings;
    private readonly TransferSyntax declaredSyntax;
    private readonly bool isLiteral;
    private readonly bool needsRewrite;
    private readonly bool guessesText;

    // An uncompressed syntax cannot hold fragments, so a data set that has them all the same can only be copied.
    private readonly bool canOnlyBeCopied;

    private DicomFile(string path, SafeFileHandle file, ReadOptions options, IReadOnlySet<Tag> capture)
    {
        Path = path;
        Options = options;
        Length = RandomAccess.GetLength(file);
        Modified = File.GetLastWriteTimeUtc(file);

        var reading = FileReading.Of(file, Length, options, capture);
        Meta = reading.Meta;
        DataSetOffset = reading.DataSetOffset;
        Captured = reading.Captured;
        warnings = reading.HeaderWarnings;
        isLiteral = reading.IsLiteral;
        declaredSyntax = reading.Declared ?? TransferSyntax.ExplicitLittle;
        guessesText = reading.Defects.Has(Defect.GuessedText);
        canOnlyBeCopied = reading.HasFragments && declaredSyntax.IsUncompressed;

        // Native pixels can go under the name of their real encoding. Any other syntax has to keep its name, and be encoded anew.
        bool isMisnamed = reading.Parser.Encoding != declaredSyntax;
        TransferSyntax = declaredSyntax.IsOnlyAnEncoding ? reading.Parser.Encoding : declaredSyntax;
        if (reading.Parser.UnencapsulatedLength is { } pixelLength && !isMisnamed && HoldsWholeImage(file, pixelLength))
        {
            TransferSyntax = TransferSyntax.ExplicitLittle;
        }

        Defect toRepair = DefectsToRepair();
        bool isInDoubt = reading.Defects.Has(Defect.InDoubt);
        if (reading.Defects.Has(toRepair) && (TransferSyntax.IsKnown || isInDoubt))
        {
            // Encoding a doubtful reading anew would hide the damage from the receiver.
            needsRewrite = !canOnlyBeCopied && !isInDoubt;
            string outcome = needsRewrite
                ? "An object was repaired as it was sent."
                : "An object was sent with defects that cannot be repaired.";
            RepairWarning = string.Join(' ', reading.Defects.WarningsOf(toRepair).Prepend(outcome));
        }

        AddDataSetWarnings(reading, isMisnamed);
        SopClassUid = SopUidOf(Tags.SOPClassUID, Tags.MediaStorageSOPClassUID);
        SopInstanceUid = SopUidOf(Tags.SOPInstanceUID, Tags.MediaStorageSOPInstanceUID);
    }

    public string Path { get; }

    public long Length { get; }

    /// <summary>When the file was last written, in UTC, as of opening it.</summary>
    public DateTime Modified { get; }

    /// <summary>Group 0002 as found; empty if the file has none.</summary>
    public DataSet Meta { get; }

    /// <summary>The SOP UIDs, and any other attributes that were asked for on opening.</summary>
    public DataSet Captured { get; }

    /// <summary>From the data set; null if it has none.</summary>
    public string? SopClassUid { get; }

    /// <summary>From the data set; null if it has none.</summary>
    public string? SopInstanceUid { get; }

    /// <summary>The real syntax, which is not always the one that the header names.</summary>
    public TransferSyntax TransferSyntax { get; }

    /// <summary>The options that it was opened with.</summary>
    public ReadOptions Options { get; }

    public long DataSetOffset { get; }

    public long DataSetLength => Length - DataSetOffset;

    /// <summary>True for a DICOMDIR, whatever it is called.</summary>
    public bool IsDirectory => (SopClassUid ?? Meta.GetString(Tags.MediaStorageSOPClassUID)) == Uids.MediaStorageDirectoryStorage;

    /// <summary>True if the bytes from <see cref="DataSetOffset"/> are not fit to be sent as they are.</summary>
    public bool NeedsRepair => needsRewrite || DataSetLength % 2 != 0;

    /// <summary>What a sender should warn of, if the data set has defects that are removed or cannot be; otherwise null.</summary>
    public string? RepairWarning { get; }

    /// <summary>What is wrong with the file but was tolerated.</summary>
    public IReadOnlyList<string> Warnings => warnings;

    /// <summary>Reads the headers of all attributes, seeking past their values.</summary>
    /// <param name="path">A file with or without preamble and meta header.</param>
    /// <param name="options">Limits, and the fallback character set.</param>
    /// <param name="capture">Top-level attributes to keep in <see cref="Captured"/>.</param>
    /// <exception cref="DicomFormatException">The file is not DICOM, or is truncated or damaged. The message leaves out the
    /// path.</exception>
    public static DicomFile Open(string path, ReadOptions? options = null, IEnumerable<Tag>? capture = null)
    {
        using SafeFileHandle file = OpenHandle(path);
        HashSet<Tag> wanted = capture is null ? SopUids : [.. SopUids, .. capture];
        return new DicomFile(path, file, options ?? ReadOptions.Default, wanted);
    }

    /// <summary>The meta header and the attributes that come before the damage, in a file that <see cref="Open"/> refuses.</summary>
    public static DicomContent Salvage(string path, out DataSet meta, ReadOptions? options = null)
    {
        SafeFileHandle file = OpenHandle(path);
        try
        {
            long length = RandomAccess.GetLength(file);
            (meta, long offset) = FileScan.ReadMeta(file, length, warnings: [], isLiteral: false);
            TransferSyntax syntax = DeclaredIn(meta) ?? TransferSyntax.ExplicitLittle;
            var source = new DataSetSource(file, offset, syntax.IsDeflated);
            var plan = new ScanPlan { Source = source, Length = length - offset };
            using var scanner = new DataSetScanner(syntax, options ?? ReadOptions.Default, plan);
            try
            {
                return new DicomContent(file, source, FileScan.Run(scanner, file, offset, length), scanner.Warnings);
            }
            catch (DicomFormatException)
            {
                return new DicomContent(file, source, scanner.Partial, scanner.Warnings);
            }
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    /// <summary>Writes a Part 10 file, in Explicit VR Little Endian unless told otherwise.</summary>
    public static async Task WriteAsync(
        Stream destination, DataSet dataSet, TransferSyntax? syntax = null, CancellationToken cancellationToken = default)
    {
        syntax ??= TransferSyntax.ExplicitLittle;
        var meta = new FileMeta(dataSet.GetString(Tags.SOPClassUID) ?? "", dataSet.GetString(Tags.SOPInstanceUID) ?? "", syntax);
        await destination.WriteAsync(meta.ToBytes(), cancellationToken);
        await DataSetWriter.WriteAsync(destination, dataSet, syntax, cancellationToken);
    }

    /// <summary>Creates or replaces a Part 10 file, in Explicit VR Little Endian unless told otherwise.</summary>
    public static async Task SaveAsync(
        string path, DataSet dataSet, TransferSyntax? syntax = null, CancellationToken cancellationToken = default)
    {
        await using FileStream stream = File.Create(path);
        await WriteAsync(stream, dataSet, syntax, cancellationToken);
    }

    /// <summary>Reads every attribute into memory, pixels included.</summary>
    public DataSet ReadDataSet()
    {
        using SafeFileHandle file = Reopen();
        return Read(file, new ScanPlan(), out _);
    }

    /// <summary>Reads the attributes that come before the pixels into memory.</summary>
    public DataSet ReadHeader()
    {
        using SafeFileHandle file = Reopen();
        return Read(file, new ScanPlan { StopAt = tag => tag.Group >= Tags.PixelData.Group }, out _);
    }

    /// <summary>Reads every attribute, leaving values and fragments of more than 16 KiB on disk.</summary>
    public DicomContent OpenContent()
    {
        SafeFileHandle file = Reopen();
        try
        {
            var source = new DataSetSource(file, DataSetOffset, TransferSyntax.IsDeflated);
            DataSet dataSet = Read(file, new ScanPlan { Source = source }, out IReadOnlyList<string> scanWarnings);
            dataSet.KeepsText = guessesText;
            return new DicomContent(file, source, dataSet, scanWarnings);
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    /// <summary>True for the real syntax, for the declared one under which an archive lists it, and among uncompressed ones.</summary>
    public bool CanWriteAs(TransferSyntax syntax) =>
        syntax == TransferSyntax || syntax == declaredSyntax || (syntax.IsUncompressed && TransferSyntax.IsUncompressed);

    /// <summary>Streams the data set in flat memory: byte for byte in its own syntax, unless it <see cref="NeedsRepair"/>.</summary>
    public async Task WriteDataSetAsync(Stream destination, TransferSyntax syntax, CancellationToken cancellationToken = default)
    {
        if (!CanWriteAs(syntax))
        {
            throw new DicomFormatException(DicomFault.CannotConvert, $"{TransferSyntax.Name} cannot be converted to {syntax.Name}.");
        }

        bool isCopied = syntax == TransferSyntax ? !needsRewrite : syntax == declaredSyntax && canOnlyBeCopied;
        if (!isCopied)
        {
            using DicomContent content = OpenContent();
            await DataSetWriter.WriteAsync(destination, content.DataSet, syntax, cancellationToken);
            return;
        }

        using SafeFileHandle file = Reopen();
        using var source = new DataSetSource(file, DataSetOffset, deflated: false);
        await new StoredValue(source, 0, DataSetLength, swapSize: 1).CopyToAsync(destination, cancellationToken);
        if (DataSetLength % 2 != 0)
        {
            await destination.WriteAsync(new byte[1], cancellationToken);
        }
    }

    internal static TransferSyntax? DeclaredIn(DataSet meta)
    {
        string? uid = meta.GetString(Tags.TransferSyntaxUID);
        return Uid.IsValid(uid) ? TransferSyntax.FromUid(uid) : null;
    }

    private static SafeFileHandle OpenHandle(string path)
    {
        SafeFileHandle file = File.OpenHandle(path, share: FileShare.ReadWrite | FileShare.Delete);
        try
        {
            // Asking for the length fails for whatever cannot seek.
            _ = RandomAccess.GetLength(file);
            return file;
        }
        catch (NotSupportedException e)
        {
            file.Dispose();
            throw new IOException("This is a pipe or a device. Save its content to a file first.", e);
        }
    }

    /// <summary>The kinds of defect for which this file is not sent as it is.</summary>
    private Defect DefectsToRepair()
    {
        Defect kinds = Defect.Structural;

        // A guessed character set is never declared, because the receiver may know better and could not tell it from a fact.
        if (!guessesText)
        {
            kinds |= Defect.Declaration;
        }

        bool canGoUnderRealSyntax = declaredSyntax.IsOnlyAnEncoding && !canOnlyBeCopied;
        if (!canGoUnderRealSyntax)
        {
            kinds |= Defect.WrongEncoding;
        }

        return kinds;
    }

    private void AddDataSetWarnings(FileReading reading, bool isMisnamed)
    {
        if (reading.Declared is null && Meta.Count > 0)
        {
            warnings.Add($"The meta header names no transfer syntax; the data set is encoded as {TransferSyntax.Name}.");
        }

        // Where nothing is declared, the parser's first warning is about the syntax that we assumed, which is no fault of the file.
        bool assumedWrongSyntax = reading.Declared is null && isMisnamed;
        warnings.AddRange(reading.Defects.Warnings.Skip(assumedWrongSyntax ? 1 : 0));
    }

    private SafeFileHandle Reopen()
    {
        SafeFileHandle file = OpenHandle(Path);
        if (RandomAccess.GetLength(file) == Length && File.GetLastWriteTimeUtc(file) == Modified)
        {
            return file;
        }

        file.Dispose();
        throw new IOException($"'{Path}' changed while it was in use. Try again when it is complete.");
    }

    private DataSet Read(SafeFileHandle file, ScanPlan plan, out IReadOnlyList<string> scanWarnings)
    {
        using var scanner = new DataSetScanner(TransferSyntax, Options, plan with { Length = DataSetLength, IsLiteral = isLiteral });
        DataSet dataSet = FileScan.Run(scanner, file, DataSetOffset, Length);
        scanWarnings = scanner.Warnings;
        while (dataSet.FirstOrDefault() is { Tag.IsCommandOrFileMeta: true } foreign)
        {
            dataSet.Remove(foreign.Tag);
        }

        return dataSet;
    }

    private bool HoldsWholeImage(SafeFileHandle file, uint pixelLength)
    {
        Tag[] factors = [Tags.Rows, Tags.Columns, Tags.BitsAllocated, Tags.SamplesPerPixel, Tags.NumberOfFrames];
        DataSet image = Read(file, new ScanPlan { Wanted = factors.ToHashSet() }, out _);
        double bits = factors.Aggregate(1.0, (product, tag) => product * (image.GetInt(tag) ?? 1));
        return image.Contains(Tags.Rows) && pixelLength >= bits / 8;
    }

    private string? SopUidOf(Tag tag, Tag metaTag)
    {
        if (Captured.GetString(tag) is not { Length: > 0 } uid)
        {
            return null;
        }

        if (Meta.Count > 0 && Meta.GetString(metaTag) != uid)
        {
            warnings.Add($"{metaTag.Describe()} in the meta header differs from {tag.Describe()}, which is used.");
        }

        return uid;
    }
}
