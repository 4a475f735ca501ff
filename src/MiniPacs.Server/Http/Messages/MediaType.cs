using System.Globalization;

namespace MiniPacs.Server;

/// <summary>
/// A media type or range. ASP.NET Core's parser refuses what DICOMweb clients commonly send, such as
/// <c>type=application/dicom</c> without quotation marks, so this one takes any value up to the next separator.
/// </summary>
internal sealed record MediaType(string Name, IReadOnlyDictionary<string, string> Parameters)
{
    public const string Any = "*/*";
    public const string Multipart = "multipart/related";
    public const string Dicom = "application/dicom";
    public const string DicomJson = "application/dicom+json";
    public const string DicomXml = "application/dicom+xml";
    public const string Json = "application/json";
    public const string Xml = "application/xml";
    public const string Octets = "application/octet-stream";
    public const string Pdf = "application/pdf";
    public const string Zip = "application/zip";
    public const string Jpeg = "image/jpeg";
    public const string Png = "image/png";
    public const string Html = "text/html";
    public const string PlainText = "text/plain";

    /// <summary>The type of a multipart body's parts.</summary>
    public string? PartType => this["type"] is { Length: > 0 } type ? Normalize(type) : null;

    /// <summary>How much the client wants this range, from 0 to 1. One that does not say, or says it wrongly, wants it fully.</summary>
    public double Quality
    {
        get
        {
            bool isGiven = double.TryParse(this["q"], NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out double quality);
            return isGiven ? Math.Min(quality, 1) : 1;
        }
    }

    public string? this[string parameter] => Parameters.GetValueOrDefault(parameter);

    public static MediaType Parse(string text)
    {
        List<string> pieces = SplitOutsideQuotes(text, ';');
        var parameters = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        AddParameters(parameters, pieces.Skip(1));

        // Some clients close the quotation marks late: type="application/dicom; transfer-syntax=*".
        if (parameters.TryGetValue("type", out string? partType))
        {
            string[] nested = partType.Split(';');
            parameters["type"] = nested[0];
            AddParameters(parameters, nested.Skip(1));
        }

        return new MediaType(Normalize(pieces[0]), parameters);
    }

    public static IEnumerable<MediaType> ParseList(string text) =>
        SplitOutsideQuotes(text, ',').Select(Parse).Where(range => range.Name.Length > 0);

    /// <summary>Reads pieces of the form NAME=VALUE. Of two with the same name, the first counts.</summary>
    private static void AddParameters(Dictionary<string, string> parameters, IEnumerable<string> pieces)
    {
        foreach (string piece in pieces)
        {
            if (piece.Split('=', 2, StringSplitOptions.TrimEntries) is [var name, var value])
            {
                parameters.TryAdd(name, Unquote(value));
            }
        }
    }

    private static string Unquote(string value)
    {
        bool isQuoted = value is ['"', .., '"'] or ['\'', .., '\''];
        return isQuoted ? value[1..^1] : value;
    }

    private static string Normalize(string name)
    {
        // In a URL's query, the plus of dicom+json arrives as a space.
        string normal = name.Trim().ToLowerInvariant().Replace(' ', '+');
        return normal switch
        {
            "*" => Any,
            [.., '/'] => normal + "*",
            _ => normal,
        };
    }

    private static List<string> SplitOutsideQuotes(string text, char separator)
    {
        List<string> pieces = [];
        int start = 0;
        bool isInQuotes = false;
        for (int i = 0; i < text.Length; i++)
        {
            if (text[i] == '"')
            {
                isInQuotes = !isInQuotes;
            }
            else if (text[i] == separator && !isInQuotes)
            {
                pieces.Add(text[start..i]);
                start = i + 1;
            }
        }

        pieces.Add(text[start..]);
        return pieces;
    }
}
