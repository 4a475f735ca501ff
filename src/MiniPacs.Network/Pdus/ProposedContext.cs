namespace MiniPacs.Network;

/// <summary>A presentation context as proposed. Its ID is odd.</summary>
public sealed record ProposedContext(byte Id, string AbstractSyntax, IReadOnlyList<string> TransferSyntaxes)
{
    /// <summary>How many values an ID can have, valid or not: the size of a table that is indexed by it.</summary>
    internal const int IdCount = byte.MaxValue + 1;

    /// <summary>Gives the proposals the IDs 1, 3, 5 and so on.</summary>
    public static IReadOnlyList<ProposedContext> Number(
        IEnumerable<(string AbstractSyntax, IReadOnlyList<string> TransferSyntaxes)> proposals)
    {
        var contexts = new List<ProposedContext>();
        foreach ((string abstractSyntax, IReadOnlyList<string> transferSyntaxes) in proposals)
        {
            if (contexts.Count == AssociateRequest.MaxContexts)
            {
                throw new ArgumentException("An association holds at most 128 presentation contexts.", nameof(proposals));
            }

            contexts.Add(new ProposedContext((byte)((2 * contexts.Count) + 1), abstractSyntax, transferSyntaxes));
        }

        return contexts;
    }
}
