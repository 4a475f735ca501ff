using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace MiniPacs.Architecture.Tests;

/// <summary>A C# file of the repository that no tool generated.</summary>
internal sealed record SourceFile(string Path, SyntaxNode Root)
{
    public static IReadOnlyList<SourceFile> Product { get; } = Under("src");

    public static IReadOnlyList<SourceFile> Tests { get; } = Under("tests");

    public static IReadOnlyList<SourceFile> All { get; } = [.. Product, .. Tests, .. Under("tools")];

    /// <summary>Fails the test with the file and line of each piece of syntax that breaks a rule.</summary>
    public static void AssertNone<TNode>(IEnumerable<SourceFile> files, Func<TNode, bool> breaksRule)
        where TNode : SyntaxNode
    {
        string[] places = [.. files.SelectMany(file => file.Root.DescendantNodes().OfType<TNode>().Where(breaksRule).Select(file.Locate))];
        Assert.That(files, Is.Not.Empty);
        Assert.That(places, Is.Empty, string.Join('\n', places));
    }

    public bool IsIn(string folder) => Path.StartsWith(folder + "/", StringComparison.Ordinal);

    private static SourceFile[] Under(string folder) =>
    [
        .. Directory.EnumerateFiles(Repo.PathOf(folder), "*.cs", SearchOption.AllDirectories)
            .Select(path => System.IO.Path.GetRelativePath(Repo.Root, path).Replace('\\', '/'))
            .Where(path => !IsGenerated(path))
            .Select(path => new SourceFile(path, CSharpSyntaxTree.ParseText(File.ReadAllText(Repo.PathOf(path))).GetRoot())),
    ];

    private static bool IsGenerated(string path) =>
        path.EndsWith(".g.cs", StringComparison.Ordinal) || path.Split('/').Intersect(["bin", "obj", "Migrations"]).Any();

    private string Locate(SyntaxNode node) => $"{Path}:{node.GetLocation().GetLineSpan().StartLinePosition.Line + 1}";
}
