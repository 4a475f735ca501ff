using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>The data set of a C-FIND, C-MOVE or C-GET: a level and its keys.</summary>
internal sealed record Identifier(QueryLevel Level, DataSet Keys)
{
    public string LevelName => Level switch
    {
        QueryLevel.Patient => "PATIENT",
        QueryLevel.Study => "STUDY",
        QueryLevel.Series => "SERIES",
        _ => "IMAGE",
    };

    /// <exception cref="QueryException">The level is missing, or is not one of the information model.</exception>
    public static async Task<Identifier> ReadAsync(DimseRequest request, ServerContext context)
    {
        DataSet keys = await request.ReadDataSetAsync(ReadOptions.WithFallback(context.Options.Archive.FallbackCharacterSet));
        bool hasPatientLevel = request.Context.AbstractSyntax is Uids.PatientRootQueryRetrieveInformationModelFind
            or Uids.PatientRootQueryRetrieveInformationModelMove or Uids.PatientRootQueryRetrieveInformationModelGet;
        QueryLevel level = keys.GetString(Tags.QueryRetrieveLevel)?.ToUpperInvariant() switch
        {
            "PATIENT" when hasPatientLevel => QueryLevel.Patient,
            "STUDY" => QueryLevel.Study,
            "SERIES" => QueryLevel.Series,
            "IMAGE" => QueryLevel.Instance,
            null or "" => throw new QueryException(Tags.QueryRetrieveLevel, "is missing", "Every query and retrieve names its level."),
            _ => throw new QueryException(
                Tags.QueryRetrieveLevel,
                $"must be {(hasPatientLevel ? "PATIENT/" : "")}STUDY/SERIES/IMAGE",
                "Only Patient Root has a PATIENT level."),
        };
        keys.Remove(Tags.QueryRetrieveLevel);
        return new Identifier(level, keys);
    }

    /// <summary>The key that names the studies or series of more than one patient, or null. It is noted in the journal.</summary>
    public async Task<Tag?> FindSharedKeyAsync(DimseRequest request, Matcher matcher, QueryLevel upTo, CancellationToken cancellationToken)
    {
        Tag? shared = await matcher.FindSharedKeyAsync(upTo, Keys, cancellationToken);
        if (shared is { } key)
        {
            request.Association.Warn($"A {request.Command.Name} gave a {key.Describe()} that more than one patient has, "
                + "and was answered for all of them. Patient ID and its issuer choose one.");
        }

        return shared;
    }
}

/// <summary>Failures that query and retrieve share. Each goes to the peer, and to the journal and through it the log.</summary>
internal static partial class QueryFailures
{
    public static DimseResponse Fail(this DimseRequest request, DimseStatus status, string comment, string reason)
    {
        request.Association.Warn($"Answered a {request.Command.Name} with status {status}: {reason}");
        return request.Reply(status, comment);
    }

    public static DimseResponse Fail(this DimseRequest request, QueryException error) => new(
        request.Fail(
            DimseStatus.DoesNotMatchSopClass, error.Comment, error.Message).Command with
        { OffendingElements = [error.Key.Value] });

    public static DimseResponse Fail(this DimseRequest request, DimseStatus status, ArchiveException error, ILogger logger)
    {
        IndexFailed(logger, request.Command.Name, error.Message);
        return request.Reply(status, "The index cannot be read; see the server's log");
    }

    public static DimseResponse FailAsForeign(this DimseRequest request) => request.Fail(
        DimseStatus.UnrecognizedOperation,
        $"{request.Command.Name} is not served in this context",
        $"It came in a context for {UidRegistry.Describe(request.Context.AbstractSyntax)}.");

    [LoggerMessage(EventId = 5201, Level = LogLevel.Error, Message = "A {Command} could not be answered: {Reason}")]
    private static partial void IndexFailed(ILogger logger, string command, string reason);
}
