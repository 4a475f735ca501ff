using System.CommandLine;
using System.Text.Json;
using MiniPacs.CommandLine;
using MiniPacs.IO;

namespace MiniPacs.Cli.Serve;

/// <summary>
/// A JSON file whose keys are a command's flags. It is turned into arguments, so that the file and the
/// command line have the same settings, defaults and checks.
/// </summary>
internal sealed class SettingsFile
{
    /// <summary>The key by which an editor finds a file's schema. It is no setting.</summary>
    private const string SchemaKey = "$schema";

    private const char ByteOrderMark = '\ufeff';
    private const char DosEndOfFile = '\u001a';

    private static readonly JsonDocumentOptions Lenient = new() { AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip };

    private readonly string path;
    private readonly JsonProperty[] settings;

    private SettingsFile(string path, JsonElement root)
    {
        this.path = path;
        settings = [.. root.EnumerateObject().Where(setting => setting.Name != SchemaKey)];
    }

    /// <summary>Reads the file as JSON, without looking at its settings yet.</summary>
    public static SettingsFile Read(string path)
    {
        if (!File.Exists(path))
        {
            throw new CommandException($"There is no settings file '{path}'. Check the path after --config.");
        }

        string text = TextFile.TryDecode(File.ReadAllBytes(path))
            ?? throw new CommandException($"{path} is neither UTF-8 nor UTF-16. Save it as UTF-8.");
        JsonElement root = ParseJson(text.Trim(ByteOrderMark, DosEndOfFile), path);
        if (root.ValueKind != JsonValueKind.Object)
        {
            throw new CommandException($"{path} must hold one JSON object, such as {{ \"aet\": \"PACS\", \"tls\": true }}.");
        }

        RefuseBrokenEscapes(root, path);
        return new SettingsFile(path, root);
    }

    /// <summary>The file's first value for a flag, unchecked; null if it has none.</summary>
    public string? ValueOf(Option flag)
    {
        IEnumerable<JsonElement> values = settings.Where(setting => IsKeyOf(flag, setting.Name)).SelectMany(ValuesOf);
        return values.Select(value => value.ToString()).FirstOrDefault();
    }

    /// <summary>The command line with the file's settings added. A flag that was typed replaces the file's key.</summary>
    /// <param name="typed">The command line.</param>
    /// <param name="config">The flag that names the file, which the file itself may not have.</param>
    public ParseResult MergeInto(ParseResult typed, Option config)
    {
        Option[] flags = [.. typed.CommandResult.Command.Options.Where(flag => flag != config)];
        HashSet<Option> seen = [];
        List<string> args = [.. typed.Tokens.Select(token => token.Value)];
        foreach (JsonProperty setting in settings)
        {
            Option flag = FindFlag(flags, setting.Name);
            if (!seen.Add(flag))
            {
                throw new CommandException($"{path}: '{setting.Name}' is set twice. Keep one; a setting that repeats takes a list.");
            }

            if (!typed.IsGiven(flag))
            {
                string where = $"{path}: '{setting.Name}'";
                args.AddRange(ValuesOf(setting).SelectMany(value => ArgumentsFor(flag, value, where)));
            }
        }

        ParseResult merged = HostAndPort.Parse(typed.RootCommandResult.Command, [.. args], typed.Configuration);
        if (merged.Errors.Count > 0)
        {
            throw new CommandException(string.Join('\n', merged.Errors.Select(error => $"{path}: {error.Message}")));
        }

        return merged;
    }

    private static JsonElement ParseJson(string text, string path)
    {
        try
        {
            return JsonElement.Parse(text, Lenient);
        }
        catch (JsonException e)
        {
            // The parser's message ends with a position that is counted from 0, which would mislead.
            string reason = e.Message.Split(" LineNumber:")[0];
            throw new CommandException($"{path} is not valid JSON at line {e.LineNumber + 1}: {reason} " +
                "Texts need straight double quotes, and a backslash is written twice.");
        }
    }

    /// <summary>The parser leaves escapes undecoded, so only writing the texts out finds one that stands for no character.</summary>
    private static void RefuseBrokenEscapes(JsonElement root, string path)
    {
        try
        {
            using var nowhere = new Utf8JsonWriter(Stream.Null);
            root.WriteTo(nowhere);
        }
        catch (InvalidOperationException)
        {
            throw new CommandException($"{path} has a \\u escape that stands for no character. {SettingsPath.BackslashRemedy}");
        }
    }

    /// <summary>A key may be spelt in any letter case, with or without dashes and underscores.</summary>
    private static bool IsKeyOf(Option flag, string key) =>
        flag.Aliases.Append(flag.Name).Any(name => Spelling.Fold(name) == Spelling.Fold(key));

    /// <summary>The items of a list, or else the one value. A null counts as no value.</summary>
    private static IEnumerable<JsonElement> ValuesOf(JsonProperty setting)
    {
        JsonElement[] values = setting.Value.ValueKind == JsonValueKind.Array ? [.. setting.Value.EnumerateArray()] : [setting.Value];
        return values.Where(value => value.ValueKind != JsonValueKind.Null);
    }

    private Option FindFlag(Option[] flags, string key)
    {
        if (Array.Find(flags, flag => IsKeyOf(flag, key)) is { } found)
        {
            return found;
        }

        string[] keys = [.. flags.Select(flag => flag.Name.TrimStart('-'))];
        string suggestion = Spelling.Nearest(key, keys) is { } meant ? $"\nDid you mean '{meant}'?" : "";
        throw new CommandException($"{path}: unknown setting '{key}'. The settings are: {string.Join(", ", keys)}.{suggestion}");
    }

    /// <summary>What would be typed for one value. <paramref name="where"/> names the file and the key, for messages.</summary>
    private string[] ArgumentsFor(Option flag, JsonElement value, string where)
    {
        if (value.ValueKind is JsonValueKind.Object or JsonValueKind.Array)
        {
            throw new CommandException($"{where} must be what {flag.Name} takes: a text, a number, true or false, or a list of those.");
        }

        string text = value.ToString();
        bool isSwitch = flag.ValueType == typeof(bool);
        if (!isSwitch)
        {
            return [flag.Name, ResolvePathIn(text, flag, where)];
        }

        if (!bool.TryParse(text, out bool isOn))
        {
            throw new CommandException($"{where} must be true or false, not '{text}'.");
        }

        return isOn ? [flag.Name] : [];
    }

    /// <summary>The name that the help gives a flag's value tells whether there is a path in it, and where that begins.</summary>
    private string ResolvePathIn(string text, Option flag, string where)
    {
        if (flag.HelpName == "COMMAND" && SettingsPath.EscapeIn(text) is { } escape)
        {
            Terminal.Warning(
                $"{where} has {escape}, which JSON reads as a control character. Is it in a path? {SettingsPath.BackslashRemedy}");
        }

        int pathStart = flag.HelpName switch
        {
            "FILE" or "DIR" or "FILE-OR-DIR" => 0,
            "TITLE=FILE" => text.IndexOf('=') + 1,
            _ => text.Length,
        };
        if (pathStart == text.Length)
        {
            return text;
        }

        string folder = Path.GetDirectoryName(Path.GetFullPath(path))!;
        return text[..pathStart] + SettingsPath.Resolve(text[pathStart..], folder, where);
    }
}
