using MiniPacs.Network;

namespace MiniPacs.Dcmtk;

/// <summary>One profile of the file that <c>-xf</c> names: what to propose or to accept in an association.</summary>
internal sealed class AssociationProfile
{
    private readonly ConfigFile file;
    private readonly string name;

    private AssociationProfile(ConfigFile file, string name)
    {
        this.file = file;
        this.name = name;
        Contexts = [.. Entries("PresentationContexts", "PresentationContext").Select(ToContext)];
        Roles = [.. Entries("SCPSCURoleSelection", "Role").Select(ToRole)];
        Extended = [.. Entries("ExtendedNegotiation", "ExtendedNegotiation").Select(ToExtendedNegotiation)];
        if (Contexts.Count == 0)
        {
            throw file.Mistake($"the profile [{name}] has no line 'PresentationContexts = NAME'");
        }
    }

    public IReadOnlyList<(string AbstractSyntax, IReadOnlyList<string> TransferSyntaxes)> Contexts { get; }

    public IReadOnlyList<RoleSelection> Roles { get; }

    public IReadOnlyList<ExtendedNegotiation> Extended { get; }

    /// <returns>Null without <c>-xf</c>.</returns>
    public static AssociationProfile? From(DcmtkArguments given, DcmtkLog log) =>
        given.Values("--config-file") is [var path, var name] ? new AssociationProfile(new ConfigFile(path, log), name) : null;

    /// <summary>A profile has a line <c>GROUP = SECTION</c> for each group that it uses. This reads the entries of that section.</summary>
    private IEnumerable<ClassEntry> Entries(string group, string key)
    {
        string? section = file.Value("Profiles", name, group);
        return section is null ? [] : file.NumberedValues(group, section, key).Select(ToEntry);
    }

    private ClassEntry ToEntry(string value)
    {
        if (value.Split('\\', 2, StringSplitOptions.TrimEntries) is not [var sopClass, var setting])
        {
            throw file.Mistake($"'{value}' lacks a backslash after the SOP class");
        }

        return new ClassEntry(ToUid(sopClass), setting);
    }

    private (string AbstractSyntax, IReadOnlyList<string> TransferSyntaxes) ToContext(ClassEntry entry)
    {
        List<string> syntaxNames = file.NumberedValues("TransferSyntaxes", entry.Setting, "TransferSyntax");
        return (entry.SopClassUid, syntaxNames.ConvertAll(ToUid));
    }

    private RoleSelection ToRole(ClassEntry entry)
    {
        string role = ConfigFile.Normalize(entry.Setting);
        if (role is not ("SCU" or "SCP" or "BOTH"))
        {
            throw file.Mistake($"the role '{entry.Setting}' is none of SCU, SCP and BOTH");
        }

        return new RoleSelection(entry.SopClassUid, Scu: role is "SCU" or "BOTH", Scp: role is "SCP" or "BOTH");
    }

    private ExtendedNegotiation ToExtendedNegotiation(ClassEntry entry)
    {
        string digits = ConfigFile.Normalize(entry.Setting).Replace("\\", "");
        if (digits.Length % 2 != 0 || !digits.All(char.IsAsciiHexDigit))
        {
            throw file.Mistake($"'{entry.Setting}' is no list of hexadecimal bytes");
        }

        return new ExtendedNegotiation(entry.SopClassUid, Convert.FromHexString(digits));
    }

    private string ToUid(string uidOrName)
    {
        return UidNames.Find(uidOrName)
            ?? throw file.Mistake($"'{uidOrName}' is no UID and no known name of one; write the UID in numbers");
    }

    /// <summary>A value of the form <c>SOP-CLASS\SETTING</c>.</summary>
    private sealed record ClassEntry(string SopClassUid, string Setting);
}
