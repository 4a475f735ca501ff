namespace MiniPacs.Network;

/// <summary>What was tolerated or refused on one connection: each warning once, and a bounded number of them.</summary>
internal sealed class WarningList
{
    private const int MaxCount = 100;

    // A warning may quote the peer, who must not decide how much memory it takes.
    private const int MaxLength = 1000;

    private readonly List<(string Message, bool IsRefusal)> entries = [];

    public void Add(string warning) => Add(warning, isRefusal: false);

    public void AddRefusal(string warning) => Add(warning, isRefusal: true);

    public (string Message, bool IsRefusal)[] ToArray()
    {
        lock (entries)
        {
            return [.. entries];
        }
    }

    private void Add(string warning, bool isRefusal)
    {
        string message = warning.Length > MaxLength ? warning[..MaxLength] + "..." : warning;
        lock (entries)
        {
            if (entries.Count > MaxCount || entries.Contains((message, isRefusal)))
            {
                return;
            }

            if (entries.Count == MaxCount)
            {
                entries.Add(("Further warnings were left out.", IsRefusal: false));
            }
            else
            {
                entries.Add((message, isRefusal));
            }
        }
    }
}
