using MiniPacs.Dicom;

namespace MiniPacs.Archive;

/// <summary>The decoded text of each attribute of the catalog, in its order, and what was tolerated on the way.</summary>
internal sealed record ScannedFields(string?[] Values, List<string> Warnings);

/// <summary>Checks a data set as it passes, and picks up the attributes of the catalog.</summary>
internal sealed class FieldScanner(StoredHeader header) : IDisposable
{
    // The term is recorded in each file's header, whose length is bounded.
    private const int MaxFallbackLength = 256;

    private static readonly HashSet<Tag> Wanted = [.. Array.ConvertAll(AttributeCatalog.All, TopLevelTagOf)];

    private readonly DataSetScanner scanner =
        new(TransferSyntax.FromUid(header.TransferSyntaxUid), Wanted, ReadingWith(header.FallbackCharacterSet));

    /// <summary>Set once the bytes have proved malformed. Later ones are ignored.</summary>
    public DicomFormatException? Failure { get; private set; }

    public static void CheckFallback(string? terms)
    {
        if (terms is null)
        {
            return;
        }

        if (terms.Length > MaxFallbackLength || !CharacterSet.TryParse(terms, out _))
        {
            throw new ArchiveException($"'{terms}' is not a Specific Character Set. Use a term of PS3.3 C.12.1.1.2, such as 'ISO_IR 100'.");
        }
    }

    /// <summary>The fields of a stored file, found without reading its pixels. It blocks.</summary>
    public static ScannedFields Read(string path, StoredHeader header)
    {
        var file = DicomFile.Open(path, ReadingWith(header.FallbackCharacterSet), Wanted);
        return new ScannedFields(ValuesOf(file.Captured), [.. file.Warnings]);
    }

    public void Push(ReadOnlySpan<byte> bytes)
    {
        if (Failure is not null)
        {
            return;
        }

        try
        {
            scanner.Feed(bytes);
        }
        catch (DicomFormatException e)
        {
            Failure = e;
        }
    }

    /// <summary>
    /// Null if the scanner had to correct a mistake in the encoding. The fields must then be taken with <see cref="Read"/>, which
    /// reads the file as a retrieval will.
    /// </summary>
    /// <exception cref="DicomFormatException">The data set is malformed or not whole.</exception>
    public ScannedFields? Finish()
    {
        if (Failure is not null)
        {
            throw Failure;
        }

        DataSet found = scanner.Complete();
        return scanner.HasCorrections ? null : new ScannedFields(ValuesOf(found), [.. scanner.Warnings]);
    }

    /// <summary>For bytes that were stored once. Null too if they are refused, since <see cref="Read"/> may still take them.</summary>
    public ScannedFields? FinishStored()
    {
        try
        {
            return Finish();
        }
        catch (DicomFormatException)
        {
            return null;
        }
    }

    public void Dispose() => scanner.Dispose();

    private static ReadOptions ReadingWith(string? fallback)
    {
        if (fallback is null || !CharacterSet.TryParse(fallback, out CharacterSet? set))
        {
            return ReadOptions.Default;
        }

        return new ReadOptions { FallbackCharacterSet = set };
    }

    private static Tag TopLevelTagOf(IndexedAttribute attribute) => new(attribute.IsInSequence ? attribute.Parent : attribute.Tag);

    private static string?[] ValuesOf(DataSet found) => Array.ConvertAll(AttributeCatalog.All, attribute => ValueOf(found, attribute));

    private static string? ValueOf(DataSet found, IndexedAttribute attribute)
    {
        var tag = new Tag(attribute.Tag);
        return attribute.IsInSequence ? ItemColumn.Join(found.GetItems(new Tag(attribute.Parent)), tag) : found.GetString(tag);
    }
}
