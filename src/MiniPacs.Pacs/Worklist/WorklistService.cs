using Microsoft.Extensions.Logging;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>Finds the scheduled procedure steps that a modality asks for (PS3.4 Annex K), among the orders in a folder.</summary>
public sealed class WorklistService(string path, ReadOptions readOptions, ILogger logger)
{
    // Nearly all modalities understand Latin-1. The writer turns to UTF-8 if it must.
    private const string UsualCharacterSet = "ISO_IR 100";

    private readonly WorklistFolder folder = new(path, new WorklistFileReader(readOptions, logger), logger);

    /// <summary>Checks the query and reads the folder at once. The steps are matched as the result is enumerated.</summary>
    /// <param name="query">The keys. Its codes are changed to capitals.</param>
    /// <param name="calledAe">The title that the modality called, which may have a worklist of its own.</param>
    /// <exception cref="QueryException">A key is malformed.</exception>
    /// <exception cref="IOException">The folder cannot be listed.</exception>
    /// <exception cref="UnauthorizedAccessException">The folder may not be listed.</exception>
    public IEnumerable<DataSet> Find(DataSet query, string calledAe)
    {
        CapitalizeCodes(query);
        var matcher = new DataSetMatcher(query);
        IReadOnlyList<DataSet> steps = folder.Read(calledAe);
        return Match(steps, matcher, AnswerCharacterSet.For(query, readOptions) ?? UsualCharacterSet);
    }

    /// <summary>Reads the files ahead of the first query, so that the log names their faults while someone is watching it.</summary>
    internal void Preload()
    {
        try
        {
            folder.Read(calledAe: "");
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            logger.WorklistFolderUnreadable(e.Message);
        }
    }

    private static IEnumerable<DataSet> Match(IReadOnlyList<DataSet> steps, DataSetMatcher matcher, string characterSet)
    {
        foreach (DataSet step in steps)
        {
            if (matcher.Match(step) is { } answer)
            {
                yield return answer.Set(Tags.SpecificCharacterSet, characterSet);
            }
        }
    }

    // An order's codes are served in capitals, so a key that was typed like the order has to be read so too.
    private static void CapitalizeCodes(DataSet keys)
    {
        foreach (Element key in keys.ToArray())
        {
            if (key.Vr == Vr.CS)
            {
                keys.Set(key.Tag, Vr.CS, key.GetString().ToUpperInvariant());
            }

            foreach (DataSet item in key.Items)
            {
                CapitalizeCodes(item);
            }
        }
    }
}
