using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>One C-GET.</summary>
public sealed record GetRequest(DicomQuery Query)
{
    /// <summary>
    /// The SOP classes that the objects are expected to have, as <see cref="GetClient.DiscoverSopClassesAsync"/> finds them.
    /// They are proposed first, and in every transfer syntax for which there is room.
    /// </summary>
    public IReadOnlyList<string> ExpectedSopClasses { get; init; } = [];

    /// <summary>Proposes no compressed transfer syntax, so that the peer has to decompress.</summary>
    public bool UncompressedOnly { get; init; }

    public Action<RetrieveProgress>? OnProgress { get; init; }
}

/// <summary>An object that is arriving in answer to a C-GET, as the peer's C-STORE request announces it.</summary>
/// <param name="SopClassUid">The class in the request, or else that of its presentation context.</param>
/// <param name="SopInstanceUid">Empty if the request names none.</param>
/// <param name="Context">The presentation context, which gives the transfer syntax.</param>
/// <param name="Data">The data set. It can be read once, asynchronously, and only until the receiver returns.</param>
public sealed record RetrievedObject(string SopClassUid, string SopInstanceUid, AcceptedContext Context, Stream Data);

/// <summary>What the peer is told about one object. Success and the warnings mean that it was kept.</summary>
public sealed record ReceiverAnswer(DimseStatus Status, string? ErrorComment = null);

/// <summary>Keeps or refuses the objects of a C-GET. It may be called for the next object before it has answered for the last.</summary>
public delegate ValueTask<ReceiverAnswer> ObjectReceiver(RetrievedObject retrieved, CancellationToken cancellationToken);
