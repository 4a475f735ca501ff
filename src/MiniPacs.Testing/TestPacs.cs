using System.Net;
using MiniPacs.Archive;
using MiniPacs.Harness.Faults;
using MiniPacs.Pki;
using MiniPacs.Server;
using MiniPacs.Tls;

namespace MiniPacs.Testing;

/// <summary>
/// The MiniPacs server inside your test's process, on a free loopback port. It stores, and answers echoes, queries and C-GET.
/// Disposing of it deletes all its files. Safe to use from several threads.
/// </summary>
public sealed class TestPacs : IAsyncDisposable
{
    private static readonly TimeSpan StopTimeout = TimeSpan.FromSeconds(2);

    private readonly TestPacsOptions options;
    private readonly FaultInjector faults;
    private readonly PacsActivity activity = new();
    private readonly Lazy<TestAuthority> authority;
    private readonly ScratchFolder store = new();
    private PacsServer? server;
    private volatile bool disposed;

    private TestPacs(TestPacsOptions options, Fault[] faults)
    {
        this.options = options;
        this.faults = new FaultInjector(faults);
        authority = new Lazy<TestAuthority>(() => options.Authority ?? TestAuthority.Create());
    }

    /// <summary>"127.0.0.1". The server's certificate has this name, and "localhost".</summary>
    public string Host { get; } = IPAddress.Loopback.ToString();

    /// <summary>The DICOM port.</summary>
    public int Port { get; private set; }

    /// <summary>The server's title.</summary>
    public string AeTitle => options.AeTitle;

    /// <summary>The CA that the server trusts. It has the files that a client needs.</summary>
    public TestAuthority Authority => authority.Value;

    /// <summary>Every object stored so far, in order. One that was sent twice is here twice.</summary>
    public IReadOnlyList<ReceivedInstance> Instances => activity.Instances;

    /// <summary>Every connection that has been accepted or has ended, failed handshakes included, in order.</summary>
    public IReadOnlyList<PacsConnection> Connections => activity.Connections;

    /// <summary>Starts a server, which is listening when this returns.</summary>
    /// <exception cref="ArgumentException">The options cannot work. The message says why.</exception>
    public static async Task<TestPacs> StartAsync(TestPacsOptions? options = null, CancellationToken cancellationToken = default)
    {
        options ??= new TestPacsOptions();
        var pacs = new TestPacs(options, OptionTranslation.Faults(options.Faults));
        try
        {
            // Away from the test framework's synchronization context, which the server's loops would otherwise keep running on.
            pacs.server = await Task.Run(() => PacsServer.StartAsync(pacs.ServerOptions(), LineLogger.For(options.Log), cancellationToken))
                .ConfigureAwait(false);
            pacs.server.Archive.Stored += pacs.activity.Add;
            pacs.Port = pacs.server.Endpoint.Port;
            return pacs;
        }
        catch (Exception e)
        {
            await pacs.DisposeAsync().ConfigureAwait(false);
            OptionTranslation.ThrowIfWrongOption(e);
            throw;
        }
    }

    /// <summary>Waits until at least this many objects have been stored since the start, and gives them all.</summary>
    /// <exception cref="TimeoutException">They did not come. The message lists what went wrong on each connection.</exception>
    public async Task<IReadOnlyList<ReceivedInstance>> WaitForInstancesAsync(int count, CancellationToken cancellationToken = default)
    {
        await WaitAsync(() => Instances.Count >= count, $"{count} instances", cancellationToken).ConfigureAwait(false);
        return Instances;
    }

    /// <summary>Gives the first object that matches, waiting for it if need be.</summary>
    /// <exception cref="TimeoutException">None came. The message lists what went wrong on each connection.</exception>
    public async Task<ReceivedInstance> WaitForInstanceAsync(
        Func<ReceivedInstance, bool>? match = null, CancellationToken cancellationToken = default)
    {
        string what = match is null ? "an instance" : "a matching instance";
        match ??= _ => true;
        await WaitAsync(() => Instances.Any(match), what, cancellationToken).ConfigureAwait(false);
        return Instances.First(match);
    }

    /// <summary>Gives the first connection that has ended and matches, waiting for it if need be.</summary>
    /// <exception cref="TimeoutException">None did.</exception>
    public async Task<PacsConnection> WaitForConnectionAsync(
        Func<PacsConnection, bool>? match = null, CancellationToken cancellationToken = default)
    {
        string what = match is null ? "a connection to end" : "a matching connection to end";
        match ??= _ => true;
        bool HasEndedAndMatches(PacsConnection connection) => connection.Outcome != PacsOutcome.Open && match(connection);

        await WaitAsync(() => Connections.Any(HasEndedAndMatches), what, cancellationToken).ConfigureAwait(false);
        return Connections.First(HasEndedAndMatches);
    }

    /// <summary>
    /// Opens the server's studies, series, instances and associations for read-only LINQ queries. You dispose of the result. It can
    /// be queried until the server is disposed of.
    /// </summary>
    public PacsIndex OpenIndex()
    {
        ObjectDisposedException.ThrowIf(disposed, this);
        return new PacsIndex(new PacsIndexContext(server!.Archive.SqliteIndexFile!, FlushJournalAsync));
    }

    /// <summary>
    /// Replaces the faults, and counts objects and associations from 1 again. Each is written as for <c>minipacs serve --fault</c>,
    /// such as "status=A700@2", "abort-during@1", "delay=500ms" or "refuse=transient@1-2". With none, the server behaves again.
    /// </summary>
    /// <exception cref="ArgumentException">One of them is not a fault.</exception>
    public void SetFaults(params IEnumerable<string> specs) => faults.Replace(OptionTranslation.Faults(specs));

    /// <summary>Lets stores in progress finish, stops the server, and deletes its files.</summary>
    public async ValueTask DisposeAsync()
    {
        disposed = true;
        if (server is not null)
        {
            using var deadline = new CancellationTokenSource(StopTimeout);
            await Task.Run(() => server.StopAsync(deadline.Token)).ConfigureAwait(false);
        }

        if (options.Authority is null && authority.IsValueCreated)
        {
            authority.Value.Dispose();
        }

        store.Dispose();
    }

    // An instance is in the index before it is acknowledged, but the journal is written in the background.
    private Task FlushJournalAsync()
    {
        ObjectDisposedException.ThrowIf(disposed, this);
        return server!.Archive.Journal.FlushAsync();
    }

    private Task WaitAsync(Func<bool> condition, string what, CancellationToken cancellationToken) =>
        activity.WaitAsync(condition, what, options.WaitTimeout, cancellationToken);

    // Files that are about to be deleted need not survive a power cut.
    private ServerOptions ServerOptions() => new(new ArchiveOptions(store.Path) { Fsync = false })
    {
        AeTitle = options.AeTitle,
        CalledTitles = options.RequireAeTitle ? [options.AeTitle] : [],
        AcceptedSyntaxes = [.. options.TransferSyntaxes.Select(OptionTranslation.Syntax)],
        AcceptUnknown = options.AcceptUnknown,
        Tls = options.UseTls ? TlsSettings() : null,
        Intercept = acceptor => faults.Wrap(activity.Watch(acceptor)),
    };

    private TlsSettings TlsSettings() => new()
    {
        Profile = OptionTranslation.Profile(options.Profile),
        Identities = [(options.ServerCertificate ?? Authority.Server).Identity],
        Trust = new TrustOptions { Paths = [Authority.CertificateFile, Authority.CrlFile, .. options.Trust] },
        Versions = options.TlsVersions,
        CipherSuites = options.CipherSuites,
        ClientAuth = OptionTranslation.ClientAuth(options.ClientCertificates),
    };
}
