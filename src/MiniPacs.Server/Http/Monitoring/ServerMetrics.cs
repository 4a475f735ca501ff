using System.Diagnostics;
using System.Globalization;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Pacs;
using MiniPacs.Tls;
using Prometheus;

namespace MiniPacs.Server;

/// <summary><c>/metrics</c>: one server's counts, in its own registry. No label has a value that a peer chose.</summary>
internal sealed class ServerMetrics
{
    private readonly CollectorRegistry registry = Metrics.NewCustomRegistry();
    private readonly ILogger logger;
    private readonly Counter requests;
    private readonly Histogram durations;

    public ServerMetrics(ServerContext context, LiveBoard board)
    {
        logger = context.HttpLogger;
        MetricFactory metrics = Metrics.WithCustomRegistry(registry);
        requests = metrics.CreateCounter("minipacs_http_requests_total", "HTTP requests answered.", "route", "code");
        durations = metrics.CreateHistogram(
            "minipacs_http_request_duration_seconds",
            "The time from an HTTP request to the end of its answer.",
            ["route"],
            new() { Buckets = [0.005, 0.025, 0.1, 0.5, 2.5, 10, 60] });
        CountInstances(metrics, context.Archive);
        CountAssociations(metrics, context.Archive.Journal);
        AddGauges(metrics, context);
        registry.AddBeforeCollectCallback(new SiteMetrics(metrics, context.Pacs, board, context.Time).UpdateAsync);
        DotNetStats.Register(registry);
    }

    public async Task CountAsync(HttpContext http, RequestDelegate next)
    {
        long started = Stopwatch.GetTimestamp();
        await next(http);
        string route = http.Route();
        int status = http.Response.StatusCode;
        requests.WithLabels(route, status.ToString(CultureInfo.InvariantCulture)).Inc();
        durations.WithLabels(route).Observe(Stopwatch.GetElapsedTime(started).TotalSeconds);
        if (logger.IsEnabled(LogLevel.Debug))
        {
            string peer = http.Peer();
            logger.Answered(peer, route, status);
        }
    }

    public Task ExportAsync(HttpContext http)
    {
        http.Response.ContentType = "text/plain; version=0.0.4; charset=utf-8";
        return registry.CollectAndExportAsTextAsync(http.Response.Body, http.RequestAborted);
    }

    private static void CountInstances(MetricFactory metrics, DicomArchive archive)
    {
        Counter stored =
            metrics.CreateCounter("minipacs_instances_stored_total", "Instances acknowledged, by what became of them.", "outcome");
        Counter bytes = metrics.CreateCounter("minipacs_stored_bytes_total", "The bytes of the data sets that became current.");
        Dictionary<IngestOutcome, Counter.Child> byOutcome = new()
        {
            [IngestOutcome.Stored] = stored.WithLabels("stored"),
            [IngestOutcome.Duplicate] = stored.WithLabels("duplicate"),
            [IngestOutcome.Replaced] = stored.WithLabels("replaced"),
            [IngestOutcome.SetAside] = stored.WithLabels("set-aside"),
        };
        archive.Stored += result =>
        {
            byOutcome[result.Outcome].Inc();
            if (result.Outcome is IngestOutcome.Stored or IngestOutcome.Replaced)
            {
                bytes.Inc(result.Instance!.DataSetLength);
            }
        };
    }

    private static void CountAssociations(MetricFactory metrics, AssociationJournal journal)
    {
        Counter ended = metrics.CreateCounter(
            "minipacs_associations_total", "Entries of the journal that have ended.", "protocol", "direction", "outcome");
        Counter failures =
            metrics.CreateCounter("minipacs_connection_failures_total", "Connections that failed with a known cause.", "cause");
        Counter refused =
            metrics.CreateCounter("minipacs_instances_refused_total", "Instances refused, counted when their association ends.");
        Counter sent = metrics.CreateCounter(
            "minipacs_instances_sent_total", "Instances sent by C-MOVE and C-GET, counted when their association ends.");
        journal.Changed += entry =>
        {
            if (entry.Outcome == AssociationOutcome.Open)
            {
                return;
            }

            ended.WithLabels(entry.Protocol, entry.Outgoing ? "outgoing" : "incoming", entry.Outcome).Inc();
            refused.Inc(entry.Counts.Refused);
            sent.Inc(entry.Counts.Sent);
            if (entry.Cause is not null)
            {
                failures.WithLabels(entry.Cause).Inc();
            }
        };
    }

    private static double FreeBytes(string folder)
    {
        try
        {
            return new DriveInfo(folder).AvailableFreeSpace;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return double.NaN;
        }
    }

    private static double EarliestExpiry(TlsAcceptor tls)
    {
        DateTimeOffset earliest = tls.Identities.SelectMany(identity => identity.Chain).Min(certificate => certificate.NotAfter);
        return earliest.ToUnixTimeSeconds();
    }

    private void AddGauges(MetricFactory metrics, ServerContext context)
    {
        Add("minipacs_dicom_connections", "Incoming DICOM connections that are open.", () => context.DicomConnections);
        Add("minipacs_store_free_bytes", "The space left on the archive's disk.", () => FreeBytes(context.Archive.Store));
        if (context.Tls is { } tls)
        {
            Add(
                "minipacs_certificate_expiry_timestamp_seconds",
                "When the first of the certificates that the server presents expires.",
                () => EarliestExpiry(tls));
        }

        void Add(string name, string help, Func<double> read)
        {
            Gauge gauge = metrics.CreateGauge(name, help);
            registry.AddBeforeCollectCallback(() => gauge.Set(read()));
        }
    }
}
