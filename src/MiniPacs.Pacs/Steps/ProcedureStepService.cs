using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>Keeps the performed procedure steps that modalities report (PS3.4 F.7). Missing attributes are only warned of.</summary>
public sealed class ProcedureStepService(DicomArchive archive, ReadOptions readOptions, ILogger logger)
{
    private const char ReplacementCharacter = '\uFFFD';

    private readonly ProcedureStepStore store = new(archive.Store);

    /// <summary>Begins a step, which must be in progress.</summary>
    public Task<StepResult> CreateAsync(StepMessage message, CancellationToken cancellationToken) =>
        UnderLockAsync(message, Create, cancellationToken);

    /// <summary>Changes a step that is in progress, and may end it.</summary>
    public Task<StepResult> UpdateAsync(StepMessage message, CancellationToken cancellationToken) =>
        UnderLockAsync(message, Update, cancellationToken);

    /// <summary>
    /// Whether a step names a Study Instance UID under which the archive has another patient's study. It reads the index, so ask
    /// after the modality has had its answer. It is false if the index cannot be read, which whatever needs the index will report.
    /// </summary>
    public async Task<bool> NamesOtherPatientsStudyAsync(DataSet step)
    {
        try
        {
            foreach (string uid in ProcedureStepStore.StudyUidsOf(step).OfType<string>().Distinct())
            {
                IReadOnlyList<StoredStudy> all = await archive.Studies.WithUidAsync(uid);
                IReadOnlyList<StoredStudy> own = await archive.Studies.OfPatientAsync(uid, step);
                if (all.Count > own.Count)
                {
                    return true;
                }
            }

            return false;
        }
        catch (ArchiveException)
        {
            return false;
        }
    }

    private static DataSet Decode(StepMessage message, ReadOptions options, Action<string>? warn) =>
        message.Attributes.IsEmpty ? [] : DataSetReader.Read(message.Attributes.Span, message.Syntax, options, warn);

    private static bool HasUndecodedText(Element element)
    {
        if (element.Vr.UsesCharacterSet())
        {
            return element.GetString().Contains(ReplacementCharacter, StringComparison.Ordinal);
        }

        return element.Items.Any(item => item.Any(HasUndecodedText));
    }

    private static StepResult RefuseStatus(DataSet attributes) =>
        new(StepOutcome.StatusNotAllowed) { RefusedStatus = attributes[Tags.PerformedProcedureStepStatus] };

    private static void WarnOfMissing(StepMessage message, string status, IEnumerable<string> attributes)
    {
        foreach (string attribute in attributes)
        {
            message.Warn($"A procedure step that is {status} lacks {attribute}.");
        }
    }

    private async Task<StepResult> UnderLockAsync(
        StepMessage message, Func<StepMessage, DataSet?, StepResult> change, CancellationToken cancellationToken)
    {
        try
        {
            using IDisposable held = await store.LockAsync(cancellationToken);
            DataSet? stored = store.Read(message.Uid, readOptions);
            return change(message, stored);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            logger.StepNotSaved(message.Uid, e.Message);
            return new StepResult(StepOutcome.StorageFailed);
        }
    }

    private StepResult Create(StepMessage message, DataSet? stored)
    {
        DataSet step = Decode(message, readOptions, message.Warn);
        if (stored is not null)
        {
            return new StepResult(StepOutcome.AlreadyExists);
        }

        if (StepRules.StatusOf(step) != StepRules.InProgress)
        {
            return RefuseStatus(step);
        }

        WarnOfMissing(message, StepRules.InProgress, StepRules.MissingAtStart(step));
        return Save(message, step);
    }

    private StepResult Update(StepMessage message, DataSet? step)
    {
        DataSet changes = Decode(message, ReadOptionsForUpdate(message, step), message.Warn);
        if (step is null)
        {
            return new StepResult(StepOutcome.NoSuchStep);
        }

        if (StepRules.StatusOf(step) != StepRules.InProgress)
        {
            return new StepResult(StepOutcome.AlreadyEnded);
        }

        string status = StepRules.StatusOf(changes) ?? StepRules.InProgress;
        bool ends = StepRules.IsFinal(status);
        if (!ends && status != StepRules.InProgress)
        {
            return RefuseStatus(changes);
        }

        Tag[] ignored = StepRules.Apply(changes, step);
        if (ends)
        {
            WarnOfMissing(message, status, StepRules.MissingAtEnd(step));
        }

        return Save(message, step) with { IgnoredChanges = ignored };
    }

    // An update that declares no character set is in that of the step's first message (PS3.4 F.7.2.2.1). But a step may have been
    // saved in UTF-8 although it came in another set, which shows when the update's text does not decode.
    private ReadOptions ReadOptionsForUpdate(StepMessage message, DataSet? step)
    {
        var ofStep = ReadOptions.WithFallback(step?.GetString(Tags.SpecificCharacterSet));
        if (ofStep.FallbackCharacterSet == CharacterSet.Default)
        {
            return readOptions;
        }

        DataSet trial = Decode(message, ofStep, warn: null);
        return trial.Any(HasUndecodedText) ? readOptions : ofStep;
    }

    private StepResult Save(StepMessage message, DataSet step)
    {
        string status = StepRules.StatusOf(step)!;
        store.Write(message.Uid, step, message.CallingAe);
        logger.StepChanged(message.CallingAe, message.Uid, status);
        return new StepResult(StepOutcome.Saved) { Step = step };
    }
}
