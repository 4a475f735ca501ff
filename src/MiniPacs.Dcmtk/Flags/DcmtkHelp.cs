using MiniPacs.Tls;

namespace MiniPacs.Dcmtk;

/// <summary>The flags that print something and end the program.</summary>
internal static class DcmtkHelp
{
    /// <returns>Whether such a flag was given.</returns>
    public static bool TryAnswer(DcmtkArguments given, IDcmtkConsole console)
    {
        if (given.WordCount == 0 || given.Has("--help"))
        {
            PrintUsage(given.Tool, console);
        }
        else if (given.Has("--version"))
        {
            console.Output.WriteLine(Title(given.Tool));
        }
        else if (given.Has("--list-ciphers"))
        {
            PrintSuites(console.Output);
        }
        else if (given.Has("--list-profiles"))
        {
            PrintProfiles(console.Output);
        }
        else
        {
            return false;
        }

        return true;
    }

    private static string Title(DcmtkTools tool) =>
        $"{tool.Name()}: MiniPacs {typeof(DcmtkHelp).Assembly.GetName().Version?.ToString(3)}, with dcmtk's command line";

    private static void PrintSuites(TextWriter output)
    {
        foreach (TlsSuite suite in TlsSuite.All.Where(suite => suite.IsImplemented && !suite.IsAnonymous))
        {
            output.WriteLine("    " + suite.Name);
        }
    }

    private static void PrintProfiles(TextWriter output)
    {
        foreach (TlsProfile profile in TlsProfile.All)
        {
            output.WriteLine($"    --profile-{profile.Name,-10} {profile.Title} ({profile.Clause})");
        }
    }

    private static void PrintUsage(DcmtkTools tool, IDcmtkConsole console)
    {
        string parameters = tool switch
        {
            DcmtkTools.Storescp => "port",
            DcmtkTools.Storescu => "peer port dcmfile-in...",
            _ => "peer port",
        };
        console.Output.WriteLine(Title(tool));
        console.Output.WriteLine($"usage: {tool.Name()} [options] {parameters}");
        console.Output.WriteLine("@FILE stands for the words in FILE.");
        foreach (IGrouping<Treatment, FlagRow> section in FlagTable.For(tool).GroupBy(row => row.Treatment).OrderBy(section => section.Key))
        {
            console.Output.WriteLine();
            console.WriteTable(Heading(section.Key), section.SelectMany(HelpLines));
        }
    }

    private static string Heading(Treatment treatment) => treatment switch
    {
        Treatment.Honoured => "options:",
        Treatment.Moot => "no effect:",
        _ => "refused:",
    };

    /// <summary>A line for each flag of the row. The row's note stands beside the first.</summary>
    private static IEnumerable<string[]> HelpLines(FlagRow row)
    {
        string note = row.Note;
        foreach (DcmtkFlag flag in row.Flags)
        {
            yield return [$"  {flag.Short,-5}{string.Join(' ', [flag.Long, .. flag.Values])}", note];
            note = "";
        }
    }
}
