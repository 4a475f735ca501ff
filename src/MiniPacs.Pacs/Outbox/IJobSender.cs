using MiniPacs.Archive;
using MiniPacs.Network;

namespace MiniPacs.Pacs;

/// <summary>Sends the jobs of one <see cref="JobKind"/>.</summary>
public interface IJobSender
{
    /// <summary>The most jobs that one claim takes.</summary>
    int BatchSize { get; }

    /// <summary>Gives the claim a result for each job that it has tried.</summary>
    /// <returns>Why the peer takes nothing at present, or null.</returns>
    Task<Outage?> SendAsync(OutboxClaim claim, DicomEndpoint peer, string calledAe, StopTokens stop);
}

/// <summary>The two steps in which deliveries end when the server stops.</summary>
/// <param name="FinishToken">No further job is begun.</param>
/// <param name="AbortToken">The association is aborted.</param>
public readonly record struct StopTokens(CancellationToken FinishToken, CancellationToken AbortToken);
