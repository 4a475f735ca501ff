using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>
/// The presentation contexts for objects that can share an association. Each pair of class and syntax has its own, so that a peer
/// cannot make us convert what it could take as it is, and each class has one more with the uncompressed syntaxes to fall back on.
/// </summary>
internal sealed class ContextPlan
{
    private readonly Dictionary<string, List<TransferSyntax>> syntaxesByClass = [];
    private int reserved;

    public List<SendItem> Items { get; } = [];

    /// <summary>
    /// The plans, to be sent one after the other. Of objects that share a SOP Instance UID, the first arrives before the others
    /// and the last after them, so that it is not left to chance which one a peer keeps.
    /// </summary>
    public static List<ContextPlan> For(SendItem[] items)
    {
        var lastOf = new Dictionary<string, SendItem>(items.Length);
        Array.ForEach(items, item => lastOf[item.Source.SopInstanceUid] = item);
        var seen = new HashSet<string>(items.Length);
        List<SendItem> first = [], between = [], last = [];
        foreach (SendItem item in items)
        {
            (seen.Add(item.Source.SopInstanceUid) ? first : lastOf[item.Source.SopInstanceUid] == item ? last : between).Add(item);
        }

        return [.. Spread(first), .. Spread(between), .. Spread(last)];
    }

    /// <summary>The context that takes an object as it is, or else the best one that it can be converted for.</summary>
    public static AcceptedContext? Choose(Association association, OutgoingObject source)
    {
        AcceptedContext? Find(TransferSyntax syntax) => association.Contexts.FirstOrDefault(
            context => context.IsScu && context.AbstractSyntax == source.SopClassUid && context.TransferSyntax == syntax.Uid);

        return Find(source.Syntax)
            ?? TransferSyntax.Uncompressed.Where(source.CanWriteAs).Select(Find).FirstOrDefault(context => context is not null);
    }

    /// <summary>Why <see cref="Choose"/> found nothing.</summary>
    public static string Explain(Association association, OutgoingObject source)
    {
        string sopClass = UidRegistry.Describe(source.SopClassUid);
        AcceptedContext[] contexts = [.. association.Contexts.Where(context => context.AbstractSyntax == source.SopClassUid)];
        if (contexts.Length == 0)
        {
            return association.Request.Contexts.Any(context => context.AbstractSyntax == source.SopClassUid)
                ? $"No presentation context was accepted for {sopClass} in {source.Syntax.Name}: "
                    + $"{association.Refusal(source.SopClassUid)}. {Obstacle()}".TrimEnd()
                : $"The peer proposed no presentation context for {sopClass}.";
        }

        return contexts.Any(context => context.IsScu)
            ? $"The peer does not take {sopClass} in {source.Syntax.Name}. {Obstacle() ?? "It takes no uncompressed syntax either."}"
            : $"The peer did not ask for the SCP role for {sopClass}, which it needs to receive it (PS3.7 D.3.3.4).";

        string? Obstacle() => Decompression.WhyNot(source.Syntax);
    }

    public IReadOnlyList<ProposedContext> Propose()
    {
        var proposals = new List<ProposedContext>();
        foreach ((string sopClass, List<TransferSyntax> syntaxes) in syntaxesByClass)
        {
            syntaxes.ForEach(syntax => Add(sopClass, [syntax.Uid]));
            string[] others = [.. TransferSyntax.Uncompressed.Where(syntax => !syntax.IsDeflated && !syntaxes.Contains(syntax))
                .Select(syntax => syntax.Uid)];
            if (others.Length > 0)
            {
                Add(sopClass, others);
            }
        }

        return proposals;

        void Add(string sopClass, string[] uids) => proposals.Add(new ProposedContext((byte)((2 * proposals.Count) + 1), sopClass, uids));
    }

    private static List<ContextPlan> Spread(List<SendItem> items)
    {
        var plans = new List<ContextPlan>();
        var planOf = new Dictionary<string, ContextPlan>();
        foreach (SendItem item in items)
        {
            string kind = item.Source.SopClassUid + " " + item.Source.Syntax.Uid;
            if (!planOf.TryGetValue(kind, out ContextPlan? plan))
            {
                plan = plans.Find(candidate => candidate.TryAdd(item.Source));
                if (plan is null)
                {
                    plans.Add(plan = new ContextPlan());
                    plan.TryAdd(item.Source);
                }

                planOf[kind] = plan;
            }

            plan.Items.Add(item);
        }

        return plans;
    }

    private bool TryAdd(OutgoingObject source)
    {
        int cost = syntaxesByClass.TryGetValue(source.SopClassUid, out List<TransferSyntax>? syntaxes) ? 1 : 2;
        if (reserved + cost > AssociateRequest.MaxContexts)
        {
            return false;
        }

        reserved += cost;
        syntaxesByClass[source.SopClassUid] = [.. syntaxes ?? [], source.Syntax];
        return true;
    }
}
