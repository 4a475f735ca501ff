namespace MiniPacs.Dcmtk;

/// <summary>Where dcmtk's programs print, and the two services that make their help and errors look like those of their host.</summary>
public interface IDcmtkConsole
{
    TextWriter Output { get; }

    TextWriter Errors { get; }

    /// <summary>Prints rows of cells under a heading, in columns that fit the terminal.</summary>
    void WriteTable(string heading, IEnumerable<string[]> rows);

    /// <summary>The name that a misspelt word most likely meant, or null if none is near.</summary>
    string? NearestName(string word, IEnumerable<string> names);
}
