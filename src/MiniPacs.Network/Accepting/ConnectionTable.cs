using System.Net;

namespace MiniPacs.Network;

/// <summary>
/// Holds an acceptor to its limits, so that silent and trickling peers cannot keep a sender out. Only associations count towards
/// <see cref="MaxAssociations"/>. At either limit, a newcomer takes the place of a connection that makes no progress.
/// </summary>
/// <param name="maxAssociations">Associations at once.</param>
/// <param name="spareSockets">Connections beyond those, which are opening or closing.</param>
/// <param name="options">The acceptor's options.</param>
internal sealed class ConnectionTable(int maxAssociations, int spareSockets, AcceptorOptions options)
{
    /// <summary>Every connection has this long to open, however many others come.</summary>
    internal static readonly TimeSpan OpeningGrace = TimeSpan.FromSeconds(1);

    /// <summary>An association may stall this long before it has finished any request.</summary>
    internal static readonly TimeSpan UnusedGrace = TimeSpan.FromSeconds(2);

    /// <summary>An association may stall this long once it has done some work, as a modality does between images.</summary>
    internal static readonly TimeSpan UsedGrace = TimeSpan.FromSeconds(10);

    private readonly Lock gate = new();
    private readonly TimeProvider time = options.Association.Time;
    private readonly HashSet<ConnectionSlot> slots = [];
    private int associations;

    public int MaxAssociations => maxAssociations;

    /// <summary>The connections whose outcome is not known yet.</summary>
    public int Open
    {
        get
        {
            lock (gate)
            {
                return slots.Count(slot => slot.Phase != ConnectionPhase.Closing);
            }
        }
    }

    /// <summary>Enters a new connection. Null means that the table is full.</summary>
    public ConnectionSlot? TryAdd(SocketStream socket)
    {
        lock (gate)
        {
            if (slots.Count >= (long)maxAssociations + spareSockets)
            {
                return null;
            }

            var slot = new ConnectionSlot(socket, time.GetTimestamp());
            slots.Add(slot);
            return slot;
        }
    }

    /// <summary>Closes one connection that has no association, and returns it. Null means that all are still within their grace.</summary>
    public ConnectionSlot? TryCloseOne()
    {
        ConnectionSlot? chosen;
        lock (gate)
        {
            chosen = slots.Where(slot => slot.Phase == ConnectionPhase.Closing).MinBy(slot => slot.Arrival) ?? OverdueOpening();
            if (chosen is null)
            {
                return null;
            }

            slots.Remove(chosen);
            if (chosen.Phase == ConnectionPhase.Opening)
            {
                chosen.Phase = ConnectionPhase.Displaced;
            }
        }

        chosen.Socket.Dispose();
        return chosen;
    }

    /// <summary>Whether <see cref="TryAssociate"/> would succeed now.</summary>
    public bool HasRoomForAssociation()
    {
        lock (gate)
        {
            return associations < maxAssociations || MostStalled() is not null;
        }
    }

    /// <summary>Counts a connection as an association, and at the limit aborts a stalled one for it.</summary>
    public bool TryAssociate(ConnectionSlot slot)
    {
        ConnectionSlot? stalled = null;
        lock (gate)
        {
            if (slot.Phase != ConnectionPhase.Opening)
            {
                return false;
            }

            if (associations >= maxAssociations)
            {
                stalled = MostStalled();
                if (stalled is null)
                {
                    return false;
                }

                End(stalled);
            }

            slot.Phase = ConnectionPhase.Associated;
            associations++;
        }

        // The newcomer does not wait for the abort to be written, as the stalled peer may not be reading.
        _ = stalled?.Association?.AbortAsync(Endings.MadeRoom(maxAssociations));
        return true;
    }

    /// <summary>Notes that a connection's outcome is known, which frees its place among the associations.</summary>
    public void End(ConnectionSlot slot)
    {
        lock (gate)
        {
            if (slot.Phase == ConnectionPhase.Associated)
            {
                associations--;
            }

            if (slot.Phase != ConnectionPhase.Displaced)
            {
                slot.Phase = ConnectionPhase.Closing;
            }
        }
    }

    public void Remove(ConnectionSlot slot)
    {
        lock (gate)
        {
            End(slot);
            slots.Remove(slot);
        }
    }

    /// <summary>The opening connection to close first, if its grace is over.</summary>
    private ConnectionSlot? OverdueOpening()
    {
        List<ConnectionSlot> candidates = [.. slots.Where(slot => slot.Phase == ConnectionPhase.Opening)];

        // If one address has most of them, only its own are closed, so that its flood cannot cut off a slow device elsewhere.
        IPAddress? flooding = candidates.CountBy(slot => slot.Address).FirstOrDefault(count => count.Value > candidates.Count / 2).Key;
        if (flooding is not null)
        {
            candidates = candidates.FindAll(slot => slot.Address.Equals(flooding));
        }

        // Likewise, if most are silent, only those are closed, from however many addresses they come.
        List<ConnectionSlot> silent = candidates.FindAll(slot => slot.Socket.IsSilent);
        if (silent.Count > candidates.Count / 2)
        {
            candidates = silent;
        }

        ConnectionSlot? oldest = candidates.MinBy(slot => slot.Arrival);
        bool isOverdue = oldest is not null && time.GetElapsedTime(oldest.Arrival) >= OpeningGrace;
        return isOverdue ? oldest : null;
    }

    /// <summary>The association that has stalled for longest beyond its grace, if the options allow one to be aborted.</summary>
    private ConnectionSlot? MostStalled()
    {
        if (!options.AbortsStalledAtLimit)
        {
            return null;
        }

        return slots
            .Where(slot => slot is { Phase: ConnectionPhase.Associated, Association: not null })
            .Select(slot => (Slot: slot, Overdue: Overdue(slot.Association!)))
            .Where(entry => entry.Overdue >= TimeSpan.Zero)
            .OrderByDescending(entry => entry.Overdue)
            .FirstOrDefault().Slot;
    }

    private static TimeSpan Overdue(Association association) =>
        association.Stall - (association.HasFinishedRequest ? UsedGrace : UnusedGrace);
}
