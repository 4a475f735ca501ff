using System.Text.RegularExpressions;
using MiniPacs.IO;

namespace MiniPacs.Pacs;

/// <summary>What a device may be called, and what its files are then called.</summary>
internal static partial class DeviceNames
{
    private const int LongestCommonName = 64;
    private const char UndecodableCharacter = '\ufffd';

    /// <summary>What is wrong with a name, or null.</summary>
    public static string? Problem(string name)
    {
        if (name.Length == 0)
        {
            return "The name is empty. Give the device a name, or delete the row.";
        }

        if (name.Length > LongestCommonName)
        {
            return $"The name '{name}' has {name.Length} characters, and a certificate takes {LongestCommonName}. Shorten it.";
        }

        if (ControlCharacters.Escape(name) != name || name.Contains(UndecodableCharacter))
        {
            return $"The name '{name}' has a character that cannot be printed. Type it again.";
        }

        return PathLike().IsMatch(name) ? $"The name '{name}' looks like a path. Give the device a plain name, such as CT 1." : null;
    }

    /// <summary>The rules are those of Windows on every system, because the folders are carried from one machine to another.</summary>
    public static string ToFileName(string name)
    {
        string fileName = UnfitForFileName().Replace(name, "_");
        return ReservedFileName().IsMatch(fileName) ? "_" + fileName : fileName;
    }

    /// <summary>A name that begins at a root or a drive, or has a part that is only dots.</summary>
    [GeneratedRegex(@"^([A-Za-z]:)?[/\\]|(^|[/\\])\.+([/\\]|$)")]
    private static partial Regex PathLike();

    /// <summary>A first dot would hide the file and a first hyphen make it a flag. Windows drops a last dot.</summary>
    [GeneratedRegex(@"[/\\:*?""<>|\p{Cc}]|^[.-]|[. ]$")]
    private static partial Regex UnfitForFileName();

    /// <summary>The device files of Windows, and the name that the CA's certificate has in every bundle.</summary>
    [GeneratedRegex(@"^(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]) *(\.|$)|^cacert$", RegexOptions.IgnoreCase)]
    private static partial Regex ReservedFileName();
}
