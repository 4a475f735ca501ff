using MiniPacs.CommandLine;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Files;

internal sealed record DumpOptions(bool Json, bool Full, bool NoPixels, ReadOptions Read);

/// <summary>Prints files one by one. A bad file gets one message, and the others are still printed.</summary>
internal sealed class DumpWriter(DumpOptions options, StreamWriter output)
{
    private static readonly Tag[] PixelTags = [Tags.PixelData, Tags.FloatPixelData, Tags.DoubleFloatPixelData];

    private bool hasPrinted;

    /// <returns>The highest exit code of any file.</returns>
    public int PrintFiles(string[] paths)
    {
        bool isArray = options.Json && paths.Length > 1;
        if (isArray)
        {
            output.Write("[\n");
        }

        int exitCode = ExitCode.Success;
        foreach (string path in paths)
        {
            exitCode = Math.Max(exitCode, PrintFile(path));
        }

        if (isArray)
        {
            output.Write("\n]\n");
        }
        else if (options.Json && hasPrinted)
        {
            output.Write("\n");
        }

        return exitCode;
    }

    private int PrintFile(string path)
    {
        if (!File.Exists(path))
        {
            return Fail(path, Directory.Exists(path) ? "This is a folder. Name the files in it." : "No such file.", ExitCode.Usage);
        }

        try
        {
            var file = DicomFile.Open(path, options.Read);
            using DicomContent content = file.OpenContent();
            PrintDataSet($"{path}: {file.TransferSyntax.Name}", file.Meta, content.DataSet);
            output.Flush();
            if (!file.TransferSyntax.IsKnown)
            {
                Terminal.Warning($"{Terminal.Clean(path)}: Its transfer syntax is not known, so the byte order of its values is a guess.");
            }

            foreach (string warning in file.Warnings.Union(content.Warnings))
            {
                Terminal.Warning($"{Terminal.Clean(path)}: {warning}");
            }

            return ExitCode.Success;
        }
        catch (DicomFormatException e)
        {
            // Half an object in JSON would pass for a whole one with a script that ignores the exit code.
            if (e.Fault != DicomFault.NotDicom && !options.Json)
            {
                PrintReadablePart(path);
            }

            return Fail(path, e.Message, ExitCode.Failed);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return Fail(path, e.Message, ExitCode.Failed);
        }
    }

    private void PrintReadablePart(string path)
    {
        try
        {
            using DicomContent content = DicomFile.Salvage(path, out DataSet meta, options.Read);
            PrintDataSet($"{path}: up to the fault", meta, content.DataSet);
        }
        catch (DicomFormatException)
        {
            output.WriteLine($"# {Terminal.Clean(path)}: nothing more can be read");
        }
    }

    private void PrintDataSet(string title, DataSet meta, DataSet dataSet)
    {
        if (options.NoPixels)
        {
            foreach (Tag tag in PixelTags)
            {
                dataSet.Remove(tag);
            }
        }

        if (hasPrinted)
        {
            output.Write(options.Json ? ",\n" : output.NewLine);
        }

        hasPrinted = true;
        if (options.Json)
        {
            // The JSON goes to the stream itself, so what the writer holds must go out first.
            output.Flush();
            DicomJson.Write(output.BaseStream, dataSet);
            return;
        }

        output.WriteLine("# " + Terminal.Clean(title));
        var printer = new DataSetPrinter(output, options.Full);
        printer.Write(meta);
        printer.Write(dataSet);
    }

    private int Fail(string path, string message, int code)
    {
        output.Flush();
        Terminal.Error($"{Terminal.Clean(path)}: {message}");
        return code;
    }
}
