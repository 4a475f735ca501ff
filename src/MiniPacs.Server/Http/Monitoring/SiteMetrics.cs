using MiniPacs.Archive;
using MiniPacs.Pacs;
using Prometheus;

namespace MiniPacs.Server;

/// <summary>The gauges of the board and the outbox, which are read from the index for each scrape.</summary>
internal sealed class SiteMetrics(MetricFactory metrics, PacsNode pacs, LiveBoard board, TimeProvider time)
{
    // The label for destinations that are no peers. It is longer than any title.
    private const string UnknownDestination = "unknown-destination";

    // The other metrics matter most when the index does not answer, so they are not kept waiting for it.
    private static readonly TimeSpan ReadTimeout = TimeSpan.FromSeconds(5);

    private readonly Lock gate = new();

    private readonly Gauge devices = metrics.CreateGauge("minipacs_devices", "Listed devices, by their latest connection.", "state");

    private readonly Gauge unlisted =
        metrics.CreateGauge("minipacs_unlisted_callers", "Callers that are not listed, by their latest connection.", "state");

    private readonly Gauge expiry = metrics.CreateGauge(
        "minipacs_device_certificate_expiry_timestamp_seconds",
        "When the certificate that a listed device last presented expires.",
        "device");

    private readonly Gauge jobs = metrics.CreateGauge("minipacs_outbox_jobs", "Jobs that are not delivered yet.", "destination", "state");

    private readonly Gauge oldest = metrics.CreateGauge(
        "minipacs_outbox_oldest_job_age_seconds", "The age of the oldest undelivered job, or 0 if there is none.", "destination");

    public async Task UpdateAsync(CancellationToken cancellationToken)
    {
        Task<DeviceBoard?> readingBoard = UnlessUnavailableAsync(board.ReadAsync, cancellationToken);
        IReadOnlyList<OutboxSummary>? queues = await UnlessUnavailableAsync(pacs.Archive.Outbox.SummarizeAsync, cancellationToken);
        DeviceBoard? current = await readingBoard;
        lock (gate)
        {
            SetBoard(current);
            SetOutbox(queues);
        }
    }

    private static async Task<T?> UnlessUnavailableAsync<T>(Func<CancellationToken, Task<T>> read, CancellationToken cancellationToken)
        where T : class
    {
        try
        {
            return await read(cancellationToken).WaitAsync(ReadTimeout, cancellationToken);
        }
        catch (Exception e) when (e is ArchiveException or TimeoutException)
        {
            return null;
        }
    }

    /// <summary>Makes these the gauge's only series, so that a device or a destination that has gone leaves none behind.</summary>
    private static void Replace(Gauge gauge, IEnumerable<(string[] Labels, double Value)> series)
    {
        (string[] Labels, double Value)[] current = [.. series];
        foreach (string[] labels in gauge.GetAllLabelValues().Where(old => !current.Any(one => one.Labels.SequenceEqual(old))).ToList())
        {
            gauge.RemoveLabelled(labels);
        }

        foreach ((string[] labels, double value) in current)
        {
            gauge.WithLabels(labels).Set(value);
        }
    }

    private static (string[] Labels, double Value) Series(double value, params string[] labels) => (labels, value);

    private static IEnumerable<(string[] Labels, double Value)> CountByState(
        IReadOnlyList<DeviceStatus>? statuses, IEnumerable<string> states) =>
        statuses is null ? [] : states.Select(state => Series(statuses.Count(status => status.State == state), state));

    /// <summary>What could not be read is left out, since a zero or an earlier value would pass for the truth.</summary>
    private void SetBoard(DeviceBoard? current)
    {
        Replace(devices, CountByState(pacs.Devices is null ? null : current?.Listed, DeviceState.All));
        Replace(unlisted, CountByState(current?.Unlisted, DeviceState.All.Except([DeviceState.NeverSeen])));
        IEnumerable<DeviceStatus> withCertificate = current?.Listed.Where(device => device.CertificateExpires is not null) ?? [];
        Replace(expiry, withCertificate.Select(device => Series(device.CertificateExpires!.Value.ToUnixTimeSeconds(), device.Name!)));
    }

    private void SetOutbox(IReadOnlyList<OutboxSummary>? queues)
    {
        ILookup<string, OutboxSummary> byLabel = (queues ?? []).ToLookup(queue => LabelOf(queue.Destination));
        string[] labels = queues is null ? [] : [.. pacs.Forwarding.Destinations.Union(byLabel.Select(group => group.Key))];
        Replace(jobs, labels.SelectMany(label => new[]
        {
            Series(byLabel[label].Sum(queue => queue.Waiting), label, JobState.Waiting),
            Series(byLabel[label].Sum(queue => queue.Parked), label, JobState.Parked),
        }));
        Replace(oldest, labels.Select(label => Series(byLabel[label].Select(AgeOfOldest).DefaultIfEmpty().Max(), label)));
    }

    // The destination of a commitment report is the title that asked for it, which a peer chooses.
    private string LabelOf(string destination)
    {
        bool isConfigured = pacs.Forwarding.Destinations.Contains(destination) || pacs.Peers.Find(destination) is not null;
        return isConfigured ? destination : UnknownDestination;
    }

    private double AgeOfOldest(OutboxSummary queue) => Math.Max((time.GetUtcNow() - queue.OldestQueuedAt).TotalSeconds, 0);
}
