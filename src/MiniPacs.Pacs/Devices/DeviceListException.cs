using MiniPacs.IO;

namespace MiniPacs.Pacs;

/// <summary>A device list that cannot be used. The message has a line for each mistake.</summary>
public sealed class DeviceListException(string source, IReadOnlyList<string> mistakes) : ServerSettingsException(Describe(source, mistakes))
{
    public IReadOnlyList<string> Mistakes { get; } = [.. mistakes.Select(ControlCharacters.Escape)];

    private static string Describe(string source, IReadOnlyList<string> mistakes)
    {
        if (mistakes is [var only])
        {
            return ControlCharacters.Escape($"The device list '{source}' cannot be used: {only}");
        }

        string[] lines = [$"The device list '{source}' has {mistakes.Count} mistakes:", .. mistakes];
        return string.Join('\n', lines.Select(ControlCharacters.Escape));
    }
}
