using MiniPacs.Archive;
using MiniPacs.Tls;

namespace MiniPacs.Pacs;

/// <summary>The settings of a <see cref="PacsNode"/>. Ports, titles and limits on connections are the server's.</summary>
public sealed record PacsOptions(ArchiveOptions Archive)
{
    public StoragePolicy Storage { get; init; } = new();

    /// <summary>The nodes that the PACS may connect to.</summary>
    public IReadOnlyList<KnownPeer> Peers { get; init; } = [];

    /// <summary>The file of the device list, whose listening devices are peers too. It is read again when it changes.</summary>
    public string? DeviceListFile { get; init; }

    /// <summary>How to reach the peers that use TLS. It is required if there are any.</summary>
    public TlsSettings? PeerTls { get; init; }

    /// <summary>Rules of the form <c>AET[:FILTER]</c>, each of which sends arriving objects on to a peer.</summary>
    public IReadOnlyList<string> Forward { get; init; } = [];

    public EventOptions Events { get; init; } = new();

    public WorkflowOptions Workflow { get; init; } = new();

    public TimeProvider Time { get; init; } = TimeProvider.System;
}
