namespace MiniPacs.Cli.Tests.Manual;

/// <summary>A code block of the manual, and what the test is to do with it. CONTRIBUTING.md lists the instructions.</summary>
internal sealed record Example(string Place, string Language, string Instruction, string Code)
{
    public const string Shell = "sh";
    public const string Stop = "stop";

    public bool IsSkipped => Instruction.StartsWith("skip, because ", StringComparison.Ordinal);
}
