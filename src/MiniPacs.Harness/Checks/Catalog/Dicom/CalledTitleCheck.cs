using MiniPacs.Network;

namespace MiniPacs.Harness.Checks;

/// <summary>PS3.8 lets a server answer to any title, so doing that is only a warning.</summary>
internal sealed class CalledTitleCheck() : AssociationCheck("dicom.called-title", "Rejects a wrong called AE title", "PS3.8 7.1.1.4")
{
    private const string WrongTitle = "NO-SUCH-TITLE";

    protected override async Task<Finding> TryAsync(ServerPeer server, AssociationAccess access)
    {
        AssociateRequest request = server.EchoRequest with { CalledAe = WrongTitle };
        Probe call = server.Probes.Association($"a call to '{WrongTitle}'", access.Offer!, request);
        Attempt attempt = await server.Runner.RunAsync(call, access.Control);
        return attempt.Outcome switch
        {
            Outcome.Accepted => Finding.Warn(
                $"Answers to '{WrongTitle}'.",
                "Have the server check the called title, so that images meant for another node are not taken."),
            Outcome.Untested => Finding.Inconclusive(attempt.Detail.Sentence()),
            _ => Finding.Pass($"A call to '{WrongTitle}' was {attempt.Detail}."),
        };
    }
}
