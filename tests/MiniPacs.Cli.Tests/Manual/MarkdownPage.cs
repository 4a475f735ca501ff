using Markdig;
using Markdig.Extensions.AutoIdentifiers;
using Markdig.Renderers.Html;
using Markdig.Syntax;
using Markdig.Syntax.Inlines;

namespace MiniPacs.Cli.Tests.Manual;

/// <summary>A Markdown file of the repository, read as GitHub reads it.</summary>
internal sealed class MarkdownPage(string path)
{
    private const string CommentStart = "<!-- test:";
    private const string CommentEnd = "-->";

    private static readonly string[] GeneratedFolders = ["bin", "obj", "artifacts", "node_modules", ".git"];
    private static readonly MarkdownPipeline Pipeline =
        new MarkdownPipelineBuilder().UsePipeTables().UseAutoIdentifiers(AutoIdentifierOptions.GitHub).Build();

    private readonly MarkdownDocument document = Markdown.Parse(File.ReadAllText(Repo.PathOf(path)), Pipeline);

    /// <summary>The paths of all Markdown files, from the repository's root.</summary>
    public static IEnumerable<string> All => PagesUnder(Repo.Root).Order(StringComparer.Ordinal);

    /// <summary>The pages for users.</summary>
    public static IEnumerable<string> Manual =>
        All.Where(page => page == "README.md" || Path.GetDirectoryName(Path.GetDirectoryName(page)) == "docs");

    public IEnumerable<string> Links => document.Descendants<LinkInline>().Select(link => link.Url);

    public IEnumerable<string> Anchors => document.Descendants<HeadingBlock>().Select(heading => heading.GetAttributes().Id);

    public IEnumerable<string> InlineCode => document.Descendants<CodeInline>().Select(code => code.Content);

    /// <summary>
    /// The code blocks and the test's own steps, in their order. A comment <c>test: INSTRUCTION</c> of one line applies to the next
    /// code block. One with more lines holds a script that readers do not see, such as what a device would do.
    /// </summary>
    public IEnumerable<Example> Examples()
    {
        string instruction = "";
        foreach (LeafBlock block in document.Descendants<LeafBlock>())
        {
            string text = block.Lines.ToString();
            string place = $"{path}:{block.Line + 1}";
            if (block is CodeBlock)
            {
                yield return new Example(place, (block as FencedCodeBlock)?.Info ?? "", instruction, text);
                instruction = "";
            }
            else if (block is HtmlBlock && text.StartsWith(CommentStart, StringComparison.Ordinal))
            {
                string[] comment = text[CommentStart.Length..^CommentEnd.Length].Trim().Split('\n', 2);
                if (comment is [var hiddenInstruction, var script])
                {
                    yield return new Example(place, Example.Shell, hiddenInstruction, script);
                }
                else if (comment is [Example.Stop])
                {
                    yield return new Example(place, Example.Shell, Example.Stop, "");
                }
                else
                {
                    instruction = comment[0];
                }
            }
        }
    }

    private static IEnumerable<string> PagesUnder(string folder)
    {
        IEnumerable<string> pages = Directory.EnumerateFiles(folder, "*.md")
            .Select(file => Path.GetRelativePath(Repo.Root, file).Replace('\\', '/'));
        IEnumerable<string> subfolders = Directory.EnumerateDirectories(folder)
            .Where(subfolder => !GeneratedFolders.Contains(Path.GetFileName(subfolder)));
        return pages.Concat(subfolders.SelectMany(PagesUnder));
    }
}
