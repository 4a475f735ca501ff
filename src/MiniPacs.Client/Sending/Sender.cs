using System.Globalization;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Client;

/// <summary>Stores objects on a peer. Whatever goes wrong with one object or one association, the others still go.</summary>
public sealed class Sender
{
    private const int DefaultParallel = 4;

    // A further association costs a handshake, which this much work repays.
    private const int ObjectsPerAssociation = 500;
    private const long BytesPerAssociation = 64L << 20;

    private readonly DicomEndpoint peer;
    private readonly SendOptions options;
    private readonly Func<bool> shouldStop;
    private readonly CancellationToken cancellationToken;
    private int widthLimit;
    private int associations;

    private Sender(DicomEndpoint peer, SendOptions options, Func<bool> shouldStop, CancellationToken cancellationToken)
    {
        (this.peer, this.options, this.shouldStop, this.cancellationToken) = (peer, options, shouldStop, cancellationToken);
        widthLimit = options.Parallel ?? DefaultParallel;
    }

    /// <summary>Opens the associations that the objects need, and sends them. A failure is in the report, and is not thrown.</summary>
    /// <param name="objects">What to send.</param>
    /// <param name="peer">Where to.</param>
    /// <param name="options">How.</param>
    /// <param name="shouldStop">Asked before each object, for a reason to stop that is not a token.</param>
    /// <param name="cancellationToken">Lets the objects under way finish, and starts no others.</param>
    public static async Task<SendReport> SendAsync(
        IEnumerable<OutgoingObject> objects, DicomEndpoint peer, SendOptions options, Func<bool>? shouldStop =
            null, CancellationToken cancellationToken = default)
    {
        var sender = new Sender(peer, options, () => cancellationToken.IsCancellationRequested || shouldStop?.Invoke() == true, cancellationToken);
        SendItem[] items = [.. objects.Select(source => new SendItem(source))];
        Exception? failure = null;
        foreach (ContextPlan plan in ContextPlan.For(items))
        {
            // Some peers reject an association that has nothing for them, and the next may well have.
            Exception? latest = failure is null or DicomNetworkException { Reject: { IsTransient: false, Source: 1, Reason: 1 } }
                ? await sender.SendAsync(plan)
                : failure;
            await SettleAsync(plan.Items, options, latest?.Message);
            failure = latest ?? failure;
        }

        return new SendReport([.. items.Select(item => item.Result!)], sender.associations, failure);
    }

    /// <summary>Sends over an association that is open already and stays so, as C-GET does. Nothing is retried.</summary>
    public static async Task<SendReport> SendOverAsync(
        IEnumerable<OutgoingObject> objects, Association association, SendOptions options, Func<bool> shouldStop)
    {
        SendItem[] items = [.. objects.Select(source => new SendItem(source))];
        await new StorePump(association, new SendQueue(items, options, isLastPass: true), options).RunAsync(shouldStop);
        await SettleAsync(items, options, association.Record.Message);
        return new SendReport([.. items.Select(item => item.Result!)], 0, null);
    }

    /// <summary>Makes each last attempt final, and marks what was never tried.</summary>
    private static async Task SettleAsync(IEnumerable<SendItem> items, SendOptions options, string? why)
    {
        var queue = new SendQueue([], options, isLastPass: true);
        foreach (SendItem item in items.Where(item => !item.IsSettled))
        {
            if (item.Result is { } last)
            {
                await queue.ReportAsync(item, last);
            }
            else
            {
                item.Result = item.ResultOf(SendOutcome.NotSent, why ?? "The sending was stopped before its turn.");
            }
        }
    }

    /// <returns>Why it had to give up on the peer, or null.</returns>
    private async Task<Exception?> SendAsync(ContextPlan plan)
    {
        var request = new AssociateRequest(options.CallingAe, options.CalledAe, plan.Propose())
        {
            User = new UserInformation { Window = options.Window == 1 ? null : new OperationsWindow(options.Window, 1) },
        };
        List<SendItem> open = plan.Items;
        for (int pass = 0; open.Count > 0 && !shouldStop(); pass++)
        {
            if (pass > 0)
            {
                await BackOffAsync(pass, $"{(open.Count == 1 ? open[0].Source.Name : $"{open.Count} objects")}: {open[0].Result?.Message}");
            }

            var queue = new SendQueue(open, options, isLastPass: pass >= options.Retries);
            if (await DrainAsync(queue, request, pass == 0 ? Width(open) : 1) is { } failure)
            {
                return failure;
            }

            open = open.FindAll(item => !item.IsSettled);
        }

        return null;
    }

    private async Task<Exception?> DrainAsync(SendQueue queue, AssociateRequest request, int width)
    {
        for (int fruitless = 0; queue.Count > 0 && !shouldStop();)
        {
            var round = new SendRound(peer, request, queue, options, shouldStop);
            await round.RunAsync(Math.Min(Math.Min(width, widthLimit), queue.Count), cancellationToken);
            associations += round.Associations;
            widthLimit = round.RefusedMore ? round.Associations : widthLimit;

            // An object that breaks its association is dealt with by itself. It is the peer that is at fault when none gets
            // as far as being sent, or when it takes them and falls silent.
            bool timedOut = round.Failure
                is DicomNetworkException { Cause: Causes.Timeout } or TlsFailureException { Cause: Causes.Timeout };
            if (round.Answered || (round.Started && !timedOut) || queue.Count == 0 || shouldStop())
            {
                fruitless = 0;
                continue;
            }

            // A peer that has never answered has had all the time that the user allows.
            Exception failure = round.Failure ?? new DicomNetworkException("The peer released the association before anything was sent.");
            if (++fruitless > options.Retries || !MayPass(failure) || (timedOut && associations == 0))
            {
                return failure;
            }

            await BackOffAsync(fruitless, failure.Message);
        }

        return null;
    }

    private bool MayPass(Exception failure) => failure switch
    {
        // A port that hangs up on our hello has spoken TLS a moment ago, so its server is probably restarting.
        TlsFailureException { Cause: Causes.TlsToPlain } => associations > 0,
        TlsFailureException tls => tls.IsTransient,
        DicomNetworkException network => network.IsTransient,
        _ => false,
    };

    private int Width(List<SendItem> items) =>
        options.Parallel
        ?? 1 + (int)Math.Max(items.Count / ObjectsPerAssociation, items.Sum(item => item.Source.Length) / BytesPerAssociation);

    private async Task BackOffAsync(int retry, string why)
    {
        TimeSpan delay = TimeSpan.FromSeconds(Math.Min(30, options.RetryDelay.TotalSeconds * Math.Pow(2, Math.Min(retry - 1, 30))));
        options.OnRetry?.Invoke(string.Create(
            CultureInfo.InvariantCulture, $"{why.TrimEnd('.')}. Retry {retry} of {options.Retries} in {delay.TotalSeconds:0.##} s."));
        await Task.Delay(delay, options.Association.Time, cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }
}
