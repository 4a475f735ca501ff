using System.CommandLine;
using System.Globalization;
using System.Numerics;
using MiniPacs.CommandLine;
using MiniPacs.Dicom;
using MiniPacs.Imaging;

namespace MiniPacs.Cli.Imaging;

/// <summary><c>minipacs render</c>.</summary>
internal sealed class RenderCommand
{
    private readonly Argument<string> input = Flag.Argument("FILE", "A DICOM image.");
    private readonly Argument<string> output = Flag.Argument("OUT", "The picture to write: a name that ends in .png, .jpg or .jpeg.");
    private readonly Option<int> frame = Flag.WholeNumber("--frame", "The frame to draw, counted from 1.", byDefault: 1);
    private readonly Option<string?> window = Flag.One(
        "--window", "CENTER,WIDTH",
        "The window, in the modality's units. Default: the file's VOI LUT or window, else the range of its values.");
    private readonly Option<string?> size = Flag.One(
        "--size", "N|WIDTHxHEIGHT", "Scale the picture, keeping its shape, to fit this many pixels. Default: the image's own size.");

    public Command Create()
    {
        var command = new Command("render", "Draw a frame of a DICOM file as a PNG or JPEG picture.");
        command.AddAll(input, output, frame, window, size);
        command.SetAction(RunAsync);
        return command.WithExamples(
            "minipacs render sample-images/IM000001 slice.png",
            "minipacs render chest.dcm lungs.png --window -600,1500",
            "minipacs render cine.dcm small.jpg --frame 12 --size 256");
    }

    private static Window ParseWindow(string text)
    {
        if (ParseNumbers<double>(text, ',') is not [var center, var width])
        {
            throw new CommandException($"--window '{text}' is not a center and a width. Write it as in: --window 40,400");
        }

        // The standard's usual function needs a width of at least 1 (PS3.3 C.11.2.1.2).
        return new Window(center, width, width < 1 ? WindowFunction.LinearExact : WindowFunction.Linear);
    }

    private static (int Width, int Height) ParseSize(string text) => ParseNumbers<int>(text.ToUpperInvariant(), 'X') switch
    {
        [var side] => (side, side),
        [var width, var height] => (width, height),
        _ => throw new CommandException($"--size '{text}' is not a size in pixels. Write it as in: --size 256, or --size 640x480"),
    };

    /// <summary>Null if any of the parts is no number.</summary>
    private static List<T>? ParseNumbers<T>(string text, char separator)
        where T : struct, INumber<T>
    {
        var numbers = new List<T>();
        foreach (string part in text.Split(separator))
        {
            if (!T.TryParse(part, NumberStyles.Float, CultureInfo.InvariantCulture, out T number))
            {
                return null;
            }

            numbers.Add(number);
        }

        return numbers;
    }

    private static void CheckPaths(string input, string output)
    {
        if (Path.GetExtension(output).ToUpperInvariant() is not (".PNG" or ".JPG" or ".JPEG"))
        {
            throw new CommandException(
                $"'{output}' must end in .png, .jpg or .jpeg. The DICOM file comes first, then the picture to write.");
        }

        if (Directory.Exists(input))
        {
            throw new CommandException($"'{input}' is a folder. Name one DICOM file in it.");
        }

        if (!File.Exists(input))
        {
            throw new CommandException($"There is no file '{input}'.");
        }

        string target = Path.GetFullPath(output);
        if (target == Path.GetFullPath(input) || !Directory.Exists(Path.GetDirectoryName(target)))
        {
            throw new CommandException($"'{output}' must be a file other than the image, in a folder that exists.");
        }
    }

    private static Picture Draw(string input, RenderOptions options)
    {
        try
        {
            DicomFile file = DicomFile.Open(input);
            using DicomContent content = file.OpenContent();
            Picture picture = Picture.Render(new DicomImage(content.DataSet, file.TransferSyntax), options);
            foreach (string warning in file.Warnings)
            {
                Terminal.Warning($"{Terminal.Clean(input)}: {warning}");
            }

            return picture;
        }
        catch (Exception e) when (e is ImagingException or DicomFormatException)
        {
            bool isUsage = e is ImagingException { Fault: ImagingFault.BadRequest or ImagingFault.NoSuchFrame };
            throw new CommandException($"{input}: {e.Message}", isUsage ? ExitCode.Usage : ExitCode.Failed, e);
        }
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        RenderOptions options = ReadOptions(parsed);
        string inputPath = parsed.GetRequiredValue(input);
        string outputPath = parsed.GetRequiredValue(output);
        CheckPaths(inputPath, outputPath);

        Picture picture = Draw(inputPath, options);
        bool isPng = outputPath.EndsWith(".png", StringComparison.OrdinalIgnoreCase);
        await File.WriteAllBytesAsync(outputPath, isPng ? picture.ToPng() : picture.ToJpeg(), cancellationToken);
        Console.WriteLine($"Wrote {Terminal.Clean(outputPath)} ({picture.Width} x {picture.Height})");
    }

    private RenderOptions ReadOptions(ParseResult parsed)
    {
        var options = new RenderOptions { Frame = parsed.GetValue(frame) };
        if (parsed.GetValue(window) is { } windowText)
        {
            options = options with { Window = ParseWindow(windowText) };
        }

        if (parsed.GetValue(size) is { } sizeText)
        {
            (int width, int height) = ParseSize(sizeText);
            options = options with { Width = width, Height = height };
        }

        return options;
    }
}
