using MiniPacs.Client;
using MiniPacs.CommandLine;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Network;

/// <summary>Reads the KEY=VALUE arguments of find, get and move.</summary>
internal static class KeyArguments
{
    // Below this are the command set, the file meta information and the directory. From the other on there are only delimiters.
    private const ushort FirstAttributeGroup = 0x0008;
    private const ushort DelimiterGroup = 0xFFFE;

    public static List<IdentifierKey> Parse(IEnumerable<string> arguments)
    {
        List<IdentifierKey> keys = [.. arguments.Select(ParseKey)];
        bool hasTwoValues = keys.Where(key => key.Value.Length > 0).CountBy(PathOf).Any(count => count.Value > 1);
        if (hasTwoValues)
        {
            throw new CommandException("A key is given twice. To match any of several UIDs, separate them by a backslash.");
        }

        return keys;
    }

    /// <summary>The path of a key as text, by which two keys for the same attribute are recognized.</summary>
    public static string PathOf(IdentifierKey key) => string.Concat(key.Path);

    /// <summary>Refuses a value that its attribute cannot hold, such as a word for a binary number.</summary>
    public static void RequireValidValues(IEnumerable<IdentifierKey> keys)
    {
        foreach (IdentifierKey key in keys)
        {
            try
            {
                key.SetIn(new DataSet());
            }
            catch (Exception e) when (e is FormatException or ArgumentException or OverflowException or DicomFormatException)
            {
                throw new CommandException($"{key.Tag.Describe()} cannot have the value '{key.Value}'.", inner: e);
            }
        }
    }

    private static IdentifierKey ParseKey(string argument)
    {
        string[] nameAndValue = argument.Split('=', count: 2);
        string name = nameAndValue[0];
        Tag[] path = [.. name.Split('.').Select(ParseTag)];
        if (path[..^1].Any(tag => TagRegistry.VrOf(tag) != Vr.SQ))
        {
            throw new CommandException($"In '{name}', only a sequence can stand before a dot.");
        }

        return new IdentifierKey(path, nameAndValue.ElementAtOrDefault(1) ?? "");
    }

    private static Tag ParseTag(string name)
    {
        bool isTag = Tag.TryParse(name.Trim(), out Tag tag);
        if (!isTag || tag.Group is < FirstAttributeGroup or >= DelimiterGroup)
        {
            throw new CommandException($"'{name}' is not an attribute. Give a keyword or a tag, as in PatientID=123 or 0010,0020=123.");
        }

        return tag;
    }
}
