using System.Globalization;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.Hosting;
using MiniPacs.Archive;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary><c>/api</c>: the journal and the instances as <c>minipacs list --json</c> prints them, for tests in any language.</summary>
internal sealed class ApiEndpoints(ServerContext context, IHostApplicationLifetime lifetime)
{
    private const int Schema = 1;
    private const int MaxPage = 1000;
    private const int MaxAwaitedInstances = 1_000_000;

    private static readonly string[] Paging = ["after", "limit", "wait", "timeout"];

    private static readonly string[] Outcomes =
    [
        AssociationOutcome.Open, AssociationOutcome.Released, AssociationOutcome.Aborted,
        AssociationOutcome.Rejected, AssociationOutcome.Failed, AssociationOutcome.Interrupted,
        AssociationOutcome.Deleted, AssociationOutcome.Restored,
    ];

    private readonly DicomArchive archive = context.Archive;
    private readonly DuplicateTracker duplicates = new(context.Archive, context.Time);

    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGetAndHead("/api", AnswerSummaryAsync);
        routes.MapGetAndHead("/api/instances", AnswerInstancesAsync);
        routes.MapGetAndHead("/api/associations", AnswerAssociationsAsync);
        routes.MapGetAndHead("/api/associations/{id}", AnswerAssociationAsync);
    }

    private static Guid ParseId(string name, string text)
    {
        if (!Guid.TryParse(text, out Guid id))
        {
            throw HttpProblem.BadParameter(name, $"takes the id of an association, not {Sanitizer.Quote(text)}.");
        }

        return id;
    }

    private static int ReadLimit(IQueryCollection query) => (int)(query.Number("limit", least: 1, MaxPage) ?? MaxPage);

    private static InstanceFilter ReadInstanceFilter(IQueryCollection query) => new()
    {
        After = query.Number("after", least: 0),
        AssociationId = query.Value("associationId") is { } id ? ParseId("associationId", id) : null,
        CallingAe = query.Value("callingAe"),
        PatientId = query.Value("patientId"),
        StudyInstanceUid = query.Value("studyInstanceUid"),
        SeriesInstanceUid = query.Value("seriesInstanceUid"),
        SopInstanceUid = query.Value("sopInstanceUid"),
    };

    private static JournalQuery ReadJournalQuery(IQueryCollection query) => new()
    {
        OldestFirst = true,
        After = query.Number("after", least: 0),
        CallingAe = ReadNotBlank(query, "callingAe"),
        Cause = ReadNotBlank(query, "cause"),
        Outcome = ReadOutcome(query),
    };

    // The journal would read a blank filter as none, and select everything.
    private static string? ReadNotBlank(IQueryCollection query, string name)
    {
        string? text = query.Value(name);
        if (text?.Trim(' ', '\0') is "")
        {
            throw HttpProblem.BadParameter(name, "is empty. Give it a value, or leave it out.");
        }

        return text;
    }

    private static string? ReadOutcome(IQueryCollection query)
    {
        string? outcome = query.Value("outcome");
        if (outcome is not null && !Outcomes.Contains(outcome))
        {
            throw HttpProblem.BadParameter("outcome", $"takes one of {string.Join(", ", Outcomes)}; not {Sanitizer.Quote(outcome)}.");
        }

        return outcome;
    }

    private static HttpProblem TimedOut(LongPoll poll, int found, string what, DuplicateSummary? sentAgain = null)
    {
        string message = $"Only {found} of {poll.Wanted} {what} arrived within the timeout of {poll.Timeout.TotalSeconds} s.";
        if (sentAgain is not null)
        {
            string latest = sentAgain.Latest.UtcDateTime.ToString("u", CultureInfo.InvariantCulture);
            message += $" Sent again as duplicates: {sentAgain.Count}, the last at {latest}. The archive holds their UIDs already, "
                + "so they do not count. Send new UIDs, or wait at /api/associations and read its counts.";
        }

        return new HttpProblem(StatusCodes.Status504GatewayTimeout, message);
    }

    private async Task AnswerSummaryAsync(HttpContext http)
    {
        http.Request.Query.AllowOnly();
        long lastInstance = await archive.Instances.LatestCursorAsync(http.RequestAborted);
        IReadOnlyList<AssociationRecord> newest = await archive.Journal.ReadAsync(new JournalQuery { Limit = 1 }, http.RequestAborted);
        long lastAssociation = newest.Count > 0 ? newest[0].Number : 0;
        var summary = new ApiSummary(Schema, context.Options.AeTitle, context.Endpoint.Port, lastInstance, lastAssociation);
        await new ApiResponse(http, context).SendAsync(summary, ApiJsonContext.Default.ApiSummary);
    }

    private async Task AnswerInstancesAsync(HttpContext http)
    {
        IQueryCollection query = http.Request.Query;
        query.AllowOnly([.. Paging, "associationId", "callingAe", "patientId", "studyInstanceUid", "seriesInstanceUid", "sopInstanceUid"]);
        int limit = ReadLimit(query);
        InstanceFilter filter = ReadInstanceFilter(query);
        await WaitForInstancesAsync(new LongPoll(query, MaxAwaitedInstances), filter, http.RequestAborted);

        // One more than the page holds shows whether another page follows.
        List<StoredInstance> found =
            await archive.Instances.ReadAsync(filter with { Limit = limit + 1 }, http.RequestAborted).ToListAsync(http.RequestAborted);
        var response = new ApiResponse(http, context);
        if (found.Count > limit)
        {
            response.LinkToNextPage(after: found[limit - 1].Cursor);
        }

        await response.SendListAsync(found.Take(limit).Select(InstanceJson.From), ArchiveJsonContext.Default.InstanceJson);
    }

    private async Task AnswerAssociationsAsync(HttpContext http)
    {
        IQueryCollection query = http.Request.Query;
        query.AllowOnly([.. Paging, "callingAe", "outcome", "cause"]);
        int limit = ReadLimit(query);
        JournalQuery filter = ReadJournalQuery(query);
        await WaitForAssociationsAsync(new LongPoll(query, MaxPage), filter, http.RequestAborted);

        IReadOnlyList<AssociationRecord> found = await archive.Journal.ReadAsync(filter with { Limit = limit + 1 }, http.RequestAborted);
        var response = new ApiResponse(http, context);
        if (found.Count > limit)
        {
            response.LinkToNextPage(after: found[limit - 1].Number);
        }

        await response.SendListAsync(found.Take(limit), ArchiveJsonContext.Default.AssociationRecord);
    }

    private async Task AnswerAssociationAsync(HttpContext http)
    {
        http.Request.Query.AllowOnly();
        Guid id = ParseId("id", (string)http.Request.RouteValues["id"]!);
        AssociationRecord entry = await archive.Journal.GetAsync(id, http.RequestAborted)
            ?? throw HttpProblem.NotFound($"The journal has no association with the id {id}.");
        await new ApiResponse(http, context).SendAsync(entry, ArchiveJsonContext.Default.AssociationRecord);
    }

    private async Task WaitForInstancesAsync(LongPoll poll, InstanceFilter filter, CancellationToken cancellationToken)
    {
        DateTimeOffset started = context.Time.GetUtcNow();
        var counter = new ArrivalCounter(archive, filter);
        int found = await poll.WaitAsync(
            () => counter.CountAsync(upTo: poll.Wanted, cancellationToken), context.Time, lifetime.ApplicationStopping, cancellationToken);
        if (found < poll.Wanted)
        {
            ThrowIfStopping(poll, found, "instances");
            DuplicateSummary? sentAgain = await duplicates.FindAsync(filter, started, cancellationToken);
            throw TimedOut(poll, found, "instances", sentAgain);
        }
    }

    private async Task WaitForAssociationsAsync(LongPoll poll, JournalQuery filter, CancellationToken cancellationToken)
    {
        int found = await poll.WaitAsync(CountAsync, context.Time, lifetime.ApplicationStopping, cancellationToken);
        if (found < poll.Wanted)
        {
            ThrowIfStopping(poll, found, "associations");
            throw TimedOut(poll, found, "associations");
        }

        // An open entry is still changing, so it counts only for a client that asks for that outcome.
        async Task<int> CountAsync()
        {
            return await archive.Journal.ReadAllAsync(filter, cancellationToken)
                .Where(entry => entry.Outcome != AssociationOutcome.Open || filter.Outcome is not null)
                .Take(poll.Wanted)
                .CountAsync(cancellationToken);
        }
    }

    private void ThrowIfStopping(LongPoll poll, int found, string what)
    {
        if (lifetime.ApplicationStopping.IsCancellationRequested)
        {
            throw HttpProblem.Unavailable($"The server is stopping, with {found} of {poll.Wanted} {what}.");
        }
    }
}
