using System.Globalization;
using MiniPacs.Network;

namespace MiniPacs.Dcmtk;

/// <summary>
/// A command line in dcmtk's grammar. Flags are asked for by their long names. It remembers which ones were asked for, so that a flag
/// which has no effect can be reported: ask for a flag only where it takes effect.
/// </summary>
internal sealed class DcmtkArguments
{
    private readonly Dictionary<string, DcmtkFlag> known = [];
    private readonly List<FlagUse> uses = [];
    private readonly HashSet<DcmtkFlag> askedFor = [];
    private readonly List<string> parameters = [];

    private DcmtkArguments(DcmtkTools tool, int wordCount)
    {
        Tool = tool;
        WordCount = wordCount;
        foreach (DcmtkFlag flag in FlagTable.For(tool).SelectMany(row => row.Flags))
        {
            known[flag.Short ?? flag.Long] = flag;
            known[flag.Long] = flag;
        }
    }

    public DcmtkTools Tool { get; }

    /// <summary>The number of arguments, after each <c>@FILE</c> was replaced by its words.</summary>
    public int WordCount { get; }

    /// <summary>The words that are neither a flag nor a flag's value.</summary>
    public IReadOnlyList<string> Parameters => parameters;

    /// <summary>The flags that were given but that nothing has asked for, like <c>+cf</c> without TLS.</summary>
    public IEnumerable<DcmtkFlag> Unused =>
        uses.Select(use => use.Flag).Where(flag => flag.Row.Treatment == Treatment.Honoured).Except(askedFor);

    public static DcmtkArguments Parse(DcmtkTools tool, IEnumerable<string> args)
    {
        var words = new Queue<string>(CommandFile.Expand(args));
        var parsed = new DcmtkArguments(tool, words.Count);
        while (words.Count > 0)
        {
            string word = words.Dequeue();
            if (IsFlag(word))
            {
                parsed.AddFlag(word, words);
            }
            else
            {
                parsed.parameters.Add(word);
            }
        }

        return parsed;
    }

    /// <summary>The flags with their values and then the parameters, with stars for each password.</summary>
    public List<string> WithoutPasswords()
    {
        var words = new List<string>();
        foreach (FlagUse use in uses)
        {
            words.Add(use.Flag.Long);
            words.AddRange(use.Flag.Values is ["PASSWORD"] ? ["***"] : use.Values);
        }

        return [.. words, .. parameters];
    }

    /// <summary>Whether this program has such a flag at all.</summary>
    public bool Knows(string name) => known.ContainsKey(name);

    public bool Has(string name) => Values(name) is not null;

    /// <summary>As <see cref="Has"/>, for a flag that only some of the programs have.</summary>
    public bool HasIfKnown(string name) => Knows(name) && Has(name);

    public string? Value(string name) => Values(name)?[0];

    /// <summary>The values after the rightmost use of the flag, or null.</summary>
    public string[]? Values(string name) => UsesOf(name).LastOrDefault()?.Values;

    /// <summary>The value after each use of the flag.</summary>
    public string[] All(string name) => [.. UsesOf(name).Select(use => use.Values[0])];

    /// <summary>Which flag was given of the choice to which the named one belongs, or null if none was.</summary>
    public string? Chosen(string member) => known[member].Row.Flags.FirstOrDefault(flag => Has(flag.Long))?.Long;

    /// <summary>Which flag was given of the choice to which the named one belongs. It is that one by default.</summary>
    public string Choice(string byDefault) => Chosen(byDefault) ?? byDefault;

    public int? Number(string name, int least, int most = int.MaxValue) =>
        Value(name) is { } text ? ToNumber(text, $"option {name}", least, most) : null;

    /// <summary>Checks the number of parameters. The last name may end in dots, and then repeats.</summary>
    public void Expect(params string[] names)
    {
        if (parameters.Count < names.Length)
        {
            throw new UsageException($"Missing parameter {names[parameters.Count].TrimEnd('.')}");
        }

        if (parameters.Count > names.Length && !names[^1].EndsWith('.'))
        {
            throw new UsageException($"Too many parameters: '{parameters[names.Length]}'");
        }
    }

    /// <summary>Expects a peer and its port before the named parameters. The two may be one word, such as <c>pacs:104</c>.</summary>
    public void ExpectPeerAnd(params string[] names)
    {
        if (parameters.Count > 0 && HostPortPair.Parse(parameters[0]) is { } pair)
        {
            parameters[0] = pair.Host;
            parameters.Insert(1, pair.Port);
        }

        Expect(["peer", "port", .. names]);
    }

    public int Port(int position) => ToNumber(parameters[position], "parameter port", 1, ushort.MaxValue);

    /// <summary>Fails if one of the flags was given although it cannot be obeyed.</summary>
    public void Forbid(string why, params string[] names)
    {
        if (names.FirstOrDefault(Has) is { } name)
        {
            throw new UsageException($"{name} {why}");
        }
    }

    // A sign before a digit makes a number, not a flag.
    private static bool IsFlag(string word) => word is ['-' or '+', _, ..] && !char.IsAsciiDigit(word[1]);

    private static int ToNumber(string text, string what, int least, int most)
    {
        bool isNumber = int.TryParse(text, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out int number);
        if (!isNumber || number < least || number > most)
        {
            string range = most < int.MaxValue ? $"from {least} to {most}" : $"from {least}";
            throw new UsageException($"Invalid value for {what} ({text}): give a whole number {range}");
        }

        return number;
    }

    /// <summary>Notes a flag, and takes its values from the words that follow.</summary>
    private void AddFlag(string name, Queue<string> following)
    {
        DcmtkFlag flag = known.GetValueOrDefault(name) ?? throw new UnknownOptionException(name, known.Keys);
        if (flag.Row.Treatment == Treatment.Refused)
        {
            throw new UsageException($"MiniPacs does not support {flag.Short} ({flag.Long}): {flag.Row.Note}");
        }

        if (following.Count < flag.Values.Length)
        {
            throw new UsageException($"Missing value for option {flag}: it takes {string.Join(' ', flag.Values)}");
        }

        if (flag.Row.IsChoice)
        {
            uses.RemoveAll(earlier => ReferenceEquals(earlier.Flag.Row, flag.Row));
        }

        string[] values = new string[flag.Values.Length];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = following.Dequeue();
        }

        uses.Add(new FlagUse(flag, values));
    }

    private IEnumerable<FlagUse> UsesOf(string name)
    {
        // Asking for one flag of a choice settles the whole choice, so none of its flags counts as unused.
        DcmtkFlag flag = known[name];
        askedFor.UnionWith(flag.Row.IsChoice ? flag.Row.Flags : [flag]);
        return uses.Where(use => ReferenceEquals(use.Flag, flag));
    }

    private sealed record FlagUse(DcmtkFlag Flag, string[] Values);
}
