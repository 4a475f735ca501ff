using System.Globalization;

namespace MiniPacs.Dcmtk;

/// <summary>A command line of <c>dcmtk_ca.pl</c>. Every option has one value, and may stand anywhere.</summary>
internal sealed class DcmtkCaArguments
{
    private const int LargestNumber = 36_500;

    // dcmtk_ca.pl reads -cacert and does nothing with it.
    private static readonly string[] CommonOptions = ["-type", "-bits", "-days", "-des", "-cacert"];
    private static readonly string[] MkcertOptions = [.. CommonOptions, "-pkcs12", "-pkcs12name"];

    private readonly Dictionary<string, string> options = [];
    private readonly List<string> parameters = [];

    public DcmtkCaArguments(string[] args)
    {
        var words = new Queue<string>(args);
        while (words.Count > 0)
        {
            string word = words.Dequeue();
            if (!word.StartsWith('-'))
            {
                parameters.Add(word);
            }
            else if (words.Count > 0)
            {
                options[word] = words.Dequeue();
            }
            else
            {
                throw new UsageException($"{word} needs a value");
            }
        }

        string[] known = parameters is ["mkcert", ..] ? MkcertOptions : CommonOptions;
        if (options.Keys.Except(known).FirstOrDefault() is { } unknown)
        {
            throw new UnknownOptionException(unknown, known);
        }
    }

    /// <summary>The command, and then its folder and files.</summary>
    public IReadOnlyList<string> Parameters => parameters;

    public string? Value(string option) => options.GetValueOrDefault(option);

    public int? Number(string option)
    {
        if (Value(option) is not { } text)
        {
            return null;
        }

        bool isNumber = int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out int number);
        if (!isNumber || number is < 1 or > LargestNumber)
        {
            throw new UsageException($"{option} must be a number from 1 to {LargestNumber}, not '{text}'");
        }

        return number;
    }
}
