using System.Xml.Linq;

namespace MiniPacs.Architecture.Tests;

/// <summary>A project under src/, as its project file describes it. Names are without the prefix "MiniPacs.".</summary>
internal sealed class SourceProject
{
    private readonly string[] projects;
    private readonly string[] libraries;

    private SourceProject(string path)
    {
        XDocument file = XDocument.Load(path);
        Name = ShortName(path);
        projects = [.. Includes(file, "ProjectReference").Select(ShortName)];
        libraries = [.. Includes(file, "PackageReference"), .. Includes(file, "FrameworkReference")];
    }

    public static IReadOnlyList<SourceProject> All { get; } =
    [
        .. Directory.GetDirectories(Repo.PathOf("src"))
            .SelectMany(folder => Directory.GetFiles(folder, "*.csproj"))
            .Select(path => new SourceProject(path)),
    ];

    public string Name { get; }

    /// <summary>The projects that it uses, directly or through others.</summary>
    public IEnumerable<string> Projects => projects.Concat(projects.SelectMany(name => Named(name).Projects)).Distinct();

    /// <summary>The packages and frameworks that it uses, directly or through other projects.</summary>
    public IEnumerable<string> Libraries => libraries.Concat(Projects.SelectMany(name => Named(name).libraries)).Distinct();

    public static SourceProject Named(string name) => All.Single(project => project.Name == name);

    private static string ShortName(string path) =>
        Path.GetFileNameWithoutExtension(path).Replace("MiniPacs.", "", StringComparison.Ordinal);

    private static IEnumerable<string> Includes(XDocument file, string element) =>
        file.Descendants(element).Select(reference => (string)reference.Attribute("Include"));
}
