using System.Text.RegularExpressions;

namespace MiniPacs.Archive.Tests;

/// <summary>The folders of MiniPacs.Archive share one namespace, so the compiler does not keep them one-way. This does.</summary>
public sealed class FolderOrderTests
{
    private const string TopLevel = ".";

    /// <summary>A folder uses only those before it.</summary>
    private static readonly string[] Order =
    [
        "Files", "Objects", "Attributes", "Database", "Index", "Outbox", "Journal", "Query", "Ingest", "Recovery", "Rebuilding",
        TopLevel, "Maintenance", "Json", "Steps",
    ];

    private static readonly string Project = Repo.PathOf("src/MiniPacs.Archive");

    [Test]
    public void Every_folder_has_its_place_in_the_order()
    {
        IEnumerable<string> folders = Directory.GetDirectories(Project).Select(Path.GetFileName).Except(["bin", "obj"]);

        Assert.That(folders, Is.SubsetOf(Order));
    }

    [Test]
    public void No_folder_names_a_type_of_a_later_one()
    {
        var later = new HashSet<string>();
        var violations = new List<string>();
        foreach (string folder in Order.Reverse())
        {
            Dictionary<string, string> codeByFile = SourcesIn(folder).ToDictionary(file => file, CodeOf);
            foreach ((string file, string code) in codeByFile)
            {
                violations.AddRange(NamesUsedIn(code).Intersect(later).Select(type => $"{folder}/{Path.GetFileName(file)} uses {type}"));
            }

            later.UnionWith(codeByFile.Values.SelectMany(TypesDeclaredIn));
        }

        Assert.That(later, Does.Contain(nameof(DicomArchive)).And.Contain(nameof(IndexEntry)).And.Contain(nameof(ParentPlace)));
        Assert.That(violations, Is.Empty);
    }

    private static string[] SourcesIn(string folder)
    {
        string path = Path.Combine(Project, folder);
        SearchOption depth = folder == TopLevel ? SearchOption.TopDirectoryOnly : SearchOption.AllDirectories;
        return Directory.Exists(path) ? Directory.GetFiles(path, "*.cs", depth) : [];
    }

    /// <summary>Without comments and strings, but with the code in a string's braces.</summary>
    private static string CodeOf(string file) => Regex.Replace(File.ReadAllText(file), @"//.*|""[^""\n]*""", CodeWithin);

    private static string CodeWithin(Match commentOrString) =>
        string.Concat(Regex.Matches(commentOrString.Value, "{[^}]*}?").Select(braces => braces.Value));


    // Only a type at the top level of a file begins its line.
    private static IEnumerable<string> TypesDeclaredIn(string code) =>
        Regex.Matches(code, @"^(?:public|internal) [a-z ]*(?:class|record|struct|enum|interface) ([A-Z]\w*)", RegexOptions.Multiline)
            .Select(match => match.Groups[1].Value);

    // A name after a dot is a member, and so is one that is declared after "void".
    private static IEnumerable<string> NamesUsedIn(string code) =>
        Regex.Matches(code, @"(?<![\w.]|void )[A-Z]\w*").Select(match => match.Value);
}
