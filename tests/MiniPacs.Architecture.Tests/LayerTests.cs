using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace MiniPacs.Architecture.Tests;

/// <summary>References point one way, as the table in docs/architecture.md has them.</summary>
public class LayerTests
{
    private static readonly List<string> Table =
    [
        .. Regex.Matches(File.ReadAllText(Repo.PathOf("docs/architecture.md")), @"^\| `(?:MiniPacs\.)?([\w.]+)` \|", RegexOptions.Multiline)
            .Select(row => row.Groups[1].Value),
    ];

    [Test]
    public void The_table_names_every_project() => Assert.That(Table, Is.EquivalentTo(SourceProject.All.Select(project => project.Name)));

    [TestCaseSource(nameof(Table))]
    public void A_project_uses_only_those_above_it(string name) =>
        Assert.That(SourceProject.Named(name).Projects, Is.SubsetOf(Table.TakeWhile(above => above != name)));

    [TestCase("Pki", "Dicom")]
    [TestCase("Tls", "Dicom")]
    [TestCase("Archive", "Network")]
    [TestCase("Harness", "Archive")]
    [TestCase("Pacs", "Modality")]
    [TestCase("Server", "Modality")]
    [TestCase("Dcmtk", "Archive")]
    [TestCase("DicomSend", "Archive")]
    [TestCase("Cli", "Archive.Schema")]
    [TestCase("Cli", "Testing")]
    public void A_project_does_without_one_that_is_not_its_concern(string name, string other) =>
        Assert.That(SourceProject.Named(name).Projects, Does.Not.Contain(SourceProject.Named(other).Name));

    [TestCase("EntityFrameworkCore", "Archive.Schema", "Testing")]
    [TestCase("AspNetCore", "Server", "Testing", "Cli")]
    [TestCase("System.CommandLine", "CommandLine", "Cli", "DicomSend")]
    public void A_library_reaches_only_the_projects_that_need_it(string library, params string[] expected)
    {
        IEnumerable<string> users = SourceProject.All
            .Where(project => project.Libraries.Any(used => used.Contains(library, StringComparison.Ordinal)))
            .Select(project => project.Name);

        Assert.That(users, Is.EquivalentTo(expected));
    }

    [Test]
    public void Only_the_command_lines_print()
    {
        // Dcmtk and CommandLine both ask for passwords, and neither may use the other.
        const string SharedPrompt = "src/MiniPacs.Pki/Files/PasswordPrompt.cs";
        string[] commandLines = ["src/MiniPacs.Dcmtk", "src/MiniPacs.CommandLine", "src/MiniPacs.Cli"];
        IEnumerable<SourceFile> others = SourceFile.Product.Where(file => !commandLines.Any(file.IsIn) && file.Path != SharedPrompt);

        SourceFile.AssertNone<MemberAccessExpressionSyntax>(others, access => access.Expression.ToString() == "Console");
    }
}
