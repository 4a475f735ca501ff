using System.Globalization;
using System.Net;
using Microsoft.AspNetCore.Http;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>One DICOMweb request: the resource that it names, and the means to answer it.</summary>
internal sealed class DicomWebRequest(HttpContext http, ServerContext context, StoredData stored)
{
    private const int MaxNamedParameters = 10;
    private const string PatientIdParameter = "PatientID";
    private const string PatientKeyParameter = "patientKey";

    /// <summary>The list separator and the wildcards, with which a key would match several UIDs.</summary>
    private const string MatchingCharacters = @"\*?";

    private IReadOnlyList<StoredInstance>? instances;

    public HttpContext Http => http;

    public ServerContext Context => context;

    public StoredData Stored => stored;

    public IQueryCollection Query => http.Request.Query;

    public CancellationToken Aborted => http.RequestAborted;

    public AcceptedMediaTypes Accept { get; init; } = AcceptedMediaTypes.Of(http.Request);

    public ResponseBody Body { get; } = new(http, context);

    public string? Study { get; init; } = UidInPath(http, "study");

    public string? Series { get; init; } = UidInPath(http, "series");

    public string? Instance { get; init; } = UidInPath(http, "instance");

    /// <summary>Whether the request came to the viewer's own root, where answers are fitted to OHIF.</summary>
    public bool IsForViewer { get; init; }

    /// <summary>The one patient whose rows the request means, if it says.</summary>
    public string? PatientKey => PatientInPath ?? Query.Value(PatientKeyParameter);

    /// <summary>The UIDs that name the resource, as keys for a query.</summary>
    public IEnumerable<(Tag Tag, string Uid)> PathKeys
    {
        get
        {
            if (Study is not null)
            {
                yield return (Tags.StudyInstanceUID, Study);
            }

            if (Series is not null)
            {
                yield return (Tags.SeriesInstanceUID, Series);
            }

            if (Instance is not null)
            {
                yield return (Tags.SOPInstanceUID, Instance);
            }
        }
    }

    private QueryLevel Level => this switch
    {
        { Instance: not null } => QueryLevel.Instance,
        { Series: not null } => QueryLevel.Series,
        _ => QueryLevel.Study,
    };

    private string? PatientInPath => http.Request.RouteValues["patient"] as string;

    private string Root => field ??= $"{http.Request.Scheme}://{Host}{RootPath}";

    private string RootPath => IsForViewer ? ViewerEndpoints.DicomWebRootFor(PatientInPath) : DicomWebEndpoints.Root;

    private string Host => http.Request.Host.HasValue
        ? http.Request.Headers.Host.ToString()
        : HttpPeer.NameOf(new IPEndPoint(http.Connection.LocalIpAddress!, http.Connection.LocalPort));

    /// <summary>Devices make UIDs that break the rules and the archive keeps them, so only what would match several is refused.</summary>
    public static string RequireWholeUid(string name, string uid)
    {
        if (string.IsNullOrWhiteSpace(uid) || uid.AsSpan().ContainsAny(MatchingCharacters) || uid.Any(char.IsControl))
        {
            throw HttpProblem.BadParameter(name, $"must be one whole UID, not {Sanitizer.Quote(uid)}.");
        }

        return uid;
    }

    public string UrlOf(string study, string? series = null, string? instance = null)
    {
        string seriesPath = series is null ? "" : $"/series/{Uri.EscapeDataString(series)}";
        string instancePath = instance is null ? "" : $"/instances/{Uri.EscapeDataString(instance)}";
        return $"{Root}/studies/{Uri.EscapeDataString(study)}{seriesPath}{instancePath}";
    }

    public string UrlOf(StoredInstance instance) => UrlOf(instance.StudyInstanceUid, instance.SeriesInstanceUid, instance.SopInstanceUid);

    /// <summary>Adds a Warning header as PS3.18 8.5 has it, where 299 is HTTP's code for any lasting warning.</summary>
    public void Warn(string text) => http.Response.Headers.Append("Warning", $"299 {Root}: \"{Sanitizer.ForHeader(text)}\"");

    /// <summary>Parameters that are not supported are ignored (PS3.18 8.3), and the client is told which those were.</summary>
    /// <param name="supported">The parameters that this resource reads, besides those that all do.</param>
    public void WarnOfParametersOtherThan(params string[] supported)
    {
        string[] common = HttpMethods.IsPost(http.Request.Method) ? ["accept"] : ["accept", PatientIdParameter, PatientKeyParameter];
        string[] ignored = [.. Query.NamesOtherThan([.. supported, .. common]).Take(MaxNamedParameters).Select(Sanitizer.Quote)];
        if (ignored.Length > 0)
        {
            Warn($"These parameters are not supported and were ignored: {string.Join(", ", ignored)}.");
        }
    }

    /// <summary>For a resource that reads no parameters of its own.</summary>
    public void WarnOfParameters() => WarnOfParametersOtherThan();

    public PartWriter CreatePartWriter() => new(http, Body);

    public Task<DicomFile> OpenFileAsync(StoredInstance instance) => stored.Files.OpenAsync(instance, Aborted);

    public Task<ContentCache.Lease> OpenContentAsync(StoredInstance instance) => stored.Contents.OpenAsync(instance, Aborted);

    /// <summary>The instances that the request names, by series and instance number. There is at least one. It sets the ETag.</summary>
    public async Task<IReadOnlyList<StoredInstance>> ResolveAsync()
    {
        if (instances is null)
        {
            instances = await FindInstancesAsync();
            SetEntityTag(instances);
        }

        return instances;
    }

    /// <summary>The instance of a request that names one.</summary>
    public async Task<StoredInstance> ResolveInstanceAsync() => (await ResolveAsync())[0];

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
    public int[]? FramesInPath()
    {
        if (http.Request.RouteValues["frames"] is not string list)
        {
            return null;
        }

        List<int> numbers = [];
        foreach (string text in list.Split(','))
        {
            if (!int.TryParse(text, CultureInfo.InvariantCulture, out int number) || number < 1)
            {
                throw HttpProblem.BadParameter("frames", $"takes frame numbers from 1, separated by commas, not {Sanitizer.Quote(list)}.");
            }

            numbers.Add(number);
        }

        return [.. numbers];
    }

    private static string? UidInPath(HttpContext http, string name) =>
        http.Request.RouteValues[name] is string uid ? QueryParameters.UnescapeSlashes(RequireWholeUid(name, uid)) : null;

    private async Task<IReadOnlyList<StoredInstance>> FindInstancesAsync()
    {
        var keys = new DataSet();
        foreach ((Tag tag, string uid) in PathKeys)
        {
            keys.Set(tag, uid);
        }

        var query = new RetrieveQuery(Level, keys) { PatientId = Query.Value(PatientIdParameter), PatientKey = PatientKey };
        InstanceSelection selection = await context.Pacs.Queries.SelectAsync(query, Aborted);
        if (selection.Instances.Count == 0)
        {
            string uids = string.Join(", ", PathKeys.Select(key => $"{key.Tag.Keyword} {Sanitizer.Quote(key.Uid)}"));
            string whose = query.PatientId is null && query.PatientKey is null ? "" : " for that patient";
            throw HttpProblem.NotFound($"The archive has no {Level.ToString().ToLowerInvariant()} with {uids}{whose}.");
        }

        if (selection.SpansPatients)
        {
            ReportSharedUid();
        }

        return selection.Instances;
    }

    private void SetEntityTag(IReadOnlyList<StoredInstance> found)
    {
        http.Response.Headers.Append("Vary", "Accept");
        IEnumerable<string> files = found.Select(instance => instance.Checksum + instance.TransferSyntaxUid);
        EntityTags.Set(http, [.. files, Root, http.Request.Headers.Accept, context.Options.Archive.FallbackCharacterSet]);
    }
}
