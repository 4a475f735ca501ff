using Microsoft.AspNetCore.Http;
using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>One DICOMweb request: the resource that it names, and the way back.</summary>
internal sealed class Exchange(HttpContext http, ServerContext context, StoredData stored)
{
    private const int MaxNamedParameters = 10;
    private const string PatientIdParameter = "PatientID";
    private const string PatientKeyParameter = "patientKey";

    private IReadOnlyList<StoredInstance>? resolved;

    public HttpContext Http => http;

    public ServerContext Context => context;

    public StoredData Stored => stored;

    public IQueryCollection Query => http.Request.Query;

    public CancellationToken Aborted => http.RequestAborted;

    public Acceptance Accept { get; init; } = Acceptance.Of(http.Request);

    public ResponseBody Body { get; } = new(http, context);

    public string? Study { get; init; } = UidInPath(http, "study");

    public string? Series { get; init; } = UidInPath(http, "series");

    public string? Instance { get; init; } = UidInPath(http, "instance");

    /// <summary>Whether the request came to the viewer's own root, where answers are fitted to OHIF.</summary>
    public bool IsForViewer { get; init; }

    /// <summary>The one patient whose rows the request means, if it says.</summary>
    public string? PatientKey => PatientInPath ?? Query.Text(PatientKeyParameter);

    /// <summary>The UIDs that name the resource, as keys for the matcher.</summary>
    public IEnumerable<(Tag Tag, string Uid)> PathKeys =>
        new (Tag Tag, string? Uid)[] { (Tags.StudyInstanceUID, Study), (Tags.SeriesInstanceUID, Series), (Tags.SOPInstanceUID, Instance) }
            .Where(key => key.Uid is not null).Select(key => (key.Tag, key.Uid!));

    private string? PatientInPath => http.Request.RouteValues["patient"] as string;

    private string Root => field ??= $"{http.Request.Scheme}://{Host}{RootPath}";

    private string RootPath => IsForViewer ? ViewerEndpoints.DicomWebRootFor(PatientInPath) : DicomWebEndpoints.Root;

    private string Host => http.Request.Host.HasValue
        ? http.Request.Headers.Host.ToString()
        : HttpPeer.NameOf(new(http.Connection.LocalIpAddress!, http.Connection.LocalPort));

    /// <summary>Devices make UIDs that break the rules and the archive keeps them, so only what would match several is refused.</summary>
    public static string WholeUid(string name, string uid)
    {
        if (string.IsNullOrWhiteSpace(uid) || uid.AsSpan().ContainsAny(@"\*?") || uid.Any(char.IsControl))
        {
            throw HttpProblem.BadParameter(name, $"must be one whole UID, not {HttpProblem.Quote(uid)}.");
        }

        return uid;
    }

    public string UrlOf(string study, string? series = null, string? instance = null) => $"{Root}/studies/{Uri.EscapeDataString(study)}"
        + (series is null ? "" : $"/series/{Uri.EscapeDataString(series)}")
        + (instance is null ? "" : $"/instances/{Uri.EscapeDataString(instance)}");

    public string UrlOf(StoredInstance instance) => UrlOf(instance.StudyInstanceUid, instance.SeriesInstanceUid, instance.SopInstanceUid);

    /// <summary>A Warning header as PS3.18 8.5 has it.</summary>
    public void Warn(string text) => http.Response.Headers.Append("Warning", $"299 {Root}: \"{HttpProblem.HeaderText(text)}\"");

    /// <summary>
    /// Names the parameters that the resource reads, besides those that all do. Others are ignored (PS3.18 8.3), with a warning.
    /// </summary>
    public void Supports(params string[] names)
    {
        string[] common = HttpMethods.IsPost(http.Request.Method) ? ["accept"] : ["accept", PatientIdParameter, PatientKeyParameter];
        string[] ignored = [.. Query.Others([.. names, .. common]).Take(MaxNamedParameters).Select(HttpProblem.Quote)];
        if (ignored.Length > 0)
        {
            Warn($"These parameters are not supported and were ignored: {string.Join(", ", ignored)}.");
        }
    }

    public PartWriter Parts() => new(http, Body);

    public Task<DicomFile> OpenFileAsync(StoredInstance instance) => stored.Files.OpenAsync(instance, Aborted);

    public Task<ContentCache.Lease> OpenContentAsync(StoredInstance instance) => stored.Contents.OpenAsync(instance, Aborted);

    /// <summary>The instances that the request names, by series and instance number. There is at least one. It sets the ETag.</summary>
    public async Task<IReadOnlyList<StoredInstance>> ResolveAsync() => resolved ??= await FindInstancesAsync();

    /// <summary>Answers 304 if the client holds the current answer. No file is read for that.</summary>
    public async Task<bool> TryAnswerNotModifiedAsync()
    {
        if (http.Request.Headers.IfNoneMatch.Count == 0)
        {
            return false;
        }

        await ResolveAsync();
        return EntityTags.TryAnswerNotModified(http);
    }

    /// <summary>A script is warned. OHIF would show both patients' images under one name, so it is refused.</summary>
    public void ReportSharedUid()
    {
        const string Fact = "The UID belongs to more than one patient.";
        if (IsForViewer)
        {
            throw new HttpProblem(StatusCodes.Status409Conflict, $"{Fact} Open the study from the MiniPacs page, which tells them apart.");
        }

        Warn($"{Fact} This answer covers them all. Add PatientID=ID to the URL for one of them.");
    }

    /// <summary>The frames that the path lists, in its order; null if it lists none.</summary>
    public int[]? Frames()
    {
        return http.Request.RouteValues["frames"] is string list ? Array.ConvertAll(list.Split(','), text => NumberOf(text, list)) : null;

        static int NumberOf(string text, string list)
        {
            if (!int.TryParse(text, System.Globalization.CultureInfo.InvariantCulture, out int number) || number < 1)
            {
                throw HttpProblem.BadParameter(
                    "frames", $"takes frame numbers from 1, separated by commas, not {HttpProblem.Quote(list)}.");
            }

            return number;
        }
    }

    private static string? UidInPath(HttpContext http, string name) =>
        http.Request.RouteValues[name] is string uid ? WholeUid(name, uid).Replace("%2F", "/", StringComparison.OrdinalIgnoreCase) : null;

    private async Task<IReadOnlyList<StoredInstance>> FindInstancesAsync()
    {
        QueryLevel level = (Series, Instance) switch
        {
            (_, not null) => QueryLevel.Instance,
            (not null, _) => QueryLevel.Series,
            _ => QueryLevel.Study,
        };
        DataSet keys = PathKeys.Aggregate(new DataSet(), (all, key) => all.Set(key.Tag, key.Uid));
        (string? patientId, string? patientKey) = (Query.Text(PatientIdParameter), PatientKey);
        StoredInstance[] found =
        [
            .. (await context.Archive.Matcher.ResolveAsync(level, keys, Aborted))
                .Where(instance => patientId is null || (instance.PatientId ?? "") == patientId)
                .Where(instance => patientKey is null || instance.PatientKey == patientKey),
        ];
        if (found.Length == 0)
        {
            string uids = string.Join(", ", PathKeys.Select(key => $"{key.Tag.Keyword} {HttpProblem.Quote(key.Uid)}"));
            string whose = (patientId ?? patientKey) is null ? "" : " for that patient";
            throw HttpProblem.NotFound($"The archive has no {level.ToString().ToLowerInvariant()} with {uids}{whose}.");
        }

        if (Array.Exists(found, instance => instance.PatientKey != found[0].PatientKey))
        {
            ReportSharedUid();
        }

        http.Response.Headers.Append("Vary", "Accept");
        IEnumerable<string> files = found.Select(instance => instance.Checksum + instance.TransferSyntaxUid);
        EntityTags.Set(http, [.. files, Root, http.Request.Headers.Accept, context.Options.Archive.FallbackCharacterSet]);
        return found;
    }
}
