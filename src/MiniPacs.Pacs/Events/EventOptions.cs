namespace MiniPacs.Pacs;

/// <summary>Commands to run when something arrives. Each is a program and its arguments, with placeholders; no shell reads it.</summary>
public sealed record EventOptions
{
    /// <summary>Runs for each object, once it is on disk.</summary>
    public string? OnReceived { get; init; }

    /// <summary>Runs when nothing more of a study has come for <see cref="StudyTimeout"/>.</summary>
    public string? OnStudyComplete { get; init; }

    public TimeSpan StudyTimeout { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>A command that runs longer is killed, as it holds up those after it.</summary>
    public TimeSpan CommandTimeout { get; init; } = TimeSpan.FromMinutes(5);

    /// <summary>Logs each line of a command's standard error. Otherwise the command shares that stream with the server.</summary>
    public bool LogsErrorOutput { get; init; }
}
