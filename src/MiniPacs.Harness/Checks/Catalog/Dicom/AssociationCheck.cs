using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>A check that takes an association with a server. It finds its own verdict, which no profile changes.</summary>
internal abstract class AssociationCheck(string id, string title, string clause) : Check<Finding>(id, title)
{
    private const string SeeLog = "The server's log has the reason.";

    internal override CertificateRole? OnlyFor => CertificateRole.Server;

    internal sealed override string ClauseUnder(ProfileRules rules) => clause;

    protected override async Task<Finding> ObserveAsync(TestedPeer peer)
    {
        var server = (ServerPeer)peer;
        AssociationAccess access = await server.FindAccessAsync();
        if (access.Obstacle is { } obstacle)
        {
            return obstacle;
        }

        return await TryAsync(server, access);
    }

    protected sealed override Finding Judge(Finding facts, ProfileRules rules, TestedPeer peer) => facts;

    protected abstract Task<Finding> TryAsync(ServerPeer server, AssociationAccess access);

    /// <summary>Opens an association for one request, and judges its response. Any response counts at once.</summary>
    /// <param name="server">The server.</param>
    /// <param name="access">The handshake that leads to an association.</param>
    /// <param name="request">The association to ask for.</param>
    /// <param name="what">The DIMSE request, in words.</param>
    /// <param name="send">Sends it.</param>
    /// <param name="mayRepeat">False if a request that got no response may have had an effect all the same.</param>
    protected static async Task<Finding> RequestAsync(
        ServerPeer server, AssociationAccess access, AssociateRequest request, string what,
        Func<Association, CancellationToken, Task<DimseResponse>> send, bool mayRepeat)
    {
        // The runner repeats an attempt until it is accepted. So an attempt that settles the matter, even as a failure, reports itself
        // as accepted and leaves its finding here.
        Finding? settled = null;
        Attempt last = await server.Runner.RunAsync(server.Connector.Connecting(what, SendRequestAsync), access.Control);
        if (settled is not null)
        {
            return settled;
        }

        string evidence = last.Detail.Sentence();
        return last.Outcome == Outcome.Refused ? Finding.Fail(evidence, SeeLog) : Finding.Inconclusive(evidence);

        async Task<Attempt> SendRequestAsync(SocketStream socket, CancellationToken cancellationToken)
        {
            TlsConnection tls = await access.Offer!.ConnectAsync(socket, cancellationToken);
            await using Association association =
                await DicomClient.ConnectAsync(tls, request, server.Connector.Timers, null, cancellationToken);
            try
            {
                DimseResponse response = await send(association, cancellationToken);
                await association.ReleaseAsync(cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                string answered = $"answered with {response.Command.StatusText}";
                settled = JudgeStatus(response.Status, $"{what} was {answered}.");
                return new Attempt(Outcome.Accepted, answered) { Tls = tls.Transcript };
            }
            catch (Exception e) when (ServerConnector.IsNetworkFailure(e))
            {
                if (!mayRepeat)
                {
                    settled = ServerConnector.IsTimeout(e) ? Finding.Inconclusive(e.Message) : Finding.Fail(e.Message, SeeLog);
                    return new Attempt(Outcome.Accepted, e.Message.TrimEnd('.')) { Tls = tls.Transcript };
                }

                if (ServerConnector.IsTimeout(e))
                {
                    return Attempt.Silent(e.Message, tls.Transcript);
                }

                return new Attempt(Outcome.Refused, e.Message.TrimEnd('.')) { Tls = tls.Transcript };
            }
        }
    }

    private static Finding JudgeStatus(DimseStatus status, string evidence)
    {
        if (status.IsSuccess)
        {
            return Finding.Pass(evidence);
        }

        return status.IsWarning ? Finding.Warn(evidence, SeeLog) : Finding.Fail(evidence, SeeLog);
    }
}
