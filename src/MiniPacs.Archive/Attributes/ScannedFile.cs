using MiniPacs.Dicom;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>A stored file that was read back from end to end, with the entry that it gives the index.</summary>
/// <param name="State">Judged against the checksums in its own header.</param>
/// <param name="Header">Null if it has no header of the archive's.</param>
/// <param name="Detail">What is wrong, in words. An intact file has one too if its data set cannot be parsed.</param>
/// <param name="Entry">Null if its data set cannot be read or parsed.</param>
internal sealed record ScannedFile(FileState State, StoredHeader? Header, string? Detail, IndexEntry? Entry)
{
    /// <summary>Checks and parses a file, named by its relative path, in one reading. It blocks.</summary>
    public static ScannedFile Read(StoreLayout layout, string path, CancellationToken cancellationToken = default)
    {
        using var observer = new EntryObserver(layout, path);
        StoredFile file = StoredFile.Read(layout.Full(path), observer, cancellationToken);
        return new ScannedFile(file.State, file.Header, file.Detail ?? observer.ParseFailure, observer.Entry);
    }

    /// <summary>A file's entry alone, unchecked and without reading its pixels. Null if it cannot be read or parsed.</summary>
    public static IndexEntry? ReadEntry(StoreLayout layout, string path)
    {
        try
        {
            StoredHeader? header = StoredFile.ReadHeader(layout.Full(path), out int dataSetOffset);
            if (header is null)
            {
                return null;
            }

            return new IndexEntry(header, path, dataSetOffset, FieldScanner.Read(layout.Full(path), header));
        }
        catch (Exception e) when (e is DicomFormatException || FileFailure.Is(e))
        {
            return null;
        }
    }

    private sealed class EntryObserver(StoreLayout layout, string path) : IStoredFileObserver, IDisposable
    {
        private FieldScanner? scanner;

        public IndexEntry? Entry { get; private set; }

        public string? ParseFailure { get; private set; }

        public void Begin(StoredHeader header) => scanner = new FieldScanner(header);

        public void Push(ReadOnlySpan<byte> piece) => scanner!.Push(piece);

        public void End(StoredFile file)
        {
            try
            {
                ScannedFields fields = scanner!.FinishStored() ?? FieldScanner.Read(layout.Full(path), file.Header!);
                Entry = new IndexEntry(file.Header!, path, file.DataSetOffset, fields);
            }
            catch (DicomFormatException e)
            {
                ParseFailure = e.Message;
            }
        }

        public void Dispose() => scanner?.Dispose();
    }
}
