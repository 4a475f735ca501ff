using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pacs;
using MiniPacs.Server;

namespace MiniPacs.Cli.Serve;

/// <summary>The commands that run when something arrives.</summary>
internal sealed class EventFlags : IServeFlags
{
    private readonly Option<string?> received = Flag.One(
        "--on-received",
        "COMMAND",
        "Run this for each stored object, without a shell. " +
        "Placeholders: {path} {sopInstanceUid} {sopClassUid} {seriesInstanceUid} {studyInstanceUid} {patientId} {callingAe}.");

    private readonly Option<string?> complete = Flag.One(
        "--on-study-complete",
        "COMMAND",
        "Run this for each complete study, without a shell. Placeholders: {studyInstanceUid} {patientId} {callingAe} {count}.");

    private readonly Option<string?> studyTimeout =
        Flag.One("--study-timeout", "SECONDS", "A study counts as complete when no image of it has arrived for this long (default: 30).");

    private readonly Option<string?> commandTimeout =
        Flag.One("--event-timeout", "SECONDS", "Kill an event's command after this long (default: 300).");

    public void AddTo(Command command) => command.AddAll(received, complete, studyTimeout, commandTimeout);

    public ServerOptions Apply(ServerOptions options, ParseResult parsed)
    {
        EventOptions events = options.Events with
        {
            OnReceived = parsed.GetValue(received),
            OnStudyComplete = parsed.GetValue(complete),
            StudyTimeout = parsed.Seconds(studyTimeout) ?? options.Events.StudyTimeout,
            CommandTimeout = parsed.Seconds(commandTimeout) ?? options.Events.CommandTimeout,
        };
        if (parsed.IsGiven(studyTimeout) && events.OnStudyComplete is null)
        {
            throw new CommandException("--study-timeout has no effect without --on-study-complete. Add that, or leave it out.");
        }

        return options with { Events = events };
    }
}
