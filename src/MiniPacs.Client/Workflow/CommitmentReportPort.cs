using System.Net;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>Listens for the associations that a peer opens in order to send commitment reports.</summary>
internal sealed class CommitmentReportPort : IConnectionObserver, IAsyncDisposable
{
    private const int MaxConnections = 16;

    private static readonly TimeSpan ClosingGrace = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan ClosingPollInterval = TimeSpan.FromMilliseconds(10);

    private readonly DicomAcceptor acceptor;
    private readonly TimeProvider time;

    public CommitmentReportPort(int port, CommitmentOptions options, AssociationOptions association, DimseHandler handler)
    {
        time = association.Time;
        var policy = new AcceptPolicy
        {
            Supports = uid => uid is Uids.StorageCommitmentPushModel or Uids.Verification,
            ChooseSyntax = AcceptPolicy.Prefer([.. TransferSyntax.Uncompressed.Select(syntax => syntax.Uid)]),
            AllowsPeerAsScp = uid => uid == Uids.StorageCommitmentPushModel,
        };
        IPAddress address = options.ReportAddress.IsIPv4MappedToIPv6 ? options.ReportAddress.MapToIPv4() : options.ReportAddress;
        acceptor = DicomAcceptor.Start(new AcceptorOptions
        {
            Endpoint = new IPEndPoint(address, port),
            Tls = options.ReportTls,
            Negotiate = policy.NegotiateAsync,
            Handle = handler,
            Observer = this,
            Association = association,
            MaxConnections = MaxConnections,
        });
    }

    public IPEndPoint Endpoint => acceptor.Endpoint;

    /// <summary>What went wrong with the last connection that did not end in a release.</summary>
    public string? LastFailure { get; private set; }

    public ValueTask AcceptedAsync(ConnectionRecord record) => ValueTask.CompletedTask;

    public ValueTask EndedAsync(ConnectionRecord record)
    {
        if (record.Outcome != ConnectionOutcome.Released)
        {
            LastFailure = record.Message;
        }

        return ValueTask.CompletedTask;
    }

    public async ValueTask DisposeAsync()
    {
        // A peer that has just reported is given time to read our response and to release its association.
        using var grace = new CancellationTokenSource(ClosingGrace, time);
        while (acceptor.Connections > 0 && !grace.IsCancellationRequested)
        {
            await Task.Delay(ClosingPollInterval, time);
        }

        await acceptor.DisposeAsync();
    }
}
