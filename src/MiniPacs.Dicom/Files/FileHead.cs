namespace MiniPacs.Dicom;

/// <summary>
/// What the first bytes of a file tell, for one that arrives as a stream and cannot be opened with <see cref="DicomFile"/>.
/// As there, the data set is believed over the meta header.
/// </summary>
/// <param name="SopClassUid">The data set's if it stands among the first bytes, else the meta header's.</param>
/// <param name="SopInstanceUid">Likewise.</param>
/// <param name="TransferSyntax">The real syntax.</param>
/// <param name="DataSetOffset">Where the data set begins.</param>
/// <param name="Warnings">What was tolerated in the meta header.</param>
public sealed record FileHead(
    string SopClassUid, string SopInstanceUid, TransferSyntax TransferSyntax, int DataSetOffset, IReadOnlyList<string> Warnings)
{
    /// <summary>How many bytes to give to <see cref="Read"/>, unless the file is shorter. The meta header has to end within them.</summary>
    public const int Size = 64 * 1024;

    private static readonly HashSet<Tag> SopUids = [Tags.SOPClassUID, Tags.SOPInstanceUID];

    /// <exception cref="DicomFormatException">The bytes are not the start of a DICOM object.</exception>
    public static FileHead Read(ReadOnlySpan<byte> head)
    {
        int start = FileScan.FindStart(head) ?? throw FileScan.NotDicom(head.Length);
        bool hasDicmPrefix = start > FileMeta.PreambleLength || head.StartsWith(FileMeta.Prefix);
        try
        {
            return ReadFrom(start, head);
        }
        catch (DicomFormatException e) when (!hasDicmPrefix)
        {
            throw FileScan.NotDicom(head.Length, e);
        }
    }

    private static FileHead ReadFrom(int start, ReadOnlySpan<byte> head)
    {
        var plan = new ScanPlan { StopAt = tag => tag.Group != FileMeta.Group };
        using var scanner = new DataSetScanner(TransferSyntax.ExplicitLittle, ReadOptions.Default, plan);
        scanner.Feed(head[start..]);
        DataSet meta = scanner.Complete();
        int dataSetOffset = start + (int)scanner.Parser.Position;
        List<string> warnings = [.. FileScan.WarningsOf(start, meta)];

        TransferSyntax declared = DicomFile.DeclaredIn(meta) ?? TransferSyntax.ExplicitLittle;
        (DataSet found, TransferSyntax real) = Peek(head[dataSetOffset..], declared);
        if (meta.Count > 0 && real != declared)
        {
            warnings.Add($"The meta header does not name the data set's real encoding, {real.Name}.");
        }

        string sopClassUid = ChooseUid(Tags.SOPClassUID, Tags.MediaStorageSOPClassUID);
        string sopInstanceUid = ChooseUid(Tags.SOPInstanceUID, Tags.MediaStorageSOPInstanceUID);
        return new FileHead(sopClassUid, sopInstanceUid, real, dataSetOffset, warnings);

        string ChooseUid(Tag tag, Tag metaTag)
        {
            string? inDataSet = NonEmpty(found.GetString(tag));
            string? inMeta = NonEmpty(meta.GetString(metaTag));
            if (inDataSet is null)
            {
                return inMeta ?? throw new DicomFormatException($"The file has no {tag.Describe()}.");
            }

            if (meta.Count > 0 && inDataSet != inMeta)
            {
                warnings.Add($"The meta header's {metaTag.Keyword} is not the data set's {tag.Keyword}, which counts.");
            }

            return inDataSet;
        }
    }

    private static string? NonEmpty(string? text) => text is "" ? null : text;

    private static (DataSet Found, TransferSyntax Real) Peek(ReadOnlySpan<byte> bytes, TransferSyntax syntax)
    {
        var plan = new ScanPlan { Wanted = SopUids, StopAt = tag => tag > Tags.SOPInstanceUID };
        using var scanner = new DataSetScanner(syntax, ReadOptions.Default, plan);
        try
        {
            scanner.Feed(bytes);
            scanner.Complete();
        }
        catch (DicomFormatException)
        {
            // These are only the first bytes. Whoever reads the whole data set meets a real fault again, and can then name the object.
        }

        return (scanner.Partial, syntax.IsOnlyAnEncoding ? scanner.Parser.Encoding : syntax);
    }
}
