using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Extensions;
using Microsoft.AspNetCore.Routing;
using MiniPacs.Archive;

namespace MiniPacs.Server;

/// <summary><c>/api</c>: the journal and the instances as <c>minipacs list --json</c> prints them, for tests in any language.</summary>
internal sealed class JournalApi(ServerContext context, CancellationToken stopping)
{
    private const int MaxPage = 1000;
    private const int MaxAwaitedInstances = 1_000_000;

    private static readonly string[] Paging = ["after", "limit", "wait", "timeout"];

    private static readonly string[] Outcomes =
    [
        AssociationOutcome.Open, AssociationOutcome.Released, AssociationOutcome.Aborted,
        AssociationOutcome.Rejected, AssociationOutcome.Failed, AssociationOutcome.Interrupted,
        AssociationOutcome.Deleted, AssociationOutcome.Restored,
    ];

    private readonly Duplicates duplicates = new(context);

    private DicomArchive Archive => context.Archive;

    public void Map(IEndpointRouteBuilder app)
    {
        app.MapGetAndHead("/api", SummaryAsync);
        app.MapGetAndHead("/api/instances", InstancesAsync);
        app.MapGetAndHead("/api/associations", AssociationsAsync);
        app.MapGetAndHead("/api/associations/{id}", AssociationAsync);
    }

    private static Guid IdOf(string name, string text) =>
        Guid.TryParse(text, out Guid id)
            ? id
            : throw HttpProblem.BadParameter(name, $"takes the id of an association, not {HttpProblem.Quote(text)}.");

    private async Task SummaryAsync(HttpContext http)
    {
        http.Request.Query.AllowOnly();
        long instance = await Archive.Instances.LatestCursorAsync(http.RequestAborted);
        IReadOnlyList<AssociationRecord> newest = await Archive.Journal.ReadAsync(new JournalQuery { Limit = 1 }, http.RequestAborted);
        await WriteAsync(http, json =>
        {
            json.WriteStartObject();
            json.WriteNumber("schema", 1);
            json.WriteString("aeTitle", context.Options.AeTitle);
            json.WriteNumber("dicomPort", context.Endpoint.Port);
            json.WriteNumber("lastInstance", instance);
            json.WriteNumber("lastAssociation", newest is [var last] ? last.Number : 0);
            json.WriteEndObject();
        });
    }

    private async Task InstancesAsync(HttpContext http)
    {
        IQueryCollection query = http.Request.Query;
        query.AllowOnly([.. Paging, "associationId", "callingAe", "patientId", "studyInstanceUid", "seriesInstanceUid", "sopInstanceUid"]);
        int limit = (int)(query.Number("limit", 1, MaxPage) ?? MaxPage);
        var filter = new InstanceFilter
        {
            After = query.Number("after", 0),
            AssociationId = query.Text("associationId") is { } id ? IdOf("associationId", id) : null,
            CallingAe = query.Text("callingAe"),
            PatientId = query.Text("patientId"),
            StudyInstanceUid = query.Text("studyInstanceUid"),
            SeriesInstanceUid = query.Text("seriesInstanceUid"),
            SopInstanceUid = query.Text("sopInstanceUid"),
        };

        DateTimeOffset started = context.Time.GetUtcNow();
        Waiting waiting = Waiting.Read(query, "instances", MaxAwaitedInstances) with
        {
            Explain = () => duplicates.DescribeAsync(filter, started, http.RequestAborted),
        };

        // Each look starts where the last ended. A replaced instance comes by twice, and counts once.
        HashSet<string> seen = [];
        long after = filter.After ?? 0;
        await waiting.UntilAsync(context.Time, async wanted =>
        {
            long latest = await Archive.Instances.LatestCursorAsync(http.RequestAborted);
            await foreach (StoredInstance instance in Archive.Instances.ReadAsync(filter with { After = after }, http.RequestAborted))
            {
                if (seen.Add(instance.SopInstanceUid) && seen.Count == wanted)
                {
                    break;
                }
            }

            after = Math.Max(after, latest);
            return seen.Count;
        }, http.RequestAborted, stopping);

        List<StoredInstance> found =
            await Archive.Instances.ReadAsync(filter with { Limit = limit + 1 }, http.RequestAborted).ToListAsync(http.RequestAborted);
        await WritePageAsync(http, found, limit, instance => instance.Cursor, ArchiveJson.Write);
    }

    private async Task AssociationsAsync(HttpContext http)
    {
        IQueryCollection query = http.Request.Query;
        query.AllowOnly([.. Paging, "callingAe", "outcome", "cause"]);
        int limit = (int)(query.Number("limit", 1, MaxPage) ?? MaxPage);
        var filter = new JournalQuery
        {
            OldestFirst = true,
            After = query.Number("after", 0),
            CallingAe = Filter("callingAe"),
            Cause = Filter("cause"),
            Outcome = query.Text("outcome") is var outcome && (outcome is null || Outcomes.Contains(outcome))
                ? outcome
                : throw HttpProblem.BadParameter(
                    "outcome", $"takes one of {string.Join(", ", Outcomes)}; not {HttpProblem.Quote(outcome)}."),
        };

        // An open entry is still changing, so it is waited for only on request.
        await Waiting.Read(query, "associations", MaxPage)
            .UntilAsync(context.Time, async wanted => await Archive.Journal.ReadAllAsync(filter, http.RequestAborted)
            .Where(entry => entry.Outcome != AssociationOutcome.Open || filter.Outcome is not null).Take(wanted)
            .CountAsync(http.RequestAborted), http.RequestAborted, stopping);

        IReadOnlyList<AssociationRecord> found = await Archive.Journal.ReadAsync(filter with { Limit = limit + 1 }, http.RequestAborted);
        await WritePageAsync(http, found, limit, entry => entry.Number, ArchiveJson.Write);

        // The journal would read a blank filter as none, and select everything.
        string? Filter(string name) => query.Text(name) is var text
            && text?.Trim(' ', '\0') is "" ? throw HttpProblem.BadParameter(name, "is empty. Give it a value, or leave it out.") : text;
    }

    private async Task AssociationAsync(HttpContext http)
    {
        http.Request.Query.AllowOnly();
        Guid id = IdOf("id", (string)http.Request.RouteValues["id"]!);
        AssociationRecord entry = await Archive.Journal.GetAsync(id, http.RequestAborted)
            ?? throw HttpProblem.NotFound($"The journal has no association with the id {id}.");
        await WriteAsync(http, json => ArchiveJson.Write(json, entry));
    }

    /// <param name="http">The request.</param>
    /// <param name="found">The page, and one more if there is a next.</param>
    /// <param name="limit">The size of a page.</param>
    /// <param name="placeOf">What <c>after</c> takes.</param>
    /// <param name="write">Writes one entry.</param>
    private Task WritePageAsync<T>(
        HttpContext http, IReadOnlyList<T> found, int limit, Func<T, long> placeOf, Action<Utf8JsonWriter, T> write)
    {
        if (found.Count > limit)
        {
            var kept = http.Request.Query.Where(parameter => parameter.Key.ToUpperInvariant() is not ("AFTER" or "WAIT" or "TIMEOUT"));
            var next = new QueryBuilder(kept)
            {
                { "after", placeOf(found[limit - 1]).ToString(CultureInfo.InvariantCulture) },
            };
            http.Response.Headers.Link = $"<{http.Route()}{next}>; rel=\"next\"";
        }

        return WriteAsync(http, json =>
        {
            json.WriteStartArray();
            foreach (T entry in found.Take(limit))
            {
                write(json, entry);
            }

            json.WriteEndArray();
        });
    }

    private async Task WriteAsync(HttpContext http, Action<Utf8JsonWriter> write)
    {
        http.Response.ContentType = "application/json";
        await using var body = new ResponseBody(http, context);
        using (var json = new Utf8JsonWriter(
            body, new JsonWriterOptions { Indented = true, Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }))
        {
            write(json);
        }

        body.Write("\n"u8);
        await body.CompleteAsync();
    }
}
