using System.CommandLine;
using MiniPacs.Client;
using MiniPacs.CommandLine;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Network;

internal sealed class FindCommand
{
    private const int MaxWarnings = 5;

    private readonly QueryFlags flags = QueryFlags.ForFind();
    private readonly Option<bool> worklist = Flag.Switch("--worklist", "Query the modality worklist instead of the archive.");
    private readonly Option<string?> limit = Flag.One("--limit", "N", "Cancel the query after this many matches.");
    private readonly Option<string?> charset = FallbackCharsetFlag.Create();

    public static Command Create()
    {
        var self = new FindCommand();
        var command = new Command("find", "Query a peer for patients, studies, series, images or its worklist (C-FIND).");
        command.AddAll(self.worklist, self.limit, self.charset);
        self.flags.AddTo(command);
        command.SetAction(self.RunAsync);
        return command.WithExamples(
            "minipacs find --tls localhost 2762",
            "minipacs find --tls localhost 2762 'PatientName=Fig*' StudyDate=20240101-20241231",
            "minipacs find --level series --json localhost 11112 StudyInstanceUID=2.25.1 BodyPartExamined",
            "minipacs find --worklist localhost 11112 Modality=CT");
    }

    /// <summary>The usual columns, followed by the user's own keys.</summary>
    private static IdentifierKey[] ColumnKeys(DicomQuery query, bool isWorklist)
    {
        IEnumerable<Tag> usual = isWorklist ? MatchTable.WorklistColumns : MatchTable.ColumnsOf(query.Level);
        IEnumerable<IdentifierKey> keys = usual.Select(tag => new IdentifierKey(tag)).Concat(query.Keys);
        return isWorklist ? [.. keys.Select(WorklistQuery.Key)] : [.. keys];
    }

    // Such a key is sent all the same, as a test of the peer may mean it. Some peers silently take the date 2024-01-02 for a range.
    private static void WarnOfMalformedKey(DataSet identifier)
    {
        try
        {
            _ = new DataSetMatcher(identifier);
        }
        catch (QueryException e)
        {
            Terminal.Warning(e.Message);
        }
    }

    /// <summary>The peer does not say which keys it ignored, so those are named that none of the matches has.</summary>
    private static void WarnOfIgnoredKeys(DataSet identifier, List<DataSet> matches, QueryRetrieveLevel? level)
    {
        Tag[] absent = [.. identifier.Select(key => key.Tag).Where(tag => !matches.Exists(match => match.Contains(tag)))];
        string keys = absent.Length == 0 ? "some of the keys" : string.Join(", ", absent.Select(tag => tag.Describe()));
        string remedy = level switch
        {
            QueryRetrieveLevel.Study when absent.Contains(Tags.Modality) => " Use ModalitiesInStudy, or --level series.",
            null or QueryRetrieveLevel.Image => "",
            _ => " A key of a lower level needs --level.",
        };
        Terminal.Warning($"The peer ignored {keys} (status FF01), so these matches may be more than was asked for.{remedy}");
    }

    private static void PrintCount(FindResult result)
    {
        string noun = result.MatchCount == 1 ? "match" : "matches";
        string limitNote = result.ReachedLimit ? ", the limit" : "";
        Console.Error.WriteLine($"{result.MatchCount} {noun}{limitNote}.");
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        DicomQuery query = flags.ReadFind(parsed);
        bool isWorklist = parsed.GetValue(worklist);
        if (isWorklist && (flags.HasLevelFlag(parsed) || query.PatientRoot))
        {
            throw new CommandException("A worklist has no levels, so --worklist takes neither --level nor --patient-root.");
        }

        IdentifierKey[] columns = ColumnKeys(query, isWorklist);
        FindRequest request = ReadRequest(parsed, query, columns);
        var matches = new List<DataSet>();
        FindResult result = await FindClient.FindAsync(flags.Peer.ReadPeer(parsed), request, matches.Add, cancellationToken);

        bool asJson = parsed.GetValue(flags.Json);
        if (asJson)
        {
            await JsonOutput.WriteDataSetsAsync(matches);
        }
        else
        {
            MatchTable.Print(matches, columns);
        }

        foreach (string warning in result.Warnings.Take(MaxWarnings))
        {
            Terminal.Warning(Terminal.Clean("In the peer's answer: " + warning));
        }

        if (result.KeysIgnored)
        {
            WarnOfIgnoredKeys(request.Identifier, matches, isWorklist ? null : query.Level);
        }

        if (result.Failed)
        {
            throw new CommandException(Terminal.Clean($"The query ended with status {FinalStatus.Explain(result.Final)}"), ExitCode.Failed);
        }

        if (!asJson)
        {
            PrintCount(result);
        }

        return ExitCode.Success;
    }

    private FindRequest ReadRequest(ParseResult parsed, DicomQuery query, IdentifierKey[] columns)
    {
        // A later key replaces an earlier one. So values come after empty keys, and a sequence before the keys inside it.
        IdentifierKey[] keys = [.. columns.OrderBy(key => key.Value.Length > 0).ThenBy(key => key.Path.Length)];
        FindRequest request = parsed.GetValue(worklist) ? FindRequest.InWorklist(keys) : FindRequest.InArchive(query with { Keys = keys });
        WarnOfMalformedKey(request.Identifier);
        int? maxMatches = parsed.Number(limit, 1, int.MaxValue, verb: "must be");

        // A peer that declares no character set most likely answers in the one that it was asked in.
        ReadOptions reading = parsed.GetValue(charset) is { } name
            ? FallbackCharsetFlag.Read(name)
            : ReadOptions.WithFallback(request.Identifier.GetString(Tags.SpecificCharacterSet));
        return request with { Limit = maxMatches, Reading = reading };
    }
}
