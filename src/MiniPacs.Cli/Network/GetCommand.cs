using System.CommandLine;
using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Client;
using MiniPacs.CommandLine;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Network;

internal sealed class GetCommand
{
    private const string Remedy =
        "The peer can send only the SOP classes and syntaxes that were proposed. Name the class with --class, or use 'minipacs move'.";

    private readonly QueryFlags flags = QueryFlags.ForRetrieve();
    private readonly Option<string?> store = Flag.One("--store", "DIR", "The archive to put the objects in (default: ./pacs).");
    private readonly Option<string?> index = Flag.One("--index", "POSTGRES-URL", "That archive's index, if it is in PostgreSQL.");
    private readonly Option<string[]> classes =
        Flag.Many("--class", "UID", "A SOP class to expect, by UID or keyword (default: the peer is asked). Repeatable.");
    private readonly Option<bool> uncompressed =
        Flag.Switch("--uncompressed", "Take only uncompressed objects, so that the peer decompresses.");
    private readonly Option<string?> charset = FallbackCharsetFlag.Create();

    public static Command Create()
    {
        var self = new GetCommand();
        var command = new Command("get", "Fetch a patient, study, series or image from a peer into a local archive (C-GET).");
        command.AddAll(self.store, self.index, self.classes, self.uncompressed, self.charset);
        self.flags.AddTo(command);
        command.SetAction(self.RunAsync);
        return command.WithExamples(
            "minipacs get --tls --store fetched localhost 2762 StudyInstanceUID=2.25.1",
            "minipacs get --store fetched --json localhost 11112 PatientID=SIM748645144");
    }

    private static string ParseSopClass(string name)
    {
        string? uid = Uid.IsValid(name) ? name : UidRegistry.FindUid(name);
        return uid ?? throw new CommandException($"--class takes a UID or a keyword such as CTImageStorage, not '{name}'.");
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        DicomQuery query = flags.ReadRetrieve(parsed);
        IReadOnlyList<string> sopClasses = [.. parsed.All(classes).Select(ParseSopClass).Distinct()];
        RemoteAe peer = flags.Peer.ReadPeer(parsed);
        ArchiveOptions archiveOptions = ReadArchiveOptions(parsed);
        bool asJson = parsed.GetValue(flags.Json);

        query = await RetrieveKeys.ResolveAccessionAsync(peer, query, cancellationToken);
        if (sopClasses.Count == 0)
        {
            sopClasses = await GetClient.DiscoverSopClassesAsync(peer, query, cancellationToken);
        }

        var logger = new StderrLogger(LogLevel.Warning);
        await using DicomArchive archive = await DicomArchive.OpenAsync(archiveOptions, logger, cancellationToken);
        RetrieveResult result;
        IReadOnlyList<FetchedFileJson> files;
        using (var bar = new ProgressBar())
        {
            var request = new GetRequest(query)
            {
                ExpectedSopClasses = sopClasses,
                UncompressedOnly = parsed.GetValue(uncompressed),
                OnProgress = progress => bar.Set(progress.Done, progress.Total),
            };
            var receiver = new ArchiveReceiver(archive, peer.CalledAe, bar) { ListsFiles = !asJson };
            result = await GetClient.GetAsync(peer, request, receiver.ReceiveAsync, cancellationToken);
            files = receiver.Files;
        }

        return await new RetrieveOutput("fetched", Remedy) { Files = files }.PrintAsync(result, asJson);
    }

    private ArchiveOptions ReadArchiveOptions(ParseResult parsed)
    {
        // The archive takes the name itself. Reading it here refuses a wrong one before the peer is called.
        string? fallbackCharacterSet = parsed.GetValue(charset);
        FallbackCharsetFlag.Read(fallbackCharacterSet);
        return new ArchiveOptions(parsed.GetValue(store) ?? "pacs")
        {
            Index = parsed.GetValue(index),
            FallbackCharacterSet = fallbackCharacterSet,
        };
    }
}
