using System.CommandLine;
using MiniPacs.Client;
using MiniPacs.CommandLine;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Cli.Network;

internal sealed class FindCommand
{
    private const int MaxWarnings = 5;

    private readonly QueryOptions options = new(isRetrieve: false);
    private readonly Option<bool> worklist = new("--worklist") { Description = "Query the modality worklist instead of the archive." };
    private readonly Option<string?> limit = new("--limit") { HelpName = "N", Description = "Cancel the query after this many matches." };
    private readonly Option<string?> charset = FallbackCharsetFlag.Create();

    public static Command Create()
    {
        var self = new FindCommand();
        var command = new Command("find", "Query a peer for patients, studies, series, images or its worklist (C-FIND).")
        {
            self.worklist, self.limit, self.charset,
        };
        self.options.AddTo(command);
        command.SetAction(self.RunAsync);
        return command.WithExamples(
            "minipacs find --tls localhost 2762",
            "minipacs find --tls localhost 2762 'PatientName=Fig*' StudyDate=20240101-20241231",
            "minipacs find --level series --json localhost 11112 StudyInstanceUID=2.25.1 BodyPartExamined",
            "minipacs find --worklist localhost 11112 Modality=CT");
    }

    private static Tag[] DefaultColumns(string level) => level switch
    {
        "PATIENT" => [Tags.PatientID, Tags.PatientName, Tags.PatientBirthDate, Tags.PatientSex, Tags.NumberOfPatientRelatedStudies],
        "STUDY" =>
        [
            Tags.StudyDate,
            Tags.PatientID,
            Tags.PatientName,
            Tags.ModalitiesInStudy,
            Tags.NumberOfStudyRelatedInstances,
            Tags.StudyDescription,
            Tags.StudyInstanceUID,
        ],
        "SERIES" => [Tags.SeriesNumber, Tags.Modality, Tags.NumberOfSeriesRelatedInstances, Tags.SeriesDescription, Tags.SeriesInstanceUID],
        _ => [Tags.InstanceNumber, Tags.SOPClassUID, Tags.SOPInstanceUID],
    };

    private static string Heading(Tag tag) => tag.Keyword switch
    {
        null => tag.ToString(),
        "ModalitiesInStudy" => "Modalities",
        var name when name.IndexOf("Related", StringComparison.Ordinal) is > 0 and int at
            && name.StartsWith("NumberOf", StringComparison.Ordinal) =>
            name[(at + "Related".Length)..],
        var name => name.Replace("ScheduledProcedure", "", StringComparison.Ordinal).Replace("Scheduled", "", StringComparison.Ordinal),
    };

    /// <summary>Puts a key of the scheduled step into its sequence, so that the user need not spell that out.</summary>
    private static TypedKey InWorklist(TypedKey key)
    {
        var probe = new DataSet();
        WorklistQuery.Set(probe, key.Path[0], null);
        return probe.Contains(key.Path[0]) ? key : key with { Path = [Tags.ScheduledProcedureStepSequence, .. key.Path] };
    }

    private static string NotMatched(Tag[] absent, string? level)
    {
        string keys = absent.Length == 0 ? "some of the keys" : string.Join(", ", absent.Select(tag => tag.Describe()));
        string remedy = level == "STUDY" && absent.Contains(Tags.Modality) ? " Use ModalitiesInStudy, or --level series."
            : level is null or "IMAGE" ? ""
            : " A key of a lower level needs --level.";
        return $"The peer ignored {keys} (status FF01), so these matches may be more than was asked for.{remedy}";
    }

    // It is sent all the same, as a test of the peer may mean it. Some peers take the date 2024-01-02 for a range, without a word.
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

    private static async Task PrintAsync(List<DataSet> matches, TypedKey[] columns, bool asJson)
    {
        if (asJson)
        {
            await JsonOutput.WriteAsync(json =>
            {
                json.WriteStartArray();
                matches.ForEach(match => DicomJson.Write(json, match));
                json.WriteEndArray();
            });
        }
        else if (matches.Count > 0)
        {
            var table = new TextTable([.. columns.Select(column => Heading(column.Tag))]);
            matches.ForEach(match => table.Add([.. columns.Select(column => column.GetFrom(match))]));
            table.Write(Console.Out);
        }
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken interrupt)
    {
        Query query = options.Read(parsed);
        bool isWorklist = parsed.GetValue(worklist);
        if (isWorklist && (parsed.GetValue(options.Level) is not null || query.PatientRoot))
        {
            throw new CommandException("A worklist has no levels, so --worklist takes neither --level nor --patient-root.");
        }

        IEnumerable<Tag> defaults = isWorklist ? WorklistQuery.Columns : DefaultColumns(query.Level);
        TypedKey[] keys =
            [.. defaults.Select(tag => new TypedKey([tag], "")).Concat(query.Keys).Select(key => isWorklist ? InWorklist(key) : key)];
        DataSet identifier = isWorklist ? WorklistQuery.Create() : new DataSet().Set(Tags.QueryRetrieveLevel, query.Level);
        foreach (TypedKey key in keys.OrderBy(key => key.Value.Length > 0).ThenBy(key => key.Path.Length))
        {
            key.SetIn(identifier);
        }

        WarnOfMalformedKey(identifier);
        int most = PeerOptions.ReadNumber(parsed, limit, 1, int.MaxValue) ?? int.MaxValue;
        string sopClass = isWorklist ? Uids.ModalityWorklistInformationModelFind : query.SopClassFor(DimseField.CFindRequest);

        // A peer that declares no character set most likely answers in the one that it was asked in.
        ReadOptions reading = parsed.GetValue(charset) is { } named
            ? FallbackCharsetFlag.Read(named)
            : ReadOptions.WithFallback(identifier.GetString(Tags.SpecificCharacterSet));
        FindResult found = await Finder.FindAsync(options.Peer.Read(parsed), sopClass, identifier, most, reading, interrupt);
        await PrintAsync(found.Matches, [.. keys.DistinctBy(key => string.Concat(key.Path))], parsed.GetValue(options.Json));
        foreach (string warning in found.Warnings.Take(MaxWarnings))
        {
            Terminal.Warning(Terminal.Clean("In the peer's answer: " + warning));
        }

        if (found.KeysIgnored)
        {
            Tag[] absent = [.. identifier.Select(key => key.Tag).Where(tag => !found.Matches.Exists(match => match.Contains(tag)))];
            Terminal.Warning(NotMatched(absent, isWorklist ? null : query.Level));
        }

        if (found.Final.Status.IsFailure || (found.Final.Status == DimseStatus.Cancelled && !found.ReachedLimit))
        {
            throw new CommandException(Terminal.Clean($"The query ended with status {Conversation.Explain(found.Final)}"), ExitCode.Failed);
        }

        if (!parsed.GetValue(options.Json))
        {
            Console.Error.WriteLine(
                $"{found.Matches.Count} {(found.Matches.Count == 1 ? "match" : "matches")}{(found.ReachedLimit ? ", the limit" : "")}.");
        }

        return ExitCode.Success;
    }
}
