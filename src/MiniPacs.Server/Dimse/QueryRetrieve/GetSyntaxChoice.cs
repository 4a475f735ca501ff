using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>
/// Chooses the transfer syntaxes of the contexts in which a C-GET's objects will be sent. That is settled before the request says
/// which objects it wants, and the server does not compress, so it goes by what the archive holds of each SOP class.
/// </summary>
internal sealed class GetSyntaxChoice(InstanceReader instances)
{
    // The first count of a large archive takes longer than a peer should wait for its association.
    private static readonly TimeSpan CountingLimit = TimeSpan.FromSeconds(2);

    /// <summary>The syntax for each context, by its ID.</summary>
    /// <param name="contexts">Each with the syntaxes that may be accepted, best first.</param>
    /// <param name="cancellationToken">Cancelled when the server stops.</param>
    public async Task<Dictionary<byte, string>> ChooseAsync(IReadOnlyList<ProposedContext> contexts, CancellationToken cancellationToken)
    {
        SyntaxCount[] stored = contexts.Any(ChoiceMatters) ? await CountAsync(cancellationToken) : [];
        var chosen = new Dictionary<byte, string>();
        IEnumerable<ProposedContext> acceptable = contexts.Where(context => context.TransferSyntaxes.Count > 0);
        foreach (IGrouping<string, ProposedContext> ofClass in acceptable.GroupBy(context => context.AbstractSyntax))
        {
            List<SyntaxCount> uncovered = [.. stored.Where(count => count.SopClassUid == ofClass.Key)];
            bool hasCounts = uncovered.Count > 0;

            // A context with few syntaxes goes first, so that one with more need not take an uncompressed one as well.
            foreach (ProposedContext context in ofClass.OrderBy(context => context.TransferSyntaxes.Count))
            {
                string syntax = hasCounts ? DeliveringMost(context, uncovered) : UncompressedOrFirst(context);
                uncovered.RemoveAll(count => Delivers(syntax, count));
                chosen[context.Id] = syntax;
            }
        }

        return chosen;
    }

    // All uncompressed syntaxes can deliver the same objects.
    private static bool ChoiceMatters(ProposedContext context) =>
        context.TransferSyntaxes.Count > 1 && !context.TransferSyntaxes.All(IsUncompressed);

    private static string UncompressedOrFirst(ProposedContext context) =>
        context.TransferSyntaxes.FirstOrDefault(IsUncompressed) ?? context.TransferSyntaxes[0];

    private static string DeliveringMost(ProposedContext context, List<SyntaxCount> stored) =>
        context.TransferSyntaxes.MaxBy(syntax => stored.Where(count => Delivers(syntax, count)).Sum(count => count.Instances))!;

    private static bool IsUncompressed(string syntax) => TransferSyntax.Uncompressed.Any(uncompressed => uncompressed.Uid == syntax);

    /// <summary>Whether objects that are stored in one syntax can be sent in another.</summary>
    private static bool Delivers(string syntax, SyntaxCount stored)
    {
        if (syntax == stored.TransferSyntaxUid)
        {
            return true;
        }

        return IsUncompressed(syntax) && Decompression.CanDecode(TransferSyntax.FromUid(stored.TransferSyntaxUid));
    }

    private async Task<SyntaxCount[]> CountAsync(CancellationToken cancellationToken)
    {
        try
        {
            return await instances.CountSyntaxesAsync().WaitAsync(CountingLimit, cancellationToken);
        }
        catch (Exception e) when (e is TimeoutException or ArchiveException)
        {
            // An uncompressed syntax delivers nearly everything, and the request itself will report a failed index.
            return [];
        }
    }
}
