using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>
/// Chooses the transfer syntaxes of the contexts in which a C-GET's objects will be sent. That is settled before the request says
/// which objects it wants, and the server does not compress, so it goes by what the archive holds of each SOP class.
/// </summary>
internal static class GetSyntaxes
{
    // The first count of a large archive takes longer than a peer should wait for its association.
    private static readonly TimeSpan CountingLimit = TimeSpan.FromSeconds(2);

    /// <summary>The syntax for each context, by its ID.</summary>
    /// <param name="contexts">Each with the syntaxes that may be accepted, best first.</param>
    /// <param name="archive">What there is to deliver.</param>
    /// <param name="cancellationToken">Cancelled when the server stops.</param>
    public static async Task<Dictionary<byte, string>> ChooseAsync(
        IReadOnlyList<ProposedContext> contexts, DicomArchive archive, CancellationToken cancellationToken)
    {
        bool hasChoice = contexts.Any(context => context.TransferSyntaxes.Count > 1 && !context.TransferSyntaxes.All(IsUncompressed));
        SyntaxCount[] stored = hasChoice ? await CountAsync(archive, cancellationToken) : [];
        var chosen = new Dictionary<byte, string>();
        foreach (IGrouping<string, ProposedContext> sopClass in contexts.GroupBy(context => context.AbstractSyntax))
        {
            List<SyntaxCount> undelivered = [.. stored.Where(count => count.SopClassUid == sopClass.Key)];
            bool unknown = undelivered.Count == 0;

            // A context with few syntaxes goes first, so that one with more need not take an uncompressed one as well.
            foreach (ProposedContext context in sopClass.Where(c => c.TransferSyntaxes.Count > 0).OrderBy(c => c.TransferSyntaxes.Count))
            {
                string syntax = unknown
                    ? context.TransferSyntaxes.FirstOrDefault(IsUncompressed, context.TransferSyntaxes[0])
                    : context.TransferSyntaxes.MaxBy(uid => undelivered.Sum(count => Delivers(uid, count) ? count.Instances : 0))!;
                undelivered.RemoveAll(count => Delivers(syntax, count));
                chosen[context.Id] = syntax;
            }
        }

        return chosen;
    }

    private static bool IsUncompressed(string syntax) => TransferSyntax.Uncompressed.Any(uncompressed => uncompressed.Uid == syntax);

    private static bool Delivers(string syntax, SyntaxCount stored) =>
        syntax == stored.TransferSyntaxUid
        || (IsUncompressed(syntax) && Decompression.CanDecode(TransferSyntax.FromUid(stored.TransferSyntaxUid)));

    private static async Task<SyntaxCount[]> CountAsync(DicomArchive archive, CancellationToken cancellationToken)
    {
        try
        {
            return await archive.Instances.CountSyntaxesAsync().WaitAsync(CountingLimit, cancellationToken);
        }
        catch (Exception e) when (e is TimeoutException or ArchiveException)
        {
            return []; // An uncompressed syntax delivers nearly everything, and the request itself will report a failed index.
        }
    }
}
