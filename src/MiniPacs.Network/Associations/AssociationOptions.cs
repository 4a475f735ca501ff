using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;

namespace MiniPacs.Network;

/// <summary>The timers and limits of an association, in either role. <see cref="Timeout.InfiniteTimeSpan"/> turns a timer off.</summary>
public sealed record AssociationOptions
{
    private const int MiB = 1024 * 1024;

    // A margin, so that an association is not ended over how the peer counts the headers of a PDU.
    private const int LengthAllowance = 1024;

    /// <summary>How long a client waits for the TCP connection.</summary>
    public TimeSpan ConnectTimeout { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>How long to wait for the association request, for its answer, for the answer to a release, and for the close.</summary>
    public TimeSpan ArtimTimeout { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>How long the peer may stall while it owes a response or the rest of a message, or has to take ours.</summary>
    public TimeSpan DimseTimeout { get; init; } = TimeSpan.FromMinutes(2);

    /// <summary>How long an association may stay open with nothing to do.</summary>
    public TimeSpan IdleTimeout { get; init; } = TimeSpan.FromMinutes(10);

    /// <summary>The longest P-DATA-TF that we ask for. PDUs are streamed, so this takes no memory.</summary>
    public uint MaxPduLength { get; init; } = MiB;

    /// <summary>The longest P-DATA-TF that we send, if the peer takes as much.</summary>
    public uint MaxSendPduLength { get; init; } = MiB;

    public int MaxCommandLength { get; init; } = 64 * 1024;

    /// <summary>The longest data set that is held in memory: that of a response, a query or a DIMSE-N request.</summary>
    public int MaxBufferedLength { get; init; } = 16 * MiB;

    public TimeProvider Time { get; init; } = TimeProvider.System;

    public ILogger Logger { get; init; } = NullLogger.Instance;

    /// <summary>Shared by all associations that have these options, or a copy of them.</summary>
    internal MessageBudget Budget { get; init; } = new(64 * MiB);

    /// <summary>A longer PDU ends the association. Up to here, a P-DATA-TF that is longer than agreed only earns a warning.</summary>
    internal uint LimitFor(PduType type)
    {
        uint limit = type == PduType.DataTransfer ? Math.Max(MaxPduLength, MiB) : MiB;
        return limit + LengthAllowance;
    }
}
