namespace MiniPacs.Pacs;

/// <summary>Why a deletion or a restore was refused.</summary>
public enum MaintenanceRefusal
{
    /// <summary>The selection names nothing, or has a value that would match every study.</summary>
    InvalidSelection,

    /// <summary>A study or version that was named is not there.</summary>
    NotFound,

    /// <summary>More than one version fits the name.</summary>
    Ambiguous,

    /// <summary>Restoring would take an instance out of another patient's study.</summary>
    OtherPatient,

    /// <summary>The archive did not take the version back.</summary>
    NotStored,
}

/// <summary>A deletion or a restore that was refused before it changed anything. The message names the cause and the remedy.</summary>
public sealed class MaintenanceException(MaintenanceRefusal cause, string message) : Exception(message)
{
    public MaintenanceRefusal Cause => cause;
}
