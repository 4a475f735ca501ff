using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Client;

/// <summary>
/// Associations that work on one queue side by side. Each is asked for only when the one before it has been accepted, so a peer
/// that serves one at a time, or refuses more, costs one idle connection and no delay.
/// </summary>
internal sealed class SendRound(DicomEndpoint peer, AssociateRequest request, SendQueue queue, SendOptions options, Func<bool> shouldStop)
{
    // How long an association that is no longer needed may still take to open, so that the peer sees a release and not a drop.
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(1);

    private readonly List<StorePump> pumps = [];

    public int Associations => pumps.Count;

    public bool Started => pumps.Exists(pump => pump.Started);

    public bool Answered => pumps.Exists(pump => pump.Answered);

    /// <summary>Whether the peer turned down an association after the first.</summary>
    public bool RefusedMore { get; private set; }

    /// <summary>Why the first association did not open, or why one ended early.</summary>
    public Exception? Failure { get; private set; }

    public async Task RunAsync(int width, CancellationToken cancellationToken)
    {
        Association? association;
        try
        {
            association = await DicomClient.ConnectAsync(peer, request, options.Association, null, cancellationToken);
        }
        catch (OperationCanceledException)
        {
            return;
        }
        catch (Exception e) when (IsConnectionFailure(e))
        {
            Failure = e;
            options.OnConnectionFailed?.Invoke(e);
            return;
        }

        var running = new List<Task>();
        while (association is not null)
        {
            pumps.Add(new StorePump(association, queue, options));
            (Association open, StorePump pump) = (association, pumps[^1]);
            bool more = pumps.Count < width && (pumps.Count == 1 || queue.Count > 0);
            running.Add(Task.Run(() => PumpAsync(open, pump), CancellationToken.None));
            association = more ? await OpenAnotherAsync(Task.WhenAll(running), cancellationToken) : null;
        }

        await Task.WhenAll(running);
    }

    private static bool IsConnectionFailure(Exception e) => e is DicomNetworkException or TlsFailureException or OperationCanceledException;

    private async Task<Association?> OpenAnotherAsync(Task others, CancellationToken cancellationToken)
    {
        using var needless = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        Task<Association> opening = DicomClient.ConnectAsync(peer, request, options.Association, null, needless.Token);
        await Task.WhenAny(opening, others);
        needless.CancelAfter(Grace);
        try
        {
            return await opening;
        }
        catch (Exception e) when (IsConnectionFailure(e))
        {
            RefusedMore = true;
            return null;
        }
    }

    private async Task PumpAsync(Association association, StorePump pump)
    {
        try
        {
            await pump.RunAsync(shouldStop);
            await association.ReleaseAsync();
        }
        catch (DicomNetworkException e)
        {
            Failure = e;
        }
        finally
        {
            await association.DisposeAsync();
            options.OnAssociationEnded?.Invoke(association.Record, pump.Stored);
        }
    }
}
