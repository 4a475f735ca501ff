using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Dcmtk;

namespace MiniPacs.Cli.Dcmtk;

/// <summary>dcmtk's programs. They have a grammar and exit codes of their own, so they bypass the parser of the other commands.</summary>
internal static class DcmtkCommands
{
    /// <summary>Commands that only list the programs in the help, and never run.</summary>
    public static IEnumerable<Command> Create() =>
    [
        HelpEntry("storescp", "Receive into a folder", "storescp +B +xa -od pacs 10400"),
        HelpEntry("storescu", "Send files", "storescu +tls client.key client.pem +cf cacert.pem localhost 2762 IM000001"),
        HelpEntry("echoscu", "Send a C-ECHO", "echoscu -v localhost 10400"),
        HelpEntry("dcmtk_ca", "Make a CA or a certificate", "dcmtk_ca newca myca", "dcmtk_ca mkcert -des no myca cert1 key1"),
    ];

    public static async Task<int> RunAsync(DcmtkProgram program)
    {
        var console = new DcmtkConsole(Console.Out, Console.Error);
        if (!program.IsServer)
        {
            return await program.RunAsync(console, CancellationToken.None);
        }

        using var interrupt = new Interrupt();
        return await program.RunAsync(console, interrupt.Token);
    }

    private static Command HelpEntry(string name, string job, params string[] examples) =>
        new Command(name, $"{job}, with dcmtk's command line. 'minipacs {name} --help' lists its flags.")
            .WithExamples([.. examples.Select(example => "minipacs " + example)]);
}
