using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Client;
using MiniPacs.Network;

namespace MiniPacs.Pacs;

/// <summary>Sends a batch of stored objects on one association, and judges each answer.</summary>
/// <param name="instances">Checks and opens the files.</param>
/// <param name="optionsFor">Gives the titles, the timers and the journal for a peer's address and title.</param>
/// <param name="logger">Is told what had to be repaired.</param>
public sealed class ObjectForwarder(InstanceReader instances, Func<DicomEndpoint, string, SendOptions> optionsFor, ILogger logger)
    : IJobSender
{
    /// <summary>The Implementation Version Name of its associations. It tells a gateway from a device that has the same title.</summary>
    public const string VersionName = "MINIPACS_GATEWAY";

    // After this many passing failures in a row, it is the peer that is at fault and not the objects.
    private const int MaxFailuresInARow = 8;

    private static readonly JobFailure DamagedFile = new(
        JobCause.DamagedFile, "Its stored file is missing or damaged. Run minipacs verify, and have the device send it again.");

    public int BatchSize => 1000;

    public async Task<Outage?> SendAsync(OutboxClaim claim, DicomEndpoint peer, string calledAe, StopTokens stop)
    {
        OrderedDictionary<OutgoingObject, ClaimedJob> jobs = ObjectsOf(claim, calledAe);
        int failuresInARow = 0;
        JobFailure? lastFailure = null;
        SendOptions options = optionsFor(peer, calledAe);
        options = options with
        {
            ImplementationVersion = VersionName,
            Parallel = 1,
            Retries = 0,

            // An object that makes the peer hang would take all others in its window with it, each time.
            Window = claim.Jobs.Any(job => job.HasFailed) ? (ushort)1 : options.Window,
            AbortToken = stop.AbortToken,
            OnResult = NoteResult,
        };
        SendReport report = await Sender.SendAsync(jobs.Keys, peer, options, () => failuresInARow >= MaxFailuresInARow, stop.FinishToken);
        if (report.Failure is not null)
        {
            return Outage.Of(report.Failure);
        }

        return failuresInARow >= MaxFailuresInARow ? new Outage(lastFailure!) : null;

        ValueTask NoteResult(SendResult result)
        {
            ClaimedJob job = jobs[result.Source!];
            if (result.Outcome == SendOutcome.Stored)
            {
                failuresInARow = 0;
                claim.Delivered(job);
            }
            else if (PassingFailureOf(result) is { } passing)
            {
                failuresInARow++;
                lastFailure = passing;
                claim.Postpone(job, passing);
            }
            else
            {
                claim.Park(job, LastingFailureOf(result));
            }

            return ValueTask.CompletedTask;
        }
    }

    /// <summary>Null for a failure that a later attempt would meet again.</summary>
    private static JobFailure? PassingFailureOf(SendResult result) => result switch
    {
        { Status.IsLackOfResources: true } => new JobFailure(JobCause.OutOfResources, result.Message!),
        { Error: DicomNetworkException loss } => Outage.Of(loss).Failure,
        { Error: IOException { InnerException: DamagedFileException } } => null,
        { Error: IOException { InnerException: { } reason } } => new JobFailure(JobCause.UnreadableFile, reason.Message),
        _ => null,
    };

    private static JobFailure LastingFailureOf(SendResult result) => result switch
    {
        { Status: not null } => new JobFailure(JobCause.Refused, result.Message!),
        { Error: IOException } => DamagedFile,
        _ => new JobFailure(JobCause.NotAccepted, result.Message!),
    };

    private OrderedDictionary<OutgoingObject, ClaimedJob> ObjectsOf(OutboxClaim claim, string destination)
    {
        var jobs = new OrderedDictionary<OutgoingObject, ClaimedJob>();
        foreach (ClaimedJob job in claim.Jobs)
        {
            if (job.Instance is null)
            {
                claim.Park(job, DamagedFile);
            }
            else
            {
                jobs.Add(new ArchivedObject(job.Instance, instances, repair => logger.Repaired(destination, job.Uid, repair)), job);
            }
        }

        return jobs;
    }
}
