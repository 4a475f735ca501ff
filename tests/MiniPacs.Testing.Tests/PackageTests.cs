using System.Text.RegularExpressions;
using System.Xml.Linq;

namespace MiniPacs.Testing.Tests;

public class PackageTests
{
    private static readonly string Project = Repo.PathOf("src/MiniPacs.Testing/MiniPacs.Testing.csproj");

    [Test]
    public void The_public_API_names_only_its_own_types_and_the_platforms()
    {
        string api = string.Concat(Directory.GetFiles(Path.GetDirectoryName(Project), "PublicAPI.*.txt").Select(File.ReadAllText));

        IEnumerable<string> roots = Regex.Matches(api, @"(?<![\w.])(?:MiniPacs\.)?\w+(?=\.\w)").Select(match => match.Value).Distinct();

        Assert.That(roots, Is.EquivalentTo(new[] { "MiniPacs.Testing", "System" }));
    }

    [Test]
    public void The_package_depends_on_what_its_bundled_assemblies_need()
    {
        // The logging abstractions are part of ASP.NET Core.
        IEnumerable<string> needed = Bundled(Project).SelectMany(Dependencies).Except(["Microsoft.Extensions.Logging.Abstractions"]);

        string[] forItself = ["Microsoft.EntityFrameworkCore.Sqlite", "Microsoft.Extensions.Http"];

        Assert.That(Dependencies(Project), Is.EquivalentTo(needed.Union(forItself)));
    }

    private static IEnumerable<string> Bundled(string project) => XDocument.Load(project).Descendants("ProjectReference")
        .Select(reference => Path.GetFullPath((string)reference.Attribute("Include"), Path.GetDirectoryName(project)))
        .SelectMany(other => Bundled(other).Prepend(other));

    private static IEnumerable<string> Dependencies(string project) => XDocument.Load(project).Descendants()
        .Where(
            item => item.Name.LocalName is "PackageReference" or "FrameworkReference" && (string)item.Attribute("PrivateAssets") != "all")
        .Select(item => (string)item.Attribute("Include"));
}
