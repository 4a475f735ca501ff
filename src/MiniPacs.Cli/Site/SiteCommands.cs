using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pacs;

namespace MiniPacs.Cli.Site;

internal static class SiteCommands
{
    public static IEnumerable<Command> Create() =>
    [
        new Command("site", "Put all the devices of a list on TLS, and keep them there.")
        {
            new SiteIssueCommand().Create(),
            new SiteCheckCommand().Create(),
            SiteStatusCommand.Create(),
        }.WithExamples(
            "minipacs site issue --ca myca --out bundles devices.csv",
            "minipacs site check --ca myca --html site.html devices.csv",
            "minipacs site status devices.csv"),
    ];

    /// <summary>Reads the list that a command was given, and prints its warning.</summary>
    public static DeviceList LoadList(string path)
    {
        Flag.RefuseUnknown([path]);
        var list = DeviceList.Load(path);
        if (list.Warning is { } warning)
        {
            Terminal.Warning(warning);
        }

        return list;
    }
}
