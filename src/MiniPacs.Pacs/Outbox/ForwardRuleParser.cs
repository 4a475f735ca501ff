using System.Text.RegularExpressions;
using MiniPacs.Network;

namespace MiniPacs.Pacs;

/// <summary>Reads <c>AET[:FILTER]</c>. A title may itself hold a colon, so it is the known peers that tell where it ends.</summary>
/// <param name="text">As the user gave it.</param>
/// <param name="peers">The possible destinations.</param>
internal sealed partial class ForwardRuleParser(string text, PeerDirectory peers)
{
    private const string Form = "Write a filter as calling=CT1,CT2 or modality=CT,MR, and both with a colon between them.";

    private readonly List<string> callingTitles = [];
    private readonly List<string> modalities = [];

    /// <exception cref="ServerSettingsException">The title is no peer's, or the filter has a mistake.</exception>
    public ForwardRule Parse()
    {
        int end = EndOfTitle();
        if (end < text.Length)
        {
            ReadFilter(text[(end + 1)..].Trim());
        }

        return new ForwardRule(peers.TitleOf(text[..end]), callingTitles, modalities);
    }

    private static bool IsModality(string code) => OrderValueRules.Modalities.Contains(code, StringComparer.OrdinalIgnoreCase);

    // A key stands at the start or after a separator. Other text belongs to the value before it, which may be a title with a colon.
    [GeneratedRegex(@"(?:^|[:,;&+ ]\s*)(?:(?<key>[a-z][a-z_-]*)\s*=|(?<key>calling|modality):)", RegexOptions.IgnoreCase)]
    private static partial Regex Key();

    /// <summary>The longest beginning that is a peer's title, and that ends at a colon or with the text.</summary>
    private int EndOfTitle()
    {
        for (int end = text.Length; end > 0; end = text.LastIndexOf(':', end - 1))
        {
            if (peers.Find(text[..end]) is not null)
            {
                return end;
            }
        }

        string title = text.Split(':', '=')[0].Trim();
        if (title.Length == 0)
        {
            throw Mistake("it names no destination. Give a peer's AE title, such as --forward PACS.");
        }

        if (peers.Find(title) is not null)
        {
            throw Mistake($"only a colon and a filter may follow the title '{title}'. {Form}");
        }

        throw Mistake($"no peer has the title '{title}'. Add --peer {title}=HOST:PORT, or give it a host and a port in the device list.");
    }

    private void ReadFilter(string filter)
    {
        MatchCollection keys = Key().Matches(filter);
        if (keys.Count == 0)
        {
            ReadWithoutKey(filter);
            return;
        }

        if (keys[0].Index > 0)
        {
            throw Mistake($"'{filter[..keys[0].Index]}' is no filter. {Form}");
        }

        for (int i = 0; i < keys.Count; i++)
        {
            int start = keys[i].Index + keys[i].Length;
            int end = i + 1 < keys.Count ? keys[i + 1].Index : filter.Length;
            ReadCondition(keys[i].Groups["key"].Value, ValuesIn(filter[start..end]));
        }
    }

    /// <summary>Only modality codes may stand alone. Any other word could be a mistake, by which nothing would be forwarded.</summary>
    private void ReadWithoutKey(string filter)
    {
        string[] values = ValuesIn(filter);
        if (!values.All(IsModality))
        {
            throw Mistake($"'{filter}' is no modality code. If it is a calling title, write calling={filter}. {Form}");
        }

        AddModalities(values);
    }

    private void ReadCondition(string key, string[] values)
    {
        switch (string.Concat(key.Where(char.IsAsciiLetter)).ToLowerInvariant())
        {
            case "calling" or "callingae" or "callingaet" or "callingtitle" or "callingaetitle" or "caller" or "from" or "aet" or "ae":
                AddCallingTitles(values);
                break;
            case "modality" or "modalities":
                AddModalities(values);
                break;
            default:
                throw Mistake($"there is no filter '{key}'. {Form}");
        }
    }

    private void AddCallingTitles(string[] titles)
    {
        if (titles.Select(AeTitle.Problem).OfType<string>().FirstOrDefault() is { } problem)
        {
            throw Mistake(problem);
        }

        callingTitles.AddRange(titles);
    }

    private void AddModalities(string[] codes)
    {
        if (codes.FirstOrDefault(code => !IsModality(code)) is { } unknown)
        {
            throw Mistake($"'{unknown}' is none of DICOM's modality codes, such as CT, MR, PT, US or DX. "
                + "For a device with a code of its own, filter by its title: calling=TITLE.");
        }

        modalities.AddRange(codes.Select(code => code.ToUpperInvariant()));
    }

    private string[] ValuesIn(string list)
    {
        string[] values = list.TrimEnd(' ', ';', '&').Split([',', '|', '\\'], StringSplitOptions.TrimEntries);
        if (values.Contains(""))
        {
            throw Mistake($"a value of the filter is empty. {Form}");
        }

        return values;
    }

    private ServerSettingsException Mistake(string problem) => new($"--forward '{text}': {problem}");
}
