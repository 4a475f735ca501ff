using System.Net;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>Everything that a <see cref="PacsServer"/> can be told.</summary>
public sealed record ServerOptions(ArchiveOptions Archive)
{
    public const string DefaultAeTitle = "MINIPACS";

    public string AeTitle { get; init; } = DefaultAeTitle;

    /// <summary>Port 0 picks a free one.</summary>
    public IPEndPoint Endpoint { get; init; } = new(IPAddress.Loopback, 0);

    /// <summary>Null is plain DICOM.</summary>
    public TlsSettings? Tls { get; init; }

    /// <summary>A second port on the same address, without TLS, for the plain devices of the list. 0 picks a free one.</summary>
    public int? PlainPort { get; init; }

    /// <summary>The file of the device list, which adds peers and binds titles. It is read again when it changes.</summary>
    public string? DeviceListFile { get; init; }

    /// <summary>The folder that <see cref="Tls"/> comes from, if it holds a client's identity to name in example commands.</summary>
    public DefaultCertificates? DefaultCertificates { get; init; }

    /// <summary>The syntaxes in which objects are taken, best first. Empty takes every standard one, in the sender's order.</summary>
    public IReadOnlyList<TransferSyntax> AcceptedSyntaxes { get; init; } = [];

    /// <summary>Takes private SOP classes as storage classes, and private transfer syntaxes.</summary>
    public bool AcceptUnknown { get; init; }

    /// <summary>The titles that a peer may call. Empty means any.</summary>
    public IReadOnlyList<string> CalledTitles { get; init; } = [];

    /// <summary>The titles that may call. Empty means any.</summary>
    public IReadOnlyList<string> CallingTitles { get; init; } = [];

    /// <summary>The calling titles that only certain client certificates may use.</summary>
    public IReadOnlyList<TitleBinding> TitleBindings { get; init; } = [];

    /// <summary>The nodes that the server may connect to, for C-MOVE and storage commitment.</summary>
    public IReadOnlyList<KnownPeer> Peers { get; init; } = [];

    /// <summary>How to reach the peers that use TLS; by default with <see cref="Tls"/>.</summary>
    public TlsSettings? PeerTls { get; init; }

    /// <summary>Timers and limits, for incoming and outgoing associations.</summary>
    public AssociationOptions Association { get; init; } = new();

    /// <summary>The associations at once, on each DICOM port. HTTP may have as many connections again.</summary>
    public int MaxConnections { get; init; } = 1000;

    /// <summary>Rules of the form <c>AET[:FILTER]</c>, each of which sends arriving objects on to a peer.</summary>
    public IReadOnlyList<string> Forward { get; init; } = [];

    /// <summary>Removes a study when nothing of it has arrived for this many days. Null keeps all.</summary>
    public int? KeepDays { get; init; }

    public EventOptions Events { get; init; } = new();

    public WorkflowOptions Workflow { get; init; } = new();

    /// <summary>Null serves no HTTP.</summary>
    public HttpOptions? Http { get; init; }

    /// <summary>Wraps the server's negotiation and services, as faults do.</summary>
    public Func<AcceptorOptions, AcceptorOptions>? Intercept { get; init; }

    /// <exception cref="ServerSettingsException">Names every mistake that shows without opening a file, each with its remedy.</exception>
    public void Validate()
    {
        string[] problems = [.. Problems(), .. PlainPortProblems(), .. Workflow.Problems(), .. Http?.Problems(Tls) ?? []];
        if (problems.Length > 0)
        {
            throw new ServerSettingsException(string.Join('\n', problems));
        }
    }

    /// <summary>The settings that hold whatever the protocol.</summary>
    internal PacsOptions ToPacsOptions() => new(Archive with { NotesRepeats = KeepDays is not null })
    {
        Storage = new StoragePolicy { AcceptedSyntaxes = AcceptedSyntaxes, AcceptUnknown = AcceptUnknown },
        Peers = Peers,
        DeviceListFile = DeviceListFile,
        PeerTls = PeerTls ?? Tls,
        Forward = Forward,
        Events = Events,
        Workflow = Workflow,
        Time = Association.Time,
    };

    private IEnumerable<string> PlainPortProblems()
    {
        if (PlainPort is null)
        {
            yield break;
        }

        if (DeviceListFile is null)
        {
            yield return "--plain-port admits only the devices that a list marks as plain. Name the list with --devices FILE.";
        }

        if (Tls is null)
        {
            yield return "--plain-port opens a port beside the TLS port, but this server has none. Add --tls.";
        }

        if (PlainPort != 0 && PlainPort == Endpoint.Port)
        {
            yield return $"--plain-port and --port are both {PlainPort}. Give each a port of its own.";
        }
    }

    private IEnumerable<string> Problems()
    {
        string[] peerTitles = [.. Peers.Select(peer => peer.AeTitle)];
        string[] titles = [AeTitle, .. CalledTitles, .. CallingTitles, .. TitleBindings.Select(binding => binding.Title), .. peerTitles];
        foreach (string problem in titles.Select(Network.AeTitle.Problem).OfType<string>().Distinct())
        {
            yield return problem;
        }

        if (KeepDays < 1)
        {
            yield return "--keep-days must be at least 1. To keep all studies, leave it out.";
        }

        bool asksForCertificates = Tls is not null && Tls.ClientAuth != ClientAuth.None;
        if (TitleBindings.Count > 0 && !asksForCertificates)
        {
            yield return "A title can be bound to a certificate only if clients present one. Add --tls, without --client-auth none.";
        }

        IEnumerable<string> repeatedTitles = peerTitles.GroupBy(title => title).Where(same => same.Count() > 1).Select(same => same.Key);
        foreach (string title in repeatedTitles)
        {
            yield return $"The peer '{title}' is named twice. Give each title one address.";
        }

        bool hasTlsForPeers = PeerTls is not null || Tls is not null;
        if (!hasTlsForPeers && Peers.FirstOrDefault(peer => peer.UsesTls) is { } secure)
        {
            yield return $"The peer '{secure.AeTitle}' uses TLS, but the server has no certificate for it. " +
                "Add --tls, or --cert and --trust.";
        }
    }
}
