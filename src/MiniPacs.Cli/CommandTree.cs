using System.CommandLine;
using MiniPacs.Cli.Archive;
using MiniPacs.Cli.Authority;
using MiniPacs.Cli.Checks;
using MiniPacs.Cli.Dcmtk;
using MiniPacs.Cli.Files;
using MiniPacs.Cli.Imaging;
using MiniPacs.Cli.Network;
using MiniPacs.Cli.Serve;
using MiniPacs.Cli.Site;
using MiniPacs.Cli.Tls;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli;

/// <summary>Every command of <c>minipacs</c>, in the order of its help.</summary>
internal static class CommandTree
{
    public static Command Create()
    {
        var root = new Command("minipacs", "A DICOM TLS test harness and mini-PACS.");
        Command[] commands =
        [
            .. ServeCommands.Create(),
            .. NetworkCommands.Create(),
            .. CheckCommands.Create(),
            .. CaCommands.Create(),
            .. SiteCommands.Create(),
            new RelayCommand().Create(),
            new ProfilesCommand().Create(),
            .. ArchiveCommands.Create(),
            new DumpCommand().Create(),
            new RenderCommand().Create(),
            .. DcmtkCommands.Create(),
        ];
        foreach (Command command in commands)
        {
            root.Subcommands.Add(command);
        }

        return root.WithExamples(
            "minipacs serve --tls",
            "minipacs send --tls localhost 2762 sample-images",
            "minipacs list studies",
            "minipacs check server --ca certs/ca localhost 2762",
            "minipacs ca issue certs/ca ct-1 --san ct-1.example.org");
    }
}
