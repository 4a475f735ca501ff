using MiniPacs.CommandLine;
using MiniPacs.Dcmtk;

namespace MiniPacs.Cli.Dcmtk;

/// <summary>Gives dcmtk's programs the tables and the spelling advice of the other commands.</summary>
internal sealed record DcmtkConsole(TextWriter Output, TextWriter Errors) : IDcmtkConsole
{
    public void WriteTable(string heading, IEnumerable<string[]> rows)
    {
        var table = new TextTable(heading);
        foreach (string[] row in rows)
        {
            table.Add([.. row]);
        }

        table.Write(Output);
    }

    public string? NearestName(string word, IEnumerable<string> names) => Spelling.Nearest(word, names);
}
