using MiniPacs.Client;
using MiniPacs.CommandLine;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Network;

/// <summary>The keys that get and move take. A peer ignores any other key, and would then send more than was asked for.</summary>
internal static class RetrieveKeys
{
    private static readonly Dictionary<QueryRetrieveLevel, Tag> UniqueKeys = new()
    {
        [QueryRetrieveLevel.Patient] = Tags.PatientID,
        [QueryRetrieveLevel.Study] = Tags.StudyInstanceUID,
        [QueryRetrieveLevel.Series] = Tags.SeriesInstanceUID,
        [QueryRetrieveLevel.Image] = Tags.SOPInstanceUID,
    };

    /// <summary>The level of the lowest key, which must be the level that the user asked for, if any.</summary>
    public static QueryRetrieveLevel CheckAndFindLevel(List<IdentifierKey> keys, QueryRetrieveLevel? askedLevel)
    {
        bool hasAccession = keys.Exists(key => key.Tag == Tags.AccessionNumber);
        if (hasAccession && keys.Exists(key => TagRegistry.VrOf(key.Tag) == Vr.UI))
        {
            throw new CommandException("AccessionNumber selects whole studies. Give it, or UIDs, but not both.");
        }

        // The issuer only qualifies a Patient ID, and selects nothing by itself.
        QueryRetrieveLevel[] levels = [.. keys.Where(key => key.Tag != Tags.IssuerOfPatientID).Select(LevelOf)];
        QueryRetrieveLevel? lowest = levels.Length > 0 ? levels.Max() : null;
        QueryRetrieveLevel level = askedLevel ?? lowest ?? QueryRetrieveLevel.Patient;
        if (level != lowest)
        {
            throw new CommandException($"The lowest key must be {UniqueKeys[level].Keyword} at this level.");
        }

        return level;
    }

    /// <summary>Replaces an accession number by the UIDs of its studies, or ends the command with the reason why it cannot.</summary>
    public static async Task<DicomQuery> ResolveAccessionAsync(RemoteAe peer, DicomQuery query, CancellationToken cancellationToken)
    {
        AccessionResult result = await AccessionLookup.ResolveAsync(peer, query, cancellationToken);
        string? problem = result.Outcome switch
        {
            AccessionOutcome.QueryFailed => $"Looking up the accession number ended with status {FinalStatus.Explain(result.Final!)}",
            AccessionOutcome.NoStudy => "No study on the peer has exactly this accession number. Look it up with 'minipacs find'.",
            AccessionOutcome.SeveralPatients =>
                "More than one patient on the peer has this accession number. Add PatientID, as 'minipacs find' shows it.",
            _ => null,
        };
        if (problem is not null)
        {
            throw new CommandException(Terminal.Clean(problem), ExitCode.Failed);
        }

        return result.Query;
    }

    private static QueryRetrieveLevel LevelOf(IdentifierKey key)
    {
        Tag uniqueKey = key.Tag == Tags.AccessionNumber ? Tags.StudyInstanceUID : key.Tag;
        bool isInSequence = key.Path.Length > 1;
        if (isInSequence || !UniqueKeys.ContainsValue(uniqueKey))
        {
            throw new CommandException($"A retrieve cannot select by {key.Tag.Describe()}. Look up the UIDs with 'minipacs find' first.");
        }

        if (string.IsNullOrWhiteSpace(key.Value))
        {
            throw new CommandException($"{key.Tag.Keyword} needs a value.");
        }

        return UniqueKeys.Single(entry => entry.Value == uniqueKey).Key;
    }
}
