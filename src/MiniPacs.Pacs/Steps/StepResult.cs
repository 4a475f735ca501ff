using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

public enum StepOutcome
{
    /// <summary>The step is on disk.</summary>
    Saved,

    AlreadyExists,

    NoSuchStep,

    /// <summary>It is completed or discontinued, and so can never change again.</summary>
    AlreadyEnded,

    /// <summary>The message lacks a Performed Procedure Step Status, or has one that it may not have.</summary>
    StatusNotAllowed,

    /// <summary>The step's file could not be read or written. The log says why.</summary>
    StorageFailed,
}

/// <summary>What came of a <see cref="StepMessage"/>. Unless the step was saved, nothing changed.</summary>
public sealed record StepResult(StepOutcome Outcome)
{
    /// <summary>The whole step, if it was saved.</summary>
    public DataSet? Step { get; init; }

    /// <summary>The status that was not allowed. Null if the message had none.</summary>
    public Element? RefusedStatus { get; init; }

    /// <summary>The attributes that may be set only at the start, and whose new values were therefore left out of a saved step.</summary>
    public IReadOnlyList<Tag> IgnoredChanges { get; init; } = [];
}
