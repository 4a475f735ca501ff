namespace MiniPacs.Dcmtk;

/// <summary>A command line that is wrong in itself.</summary>
internal class UsageException(string message) : Exception(message)
{
    /// <summary>The message, with any advice that the console can add.</summary>
    public virtual string Explain(IDcmtkConsole console) => Message;
}

/// <summary>An option that the program does not have, perhaps a misspelling of a known one.</summary>
internal sealed class UnknownOptionException(string option, IEnumerable<string> known) : UsageException($"Unknown option {option}")
{
    public override string Explain(IDcmtkConsole console) =>
        console.NearestName(option, known) is { } meant ? $"{Message}. Did you mean {meant}?" : Message;
}
