using System.Security.Cryptography;
using System.Text;
using System.Text.RegularExpressions;

namespace MiniPacs.Server;

/// <summary>
/// An unpacked OHIF build. It has the path under which it expects to be served written into its files, and npm's expects the
/// root of the site, so those places are changed on the way out. The folder itself is only read.
/// </summary>
internal sealed partial class ViewerBuild
{
    public const string IndexName = "index.html";
    public const string ConfigName = "app-config.js";

    private const string Remedy = "Run 'npm pack @ohif/app', unpack the archive, and name its folder package/dist.";

    /// <summary>What stands before a path in the files of a build, as regular expressions.</summary>
    private static readonly string[] BeforePaths =
    [
        " (?:src|href)=\"", // A link of the page.
        "PUBLIC_URL ?= ?[\"']", // The root, as the page tells it to OHIF.
        "\\.p ?= ?\"", // The public path of webpack.
        "browserImportFunction\\([\"']", // A library that is loaded by name.
        "url\\(", // A link of a style sheet.
        "\"src\": \"", // An icon of the manifest.
    ];

    private readonly Regex builtPaths;

    /// <param name="folder">A folder in which <see cref="ProblemWith"/> has found no problem.</param>
    public ViewerBuild(string folder)
    {
        Folder = Path.GetFullPath(folder);
        string index = File.ReadAllText(Path.Combine(Folder, IndexName));
        string builtRoot = Regex.Escape(PublicUrl().Match(index).Groups[1].Value);

        // A second slash after the root would begin the name of another site.
        builtPaths = new Regex($"({string.Join('|', BeforePaths)}){builtRoot}(?!/)");
        Index = ServiceWorkerScript().Replace(Rebase(index), "");
        Policy = PolicyFor(Index);
    }

    public string Folder { get; }

    /// <summary>The page, without the service worker, which would load its code from Google.</summary>
    public string Index { get; }

    /// <summary>The content security policy, by which the browser itself refuses any request to another site.</summary>
    public string Policy { get; }

    /// <returns>Null if the folder holds a build that can be served.</returns>
    public static string? ProblemWith(string folder)
    {
        string index = Path.Combine(folder, IndexName);
        if (!Directory.Exists(folder))
        {
            return $"--viewer: '{folder}' is not a folder. {Remedy}";
        }

        if (!File.Exists(index))
        {
            string[] below = [Path.Combine(folder, "dist"), Path.Combine(folder, "package", "dist")];
            return Array.Find(below, inner => File.Exists(Path.Combine(inner, IndexName))) is { } meant
                ? $"--viewer: '{folder}' has no {IndexName}, but '{meant}' has. Name that folder."
                : $"--viewer: '{folder}' has no {IndexName}. {Remedy}";
        }

        try
        {
            string page = File.ReadAllText(index);
            bool isOhif = page.Contains(ConfigName, StringComparison.Ordinal) && PublicUrl().IsMatch(page);
            return isOhif ? null : $"--viewer: '{index}' is not the page of an OHIF 3 build with an absolute PUBLIC_URL. {Remedy}";
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return $"--viewer: {e.Message} Let the server's user read the folder.";
        }
    }

    public static bool MayHoldPaths(string name) => Path.GetExtension(name) is ".js" or ".css" || name == "manifest.json";

    /// <summary>A page, script or style sheet, with the paths of the build's own files moved below <c>/viewer/</c>.</summary>
    public string Rebase(string text) => builtPaths.Replace(text, "${1}" + ViewerEndpoints.Root);

    // OHIF's decoders compile code at run time, and its components set inline styles. Of inline scripts, only the page's own may run.
    private static string PolicyFor(string index)
    {
        string hashes = string.Concat(InlineScript().Matches(index).Select(script => $" '{HashOf(script.Groups[1].Value)}'"));
        return $"default-src 'self' blob: data:; script-src 'self' 'unsafe-eval'{hashes}; worker-src 'self' blob:; "
            + "style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
    }

    /// <summary>A browser hashes a script after it has turned each line end into a line feed.</summary>
    private static string HashOf(string script)
    {
        byte[] code = Encoding.UTF8.GetBytes(script.ReplaceLineEndings("\n"));
        return $"sha256-{Convert.ToBase64String(SHA256.HashData(code))}";
    }

    [GeneratedRegex("""PUBLIC_URL ?= ?["'](/(?:[^"']*/)?)["']""")]
    private static partial Regex PublicUrl();

    [GeneratedRegex("<script[^>]*init-service-worker[^>]*></script>")]
    private static partial Regex ServiceWorkerScript();

    [GeneratedRegex("<script[^>]*>(?!</script>)(.+?)</script>", RegexOptions.Singleline)]
    private static partial Regex InlineScript();
}
