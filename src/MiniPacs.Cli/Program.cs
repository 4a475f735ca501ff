using MiniPacs.Archive;
using MiniPacs.Cli;
using MiniPacs.Cli.Dcmtk;
using MiniPacs.CommandLine;
using MiniPacs.Dcmtk;
using MiniPacs.Pacs;

if (DcmtkProgram.Find(args) is { } dcmtkProgram)
{
    return await DcmtkCommands.RunAsync(dcmtkProgram);
}

return await CommandRunner.RunAsync(CommandTree.Create(), args, ExitCodeOf);

// These are the exceptions of the libraries that minipacs has and dicomsend lacks.
static int? ExitCodeOf(Exception e) => e is ArchiveException or ServerSettingsException ? ExitCode.Usage : null;
