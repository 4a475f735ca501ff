using System.CommandLine;
using MiniPacs.Client;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Network;

internal sealed class MoveCommand
{
    private readonly QueryFlags flags = QueryFlags.ForRetrieve();
    private readonly Option<string?> to =
        Flag.One("--to", "TITLE", "The AE title to send to. The peer must know its address.").AsRequired();

    public static Command Create()
    {
        var self = new MoveCommand();
        var command = new Command("move", "Ask a peer to send a patient, study, series or image to another node (C-MOVE).") { self.to };
        self.flags.AddTo(command);
        command.SetAction(self.RunAsync);
        return command.WithExamples(
            "minipacs move --tls --to VIEWER localhost 2762 StudyInstanceUID=2.25.1",
            "minipacs move --to VIEWER --json localhost 11112 PatientID=SIM748645144");
    }

    private static string Remedy(RetrieveResult result, string destination)
    {
        if (result.Outcome == RetrieveOutcome.UnknownDestination)
        {
            return $"Register {destination} on the peer with its host and port (MiniPacs: serve --peer {destination}=HOST:PORT), "
                + "or use 'minipacs get', which needs no destination.";
        }

        return $"The peer opens its own connection to {destination}. "
            + $"Check that {destination} is running at the address that the peer has for it, "
            + "that the two agree on TLS and trust each other, and that it takes these SOP classes.";
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        DicomQuery query = flags.ReadRetrieve(parsed);
        string destination = parsed.Title(to)!;
        RemoteAe peer = flags.Peer.ReadPeer(parsed);
        query = await RetrieveKeys.ResolveAccessionAsync(peer, query, cancellationToken);

        RetrieveResult result;
        using (var bar = new ProgressBar())
        {
            var request = new MoveRequest(query, destination) { OnProgress = progress => bar.Set(progress.Done, progress.Total) };
            result = await MoveClient.MoveAsync(peer, request, cancellationToken);
        }

        var output = new RetrieveOutput($"moved to {destination}", Remedy(result, destination));
        return await output.PrintAsync(result, parsed.GetValue(flags.Json));
    }
}
