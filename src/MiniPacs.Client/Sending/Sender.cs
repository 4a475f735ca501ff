using System.Globalization;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Client;

/// <summary>The SCU of C-STORE. Whatever goes wrong with one object or one association, the others still go.</summary>
public sealed class Sender
{
    private const int DefaultParallel = 4;

    // A further association costs a handshake, which this much work repays.
    private const int ObjectsPerAssociation = 500;
    private const long BytesPerAssociation = 64L * 1024 * 1024;

    private const double LongestRetrySeconds = 30;

    // Far more than it takes to reach the longest delay. It keeps the power of two finite.
    private const int MaxDoublings = 30;

    private readonly DicomEndpoint peer;
    private readonly SendOptions options;
    private readonly Func<bool>? callerStops;
    private readonly CancellationToken cancellationToken;
    private int maxParallel;
    private int associationsOpened;

    private Sender(DicomEndpoint peer, SendOptions options, Func<bool>? callerStops, CancellationToken cancellationToken)
    {
        this.peer = peer;
        this.options = options;
        this.callerStops = callerStops;
        this.cancellationToken = cancellationToken;
        maxParallel = options.Parallel ?? DefaultParallel;
    }

    /// <summary>Opens the associations that the objects need, and sends them. A failure is in the report, and is not thrown.</summary>
    /// <param name="objects">What to send.</param>
    /// <param name="peer">Where to.</param>
    /// <param name="options">How.</param>
    /// <param name="shouldStop">Asked before each object, for a reason to stop that is not a token.</param>
    /// <param name="cancellationToken">Lets the objects under way finish, and starts no others. The report is still returned.</param>
    public static async Task<SendReport> SendAsync(
        IEnumerable<OutgoingObject> objects,
        DicomEndpoint peer,
        SendOptions options,
        Func<bool>? shouldStop = null,
        CancellationToken cancellationToken = default)
    {
        var sender = new Sender(peer, options, shouldStop, cancellationToken);
        SendItem[] items = [.. objects.Select(source => new SendItem(source))];
        Exception? failure = null;
        foreach (ContextPlan plan in ContextPlan.For(items))
        {
            // Some peers reject, without a reason, an association that has nothing for them. The next plan may well have.
            Exception? planFailure = failure;
            if (failure is null || IsRejectedWithoutReason(failure))
            {
                planFailure = await sender.SendPlanAsync(plan);
            }

            await SettleAsync(plan.Items, options, planFailure?.Message);
            failure = planFailure ?? failure;
        }

        return new SendReport([.. items.Select(item => item.Result!)], sender.associationsOpened, failure);
    }

    /// <summary>Sends over an association that is open already and stays so, as C-GET does. Nothing is retried.</summary>
    public static async Task<SendReport> SendOverAsync(
        IEnumerable<OutgoingObject> objects, Association association, SendOptions options, Func<bool> shouldStop)
    {
        SendItem[] items = [.. objects.Select(source => new SendItem(source))];
        var queue = new SendQueue(items, options, isLastPass: true);
        await new AssociationSender(association, queue, options).RunAsync(shouldStop);
        await SettleAsync(items, options, association.Record.Message);
        return new SendReport([.. items.Select(item => item.Result!)], Associations: 0, Failure: null);
    }

    private static bool IsRejectedWithoutReason(Exception failure) =>
        failure is DicomNetworkException { Reject: { IsTransient: false, IsByApplicationWithoutReason: true } };

    /// <summary>Makes each last attempt final, and marks what was never tried.</summary>
    private static async Task SettleAsync(IEnumerable<SendItem> items, SendOptions options, string? whyNotSent)
    {
        foreach (SendItem item in items.Where(item => !item.IsSettled))
        {
            if (item.Result is null)
            {
                item.Result = item.ResultOf(SendOutcome.NotSent, whyNotSent ?? "The sending was stopped before its turn.");
            }
            else if (options.OnResult is { } onResult)
            {
                await onResult(item.Result);
            }
        }
    }

    private bool ShouldStop() => cancellationToken.IsCancellationRequested || callerStops?.Invoke() == true;

    /// <summary>Sends the objects of a plan, and passes again over those that failed for a transient reason.</summary>
    /// <returns>Why it had to give up on the peer, or null.</returns>
    private async Task<Exception?> SendPlanAsync(ContextPlan plan)
    {
        OperationsWindow? window = options.Window == 1 ? null : new OperationsWindow(Invoked: options.Window, Performed: 1);
        var user = new UserInformation { Window = window, ImplementationVersion = options.ImplementationVersion };
        var request = new AssociateRequest(options.CallingAe, options.CalledAe, plan.Propose()) { User = user };
        List<SendItem> unsettled = plan.Items;
        for (int pass = 0; unsettled.Count > 0 && !ShouldStop(); pass++)
        {
            bool isRetry = pass > 0;
            if (isRetry)
            {
                string what = unsettled.Count == 1 ? unsettled[0].Source.Name : $"{unsettled.Count} objects";
                await WaitBeforeRetryAsync(pass, $"{what}: {unsettled[0].Result?.Message}");
            }

            var queue = new SendQueue(unsettled, options, isLastPass: pass >= options.Retries);
            int wantedAssociations = isRetry ? 1 : AssociationsFor(unsettled);
            if (await EmptyQueueAsync(queue, request, wantedAssociations) is { } failure)
            {
                return failure;
            }

            unsettled = unsettled.FindAll(item => !item.IsSettled);
        }

        return null;
    }

    /// <summary>Opens associations, again and again if they break, until the queue is empty.</summary>
    /// <returns>Why it had to give up on the peer, or null.</returns>
    private async Task<Exception?> EmptyQueueAsync(SendQueue queue, AssociateRequest request, int wantedAssociations)
    {
        int failuresInARow = 0;
        while (queue.Count > 0 && !ShouldStop())
        {
            var associations = new ParallelAssociations(peer, request, queue, options, ShouldStop);
            await associations.RunAsync(Math.Min(Math.Min(wantedAssociations, maxParallel), queue.Count), cancellationToken);
            associationsOpened += associations.Count;
            if (associations.RefusedMore)
            {
                maxParallel = associations.Count;
            }

            // An object that breaks its association is dealt with by itself. It is the peer that is at fault when none gets
            // as far as being sent, or when it takes them and falls silent.
            bool timedOut = ConnectionFailure.CauseOf(associations.Failure) == Causes.Timeout;
            bool madeProgress = associations.Answered || (associations.Started && !timedOut);
            if (madeProgress || queue.Count == 0 || ShouldStop())
            {
                failuresInARow = 0;
                continue;
            }

            Exception failure = associations.Failure
                ?? new DicomNetworkException("The peer released the association before anything was sent.");
            failuresInARow++;

            // A peer that has never answered has had all the time that the user allows.
            bool neverAnswered = timedOut && associationsOpened == 0;
            if (failuresInARow > options.Retries || !IsTransient(failure) || neverAnswered)
            {
                return failure;
            }

            await WaitBeforeRetryAsync(failuresInARow, failure.Message);
        }

        return null;
    }

    private bool IsTransient(Exception failure) => failure switch
    {
        // If a port that hangs up on our hello has spoken TLS a moment ago, its server is probably restarting.
        TlsFailureException { Cause: Causes.TlsToPlain } => associationsOpened > 0,
        TlsFailureException tls => tls.IsTransient,
        DicomNetworkException network => network.IsTransient,
        _ => false,
    };

    private int AssociationsFor(List<SendItem> items)
    {
        if (options.Parallel is { } chosen)
        {
            return chosen;
        }

        long bytes = items.Sum(item => item.Source.Length);
        return 1 + (int)Math.Max(items.Count / ObjectsPerAssociation, bytes / BytesPerAssociation);
    }

    private async Task WaitBeforeRetryAsync(int retry, string reason)
    {
        double doubled = options.RetryDelay.TotalSeconds * Math.Pow(2, Math.Min(retry - 1, MaxDoublings));
        TimeSpan delay = TimeSpan.FromSeconds(Math.Min(doubled, LongestRetrySeconds));
        options.OnRetry?.Invoke(string.Create(
            CultureInfo.InvariantCulture, $"{reason.TrimEnd('.')}. Retry {retry} of {options.Retries} in {delay.TotalSeconds:0.##} s."));

        // Cancelling only ends the wait. The loops see it, and the report is still made.
        await Task.Delay(delay, options.Association.Time, cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }
}
