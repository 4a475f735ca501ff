using System.CommandLine;
using MiniPacs.Client;
using MiniPacs.CommandLine;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Network;

/// <summary>The arguments and flags that find, get and move share.</summary>
internal sealed class QueryFlags
{
    private const string Levels = "patient|study|series|image";

    private readonly Argument<string[]> keys;
    private readonly Option<string?> level;
    private readonly Option<bool> patientRoot =
        Flag.Switch("--patient-root", "Use the Patient Root query model instead of Study Root. --level patient always uses it.");

    private QueryFlags(Argument<string[]> keys, string levelHelp, string jsonHelp)
    {
        this.keys = keys;
        level = Flag.One("--level", Levels, levelHelp);
        Json = Flag.Switch("--json", jsonHelp);
    }

    public PeerOptions Peer { get; } = new();

    public Option<bool> Json { get; }

    public static QueryFlags ForFind() => new(
        Flag.OptionalArguments(
            "KEY=VALUE",
            "An attribute to match, by keyword or tag. A KEY alone is only shown. Write SEQUENCE.KEY for one inside a sequence."),
        levelHelp: "Whether to look for patients, studies, series or images (default: study).",
        jsonHelp: "Print the matches as DICOM JSON.");

    public static QueryFlags ForRetrieve() => new(
        Flag.Arguments(
            "KEY=VALUE",
            "What to retrieve: PatientID, AccessionNumber, StudyInstanceUID, SeriesInstanceUID or SOPInstanceUID. "
                + "Separate several UIDs by a backslash."),
        levelHelp: "What to retrieve (default: what the most specific key names).",
        jsonHelp: "Print the result as JSON.");

    public void AddTo(Command command)
    {
        command.AddAll(level, patientRoot, Json);
        Peer.AddTo(command);
        command.AddAll(keys);
    }

    public bool HasLevelFlag(ParseResult parsed) => parsed.IsGiven(level);

    public DicomQuery ReadFind(ParseResult parsed)
    {
        (List<IdentifierKey> typedKeys, QueryRetrieveLevel? askedLevel) = ReadKeysAndLevel(parsed);
        return ToQuery(parsed, askedLevel ?? QueryRetrieveLevel.Study, typedKeys);
    }

    public DicomQuery ReadRetrieve(ParseResult parsed)
    {
        (List<IdentifierKey> typedKeys, QueryRetrieveLevel? askedLevel) = ReadKeysAndLevel(parsed);
        return ToQuery(parsed, RetrieveKeys.CheckAndFindLevel(typedKeys, askedLevel), typedKeys);
    }

    private static QueryRetrieveLevel ParseLevel(string name)
    {
        if (name.Equals("instance", StringComparison.OrdinalIgnoreCase))
        {
            return QueryRetrieveLevel.Image;
        }

        return FlagValues.FindChoice<QueryRetrieveLevel>(name)
            ?? throw new CommandException($"--level takes patient, study, series or image, not '{name}'.");
    }

    private (List<IdentifierKey> Keys, QueryRetrieveLevel? Level) ReadKeysAndLevel(ParseResult parsed)
    {
        string[] arguments = parsed.All(keys);
        Flag.RefuseUnknown([parsed.GetValue(Peer.Host), parsed.GetValue(Peer.Port), .. arguments]);
        List<IdentifierKey> typedKeys = KeyArguments.Parse(arguments);

        // Someone used to findscu gives the level as a key.
        string? levelName = parsed.GetValue(level) ?? typedKeys.Find(key => key.Tag == Tags.QueryRetrieveLevel)?.Value;
        typedKeys.RemoveAll(key => key.Tag == Tags.QueryRetrieveLevel);
        return (typedKeys, levelName is null ? null : ParseLevel(levelName));
    }

    private DicomQuery ToQuery(ParseResult parsed, QueryRetrieveLevel queryLevel, List<IdentifierKey> typedKeys)
    {
        KeyArguments.RequireValidValues(typedKeys);
        var query = new DicomQuery(queryLevel, typedKeys);
        return parsed.GetValue(patientRoot) ? query with { PatientRoot = true } : query;
    }
}
