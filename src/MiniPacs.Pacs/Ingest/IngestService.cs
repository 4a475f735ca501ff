using System.Globalization;
using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>The one way into the archive, for C-STORE, C-GET and STOW-RS: admit the object, stream it to disk, and commit it.</summary>
/// <param name="archive">Where objects go.</param>
/// <param name="policy">Which are admitted.</param>
/// <param name="forwarding">Which get jobs, in the same commit. Null forwards none.</param>
public sealed class IngestService(DicomArchive archive, StoragePolicy policy, ForwardingRules? forwarding = null)
{
    // The failure reasons of PS3.18 Table I.2-2, which are valid statuses of C-STORE too.
    private const ushort SopClassNotSupported = 0x0122;
    private const ushort TransferSyntaxNotSupported = 0xC122;

    private const int MaxQuotedLength = 100;

    /// <summary>
    /// Returns when the data set has been read and its commit has begun. An object that is not admitted is not read. A refusal for
    /// any reason is the commit's result; only a failure to read the stream is thrown, and it leaves nothing behind.
    /// </summary>
    public ValueTask<PendingCommit> ReceiveAsync(IngestRequest announced, Stream dataSet, CancellationToken cancellationToken) =>
        ReceiveAsync(announced, ReadOnlyMemory<byte>.Empty, dataSet, cancellationToken);

    /// <summary>Receives a data set whose first bytes the caller has already read, as it does to find a file's meta header.</summary>
    public async ValueTask<PendingCommit> ReceiveAsync(
        IngestRequest announced, ReadOnlyMemory<byte> start, Stream rest, CancellationToken cancellationToken)
    {
        if (RefusalOf(announced) is { } refusal)
        {
            return new PendingCommit(Task.FromResult(refusal), Bytes: 0);
        }

        using IncomingInstance incoming = archive.BeginIngest(forwarding?.AddRoutes(announced) ?? announced);
        if (!start.IsEmpty)
        {
            incoming.Write(start.Span);
        }

        await incoming.WriteAsync(rest, cancellationToken);

        // The commit takes over the file, so disposing the instance does not disturb it.
        return new PendingCommit(incoming.CommitAsync(), incoming.Length);
    }

    private static IngestResult Refused(ushort status, string comment, string reason) =>
        new(IngestOutcome.Refused, status, Instance: null, Warnings: []) { Comment = comment, Reason = reason };

    // The sender chose this text, and it goes to the log and the journal.
    private static string Quote(string text)
    {
        IEnumerable<char> printable = text.Take(MaxQuotedLength).Select(c => ChangesLayout(c) ? '?' : c);
        return $"'{string.Concat(printable)}'";
    }

    private static bool ChangesLayout(char c) => char.GetUnicodeCategory(c)
        is UnicodeCategory.Control or UnicodeCategory.Format or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator;

    /// <summary>Null if the object is admitted.</summary>
    private IngestResult? RefusalOf(IngestRequest announced)
    {
        if (!policy.AdmitsClass(announced.SopClassUid))
        {
            string remedy = StoragePolicy.IsPrivate(announced.SopClassUid) ? " A private storage class needs --accept-unknown." : "";
            string reason = $"{Quote(UidRegistry.Describe(announced.SopClassUid))} is no standard storage class.{remedy}";
            return Refused(SopClassNotSupported, "The SOP class is not stored here", reason);
        }

        var syntax = TransferSyntax.FromUid(announced.TransferSyntaxUid);
        if (!policy.AdmitsSyntax(syntax))
        {
            string reason = $"{syntax.Name} is not accepted. See --accept-syntax and --accept-unknown.";
            return Refused(TransferSyntaxNotSupported, "The transfer syntax is not accepted here", reason);
        }

        return null;
    }
}
