using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>
/// Associations that work on one queue side by side. Each is asked for only when the one before it has been accepted, so a peer
/// that serves one at a time, or refuses more, costs one idle connection and no delay.
/// </summary>
internal sealed class ParallelAssociations(
    DicomEndpoint peer, AssociateRequest request, SendQueue queue, SendOptions options, Func<bool> shouldStop)
{
    // How long an association that is no longer needed may still take to open, so that the peer sees a release and not a drop.
    private static readonly TimeSpan OpeningGrace = TimeSpan.FromSeconds(1);

    private readonly List<AssociationSender> senders = [];

    /// <summary>How many were opened.</summary>
    public int Count => senders.Count;

    public bool Started => senders.Exists(sender => sender.Started);

    public bool Answered => senders.Exists(sender => sender.Answered);

    /// <summary>Whether the peer turned down an association after the first.</summary>
    public bool RefusedMore { get; private set; }

    /// <summary>Why the first association did not open, or why one ended early.</summary>
    public Exception? Failure { get; private set; }

    /// <summary>Opens up to <paramref name="maxCount"/> associations, and returns when all have ended.</summary>
    public async Task RunAsync(int maxCount, CancellationToken cancellationToken)
    {
        var running = new List<Task>();
        Association? association = await OpenFirstAsync(cancellationToken);
        while (association is not null)
        {
            // The queue is looked at first, since the new sender starts to empty it at once.
            bool isFirst = senders.Count == 0;
            bool wantsAnother = senders.Count + 1 < maxCount && (isFirst || queue.Count > 0);
            running.Add(StartSending(association));
            if (!wantsAnother)
            {
                break;
            }

            association = await OpenAnotherAsync(Task.WhenAll(running), cancellationToken);
        }

        await Task.WhenAll(running);
    }

    private Task<Association> ConnectAsync(CancellationToken cancellationToken) =>
        DicomClient.ConnectAsync(peer, request, options.Association, handler: null, cancellationToken);

    private async Task<Association?> OpenFirstAsync(CancellationToken cancellationToken)
    {
        try
        {
            return await ConnectAsync(cancellationToken);
        }
        catch (OperationCanceledException)
        {
            return null;
        }
        catch (Exception e) when (ConnectionFailure.Is(e))
        {
            Failure = e;
            options.OnConnectionFailed?.Invoke(e);
            return null;
        }
    }

    /// <summary>Opens a further association, and gives up soon after the others have done all the work.</summary>
    private async Task<Association?> OpenAnotherAsync(Task othersEnded, CancellationToken cancellationToken)
    {
        using var giveUp = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        Task<Association> opening = ConnectAsync(giveUp.Token);
        await Task.WhenAny(opening, othersEnded);
        giveUp.CancelAfter(OpeningGrace);
        try
        {
            return await opening;
        }
        catch (Exception e) when (e is OperationCanceledException || ConnectionFailure.Is(e))
        {
            RefusedMore = true;
            return null;
        }
    }

    private Task StartSending(Association association)
    {
        var sender = new AssociationSender(association, queue, options);
        senders.Add(sender);
        return Task.Run(() => SendAndReleaseAsync(association, sender));
    }

    private async Task SendAndReleaseAsync(Association association, AssociationSender sender)
    {
        try
        {
            using CancellationTokenRegistration aborting = options.AbortToken.Register(() => _ = association.AbortAsync());
            await sender.RunAsync(shouldStop);
            await association.ReleaseAsync();
        }
        catch (DicomNetworkException e)
        {
            Failure = e;
        }
        finally
        {
            await association.DisposeAsync();
            options.OnAssociationEnded?.Invoke(association.Record, sender.Stored);
        }
    }
}
