using MiniPacs.Pki;

namespace MiniPacs.Dcmtk;

/// <summary>
/// A file in dcmtk's configuration format: <c>[[GROUP]]</c>, under it <c>[SECTION]</c>, and under that lines of <c>KEY = VALUE</c>.
/// Letter case and white space in these names make no difference.
/// </summary>
internal sealed class ConfigFile
{
    private readonly Dictionary<(string Group, string Section), Dictionary<string, string>> sections = [];
    private readonly HashSet<(string Group, string Section)> warnedOf = [];
    private readonly string path;
    private readonly DcmtkLog log;

    public ConfigFile(string path, DcmtkLog log)
    {
        this.path = path;
        this.log = log;
        Read(PkiFile.ReadText(path).ReplaceLineEndings("\n").Split('\n'));
    }

    /// <summary>The form in which names are compared: in capitals, and without white space.</summary>
    public static string Normalize(string name) => string.Concat(name.Where(c => !char.IsWhiteSpace(c))).ToUpperInvariant();

    /// <summary>The value of a key, or null. The section must exist.</summary>
    public string? Value(string group, string section, string key) => Section(group, section).GetValueOrDefault(Normalize(key));

    /// <summary>The values of KEY1, KEY2 and so on. As in dcmtk, the list ends at the first missing number.</summary>
    public List<string> NumberedValues(string group, string section, string key)
    {
        var values = new List<string>();
        while (Value(group, section, $"{key}{values.Count + 1}") is { } value)
        {
            values.Add(value);
        }

        if (values.Count == 0)
        {
            throw Mistake($"the section [{section}] has no {key}1");
        }

        if (values.Count < Section(group, section).Count)
        {
            // Many contexts may name one list of transfer syntaxes, and one warning is enough.
            bool isFirstWarning = warnedOf.Add((Normalize(group), Normalize(section)));
            if (isFirstWarning)
            {
                log.Warn($"{path}: [{section}] has no {key}{values.Count + 1}, so its list ends there");
            }
        }

        return values;
    }

    public DcmtkException Mistake(string problem) => new($"cannot read config file '{path}': {problem}");

    private Dictionary<string, string> Section(string group, string section)
    {
        return sections.GetValueOrDefault((Normalize(group), Normalize(section)))
            ?? throw Mistake($"there is no section [{section}] under [[{group}]]");
    }

    private void Read(string[] lines)
    {
        string group = "";
        Dictionary<string, string>? section = null;
        string? lastKey = null;
        foreach (string untrimmed in lines)
        {
            string line = untrimmed.Trim();
            bool isBlankOrComment = line is [] or ['#', ..];
            if (line is ['[', '[', .. var groupName, ']', ']'])
            {
                group = Normalize(groupName);
                section = null;
            }
            else if (line is ['[', .. var sectionName, ']'])
            {
                // A section that appears twice is continued.
                (string, string) place = (group, Normalize(sectionName));
                sections.TryAdd(place, []);
                section = sections[place];
                lastKey = null;
            }
            else if (section is not null && !isBlankOrComment)
            {
                lastKey = ReadSetting(section, untrimmed, lastKey);
            }
        }
    }

    /// <returns>The key whose value the line sets or continues.</returns>
    private string ReadSetting(Dictionary<string, string> section, string line, string? lastKey)
    {
        if (line.Split('=', 2, StringSplitOptions.TrimEntries) is [var name, var value])
        {
            string key = Normalize(name);
            section[key] = value;
            return key;
        }

        // An indented line continues the value above it.
        if (lastKey is null || !char.IsWhiteSpace(line[0]))
        {
            throw Mistake($"the line '{line.Trim()}' has no '='");
        }

        section[lastKey] += line.Trim();
        return lastKey;
    }
}
