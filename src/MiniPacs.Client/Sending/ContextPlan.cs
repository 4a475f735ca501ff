using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>
/// The presentation contexts for objects that can share an association. Each pair of class and syntax has its own, so that a peer
/// cannot make us convert what it could take as it is, and each class has one more with the uncompressed syntaxes to fall back on.
/// </summary>
internal sealed class ContextPlan
{
    private readonly Dictionary<string, List<TransferSyntax>> syntaxesByClass = [];
    private int contextCount;

    public List<SendItem> Items { get; } = [];

    /// <summary>
    /// The plans, to be sent one after the other. Of objects that share a SOP Instance UID, the first arrives before the others
    /// and the last after them, so that it is not left to chance which one a peer keeps.
    /// </summary>
    public static List<ContextPlan> For(SendItem[] items)
    {
        var lastByUid = new Dictionary<string, SendItem>(items.Length);
        foreach (SendItem item in items)
        {
            lastByUid[item.Source.SopInstanceUid] = item;
        }

        var seenUids = new HashSet<string>(items.Length);
        List<SendItem> first = [];
        List<SendItem> between = [];
        List<SendItem> last = [];
        foreach (SendItem item in items)
        {
            string uid = item.Source.SopInstanceUid;
            if (seenUids.Add(uid))
            {
                first.Add(item);
            }
            else if (lastByUid[uid] == item)
            {
                last.Add(item);
            }
            else
            {
                between.Add(item);
            }
        }

        return [.. Distribute(first), .. Distribute(between), .. Distribute(last)];
    }

    public IReadOnlyList<ProposedContext> Propose()
    {
        var proposals = new List<(string SopClass, IReadOnlyList<string> Syntaxes)>();
        foreach ((string sopClass, List<TransferSyntax> syntaxes) in syntaxesByClass)
        {
            foreach (TransferSyntax syntax in syntaxes)
            {
                proposals.Add((sopClass, [syntax.Uid]));
            }

            string[] fallbacks =
                [.. TransferSyntax.Uncompressed.Except(syntaxes).Where(syntax => !syntax.IsDeflated).Select(syntax => syntax.Uid)];
            if (fallbacks.Length > 0)
            {
                proposals.Add((sopClass, fallbacks));
            }
        }

        return ProposedContext.Number(proposals);
    }

    /// <summary>Puts each pair of class and syntax, with all its objects, into the first plan that has room for it.</summary>
    private static List<ContextPlan> Distribute(List<SendItem> items)
    {
        var plans = new List<ContextPlan>();
        var planByPair = new Dictionary<(string SopClass, string Syntax), ContextPlan>();
        foreach (SendItem item in items)
        {
            OutgoingObject source = item.Source;
            (string, string) pair = (source.SopClassUid, source.Syntax.Uid);
            if (!planByPair.TryGetValue(pair, out ContextPlan? plan))
            {
                plan = plans.Find(candidate => candidate.HasRoomFor(source.SopClassUid));
                if (plan is null)
                {
                    plan = new ContextPlan();
                    plans.Add(plan);
                }

                plan.AddContext(source.SopClassUid, source.Syntax);
                planByPair[pair] = plan;
            }

            plan.Items.Add(item);
        }

        return plans;
    }

    /// <summary>A class that is new to the plan also needs its context to fall back on.</summary>
    private int ContextsNeededFor(string sopClass) => syntaxesByClass.ContainsKey(sopClass) ? 1 : 2;

    private bool HasRoomFor(string sopClass) => contextCount + ContextsNeededFor(sopClass) <= AssociateRequest.MaxContexts;

    private void AddContext(string sopClass, TransferSyntax syntax)
    {
        contextCount += ContextsNeededFor(sopClass);
        syntaxesByClass.TryAdd(sopClass, []);
        syntaxesByClass[sopClass].Add(syntax);
    }
}
