using System.CommandLine;
using System.Text;
using MiniPacs.CommandLine;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Files;

/// <summary><c>minipacs dump</c>.</summary>
internal sealed class DumpCommand
{
    private readonly Argument<string[]> files = Flag.Arguments("FILE", "DICOM files, with or without a header.");
    private readonly Option<bool> json = Flag.Switch("--json", "Print DICOM JSON: an object for one file, an array for several.");
    private readonly Option<bool> full = Flag.Switch("--full", "Do not shorten long text and lists of numbers.");
    private readonly Option<bool> noPixels = Flag.Switch("--no-pixels", "Leave out the pixel data.");
    private readonly Option<string?> charset = FallbackCharsetFlag.Create();

    public Command Create()
    {
        var command = new Command("dump", "Print the attributes of DICOM files, as text or DICOM JSON.");
        command.AddAll(files, json, full, noPixels, charset);
        command.SetAction(Run);
        return command.WithExamples(
            "minipacs dump sample-images/IM000001",
            "minipacs dump --json --no-pixels sample-images/IM000001",
            "minipacs dump --fallback-charset windows-1251 old-scanner.dcm");
    }

    private int Run(ParseResult parsed)
    {
        ReadOptions reading = FallbackCharsetFlag.Read(parsed.GetValue(charset));
        var options = new DumpOptions(parsed.GetValue(json), parsed.GetValue(full), parsed.GetValue(noPixels), reading);
        using Stream stdout = Console.OpenStandardOutput();
        using var output = new StreamWriter(stdout, new UTF8Encoding(encoderShouldEmitUTF8Identifier: false));
        return new DumpWriter(options, output).PrintFiles(parsed.All(files));
    }
}
