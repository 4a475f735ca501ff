using System.Buffers;
using System.IO.Hashing;
using MiniPacs.Dicom;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// One instance on its way in: write its data set in pieces of any size, then commit. Disposing it without a commit leaves
/// nothing behind. One caller uses it at a time, and any number can be under way at once.
/// </summary>
public sealed class IncomingInstance : IDisposable
{
    // Devices exceed the standard's 64 characters, so more are tolerated. The limit bounds the length of a file's header.
    private const int MaxUidLength = 256;
    private const int MaxAeTitleLength = 16;
    private const int ReadBufferSize = 128 * 1024;

    private readonly ArchiveResources resources;
    private readonly CommitOrder commitOrder;
    private readonly Action<IngestResult> announce;
    private readonly IngestRequest request;
    private readonly StoredHeader header;
    private readonly int headerLength;
    private readonly IncomingFile file;
    private readonly FieldScanner scanner;
    private readonly XxHash128 checksum = new();
    private IngestResult? refusal;
    private bool closed;

    internal IncomingInstance(ArchiveResources resources, WriterRun run, IngestRequest request, Action<IngestResult> announce)
    {
        this.resources = resources;
        this.announce = announce;
        this.request = request;
        commitOrder = run.CommitOrder;
        header = HeaderFor(request, resources.Options);
        headerLength = header.Encode().Length;
        file = new IncomingFile(resources, run, headerLength);
        scanner = new FieldScanner(header);
        if (Math.Max(request.SopClassUid.Length, request.SopInstanceUid.Length) > MaxUidLength)
        {
            string comment = $"A SOP UID is above the limit of {MaxUidLength} characters";
            Refuse(IngestResult.Refused(IngestStatus.CannotUnderstand, comment, comment + ". DICOM allows 64; correct the sender."));
        }
    }

    /// <summary>The bytes of the data set so far.</summary>
    public long Length { get; private set; }

    // What was stored once is restored whatever today's scanner makes of it.
    private bool IsRestore => request.Restoring is not null;

    /// <summary>
    /// Takes the next piece into the page cache. Bad data or a full disk does not throw: the rest is dropped, so that the
    /// caller can read its peer to the end, and the commit gives the refusal.
    /// </summary>
    public void Write(ReadOnlySpan<byte> piece)
    {
        ObjectDisposedException.ThrowIf(closed, this);
        Length += piece.Length;
        if (refusal is not null)
        {
            return;
        }

        scanner.Push(piece);
        if (scanner.Failure is { } malformed && !IsRestore)
        {
            Refuse(Malformed(malformed));
            return;
        }

        try
        {
            checksum.Append(piece);
            file.Write(piece);
        }
        catch (Exception e) when (IsStorageFailure(e))
        {
            Refuse(IngestResult.StorageFailed(e));
        }
    }

    /// <summary>Writes the rest of a stream. A failure to read it is thrown.</summary>
    public async Task WriteAsync(Stream dataSet, CancellationToken cancellationToken = default)
    {
        byte[] buffer = ArrayPool<byte>.Shared.Rent(ReadBufferSize);
        try
        {
            while (true)
            {
                int count = await dataSet.ReadAsync(buffer, cancellationToken);
                if (count == 0)
                {
                    return;
                }

                Write(buffer.AsSpan(0, count));
            }
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(buffer);
        }
    }

    /// <summary>
    /// Completes once the instance is on disk and queries find it, or with a refusal. It cannot be cancelled, and it cleans
    /// up by itself, so the caller may dispose this object and go on to the next while the task runs.
    /// </summary>
    public async Task<IngestResult> CommitAsync()
    {
        ObjectDisposedException.ThrowIf(closed, this);
        closed = true;
        IngestResult result;
        try
        {
            result = refusal ?? await StoreAsync();
        }
        catch (DicomFormatException e)
        {
            result = Malformed(e);
        }
        catch (Exception e) when (IsStorageFailure(e))
        {
            if (e is IndexException { InDoubt: true })
            {
                file.Keep(unsettled: true);
            }

            result = IngestResult.StorageFailed(e);
        }
        finally
        {
            Release();
        }

        result = result with { Request = request };
        if (result.Succeeded)
        {
            announce(result);
        }

        return result;
    }

    public void Dispose()
    {
        if (!closed)
        {
            closed = true;
            Release();
        }
    }

    private static StoredHeader HeaderFor(IngestRequest request, ArchiveOptions options) =>
        new(StorableUid(request.SopClassUid), StorableUid(request.SopInstanceUid), StorableUid(request.TransferSyntaxUid))
        {
            CallingAe = StorableValue.Of(request.CallingAe, MaxAeTitleLength),
            AssociationId = request.AssociationId,
            Policy = options.OnDuplicate,
            Destinations = DestinationsOf(request.Routes),
            FallbackCharacterSet = request.Restoring is { } original ? original.FallbackCharacterSet : options.FallbackCharacterSet,
        };

    private static string[] DestinationsOf(IEnumerable<ForwardRoute> routes) => [.. routes.Select(route => route.Destination).Distinct()];

    private static string StorableUid(string announced) => StorableValue.Of(announced, MaxUidLength) ?? "";

    private static bool IsStorageFailure(Exception e) => e is ArchiveException or ObjectDisposedException || FileFailure.Is(e);

    private static IngestResult Malformed(DicomFormatException e) =>
        IngestResult.Refused(IngestStatus.CannotUnderstand, "The data set is truncated or malformed", e.Message);

    private static IngestResult Mismatch(string name, string? actual, string expected)
    {
        string comment = actual is null ? $"The data set has no {name}" : $"The data set's {name} is not the request's";
        string found = actual is null ? "none" : $"'{actual}'";
        string reason = $"The request names the {name} '{expected}', but the data set has {found}. Correct the sender or the file.";
        return IngestResult.Refused(IngestStatus.DataSetMismatch, comment, reason);
    }

    /// <summary>The refusal of a data set that is not what the request announced, or null.</summary>
    private IngestResult? FindMismatch(IndexEntry entry)
    {
        if (entry.SopClassUid != header.SopClassUid)
        {
            return Mismatch("SOP Class UID", entry.SopClassUid, header.SopClassUid);
        }

        if (entry.SopInstanceUid != header.SopInstanceUid)
        {
            return Mismatch("SOP Instance UID", entry.SopInstanceUid, header.SopInstanceUid);
        }

        if (request.StudyInstanceUid is not null && entry.StudyInstanceUid != request.StudyInstanceUid)
        {
            return Mismatch("Study Instance UID", entry.StudyInstanceUid, request.StudyInstanceUid);
        }

        return null;
    }

    private async Task<IngestResult> StoreAsync()
    {
        IndexEntry entry = FinishFile();
        if (FindMismatch(entry) is { } mismatch)
        {
            return mismatch;
        }

        DropDestinationsOfOtherModalities(entry);
        using QueuedCommit commit = commitOrder.Enqueue(header.SopInstanceUid);
        await commit.EarlierDone;
        await file.PublishAsync();
        IngestResult result = await new Indexer(resources).SettleAsync(entry, IsRestore ? FileOrigin.Restored : FileOrigin.Received);
        file.Keep();
        return result;
    }

    /// <summary>Completes the file, which keeps its temporary name, and works out its rows.</summary>
    private IndexEntry FinishFile()
    {
        ScannedFields? scanned = IsRestore ? scanner.FinishStored() : scanner.Finish();
        StoredHeader whole = header with
        {
            ReceivedAt = resources.Options.Clock.GetUtcNow().ToMicroseconds(),
            DataSetLength = Length,
            Checksum = checksum.GetCurrentHashAsUInt128(),
        };
        string path = file.Finish(whole.Encode());
        string partial = Path.ChangeExtension(resources.Layout.Full(path), StoreLayout.Partial);
        return new IndexEntry(whole, path, headerLength, scanned ?? FieldScanner.Read(partial, whole)) { MayBeEcho = request.MayBeEcho };
    }

    private void DropDestinationsOfOtherModalities(IndexEntry entry)
    {
        string[] destinations = DestinationsOf(request.Routes.Where(route => route.Takes(entry.Modality)));
        if (destinations.Length < header.Destinations.Count)
        {
            entry.Header = entry.Header.WithOnly(destinations);
            file.WriteHeader(entry.Header.Encode());
        }
    }

    private void Refuse(IngestResult result)
    {
        refusal = result;
        file.Dispose();
    }

    private void Release()
    {
        file.Dispose();
        scanner.Dispose();
    }
}
