namespace MiniPacs.Cli.Archive;

/// <summary>What <c>retry --json</c> and <c>discard --json</c> print.</summary>
internal sealed record JobCountJson(long Jobs);
