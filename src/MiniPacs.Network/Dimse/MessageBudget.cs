namespace MiniPacs.Network;

/// <summary>The memory that large requests may take together. A limit on each would let many peers multiply it.</summary>
internal sealed class MessageBudget(long bytes)
{
    /// <summary>A request of up to this size is not counted, so that ordinary queries never suffer from large ones.</summary>
    public const int UncountedSize = 64 * 1024;

    private readonly Lock gate = new();
    private long taken;

    public bool TryTake(long count)
    {
        lock (gate)
        {
            if (taken + count > bytes)
            {
                return false;
            }

            taken += count;
            return true;
        }
    }

    public void Return(long count)
    {
        lock (gate)
        {
            taken -= count;
        }
    }
}
