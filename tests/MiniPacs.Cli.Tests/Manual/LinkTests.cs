namespace MiniPacs.Cli.Tests.Manual;

[Parallelizable(ParallelScope.All)]
public class LinkTests
{
    [TestCaseSource(typeof(MarkdownPage), nameof(MarkdownPage.All))]
    public void Every_relative_link_leads_to_a_file_and_heading(string path)
    {
        IEnumerable<string> relative = new MarkdownPage(path).Links.Where(link => !link.Contains("://", StringComparison.Ordinal));

        Assert.That(relative.Where(link => !Resolves(path, link)).ToList(), Is.Empty);
    }

    [Test]
    public void The_readme_leads_to_every_page_under_docs() => Assert.That(
        new MarkdownPage("README.md").Links,
        Is.SupersetOf(MarkdownPage.All.Where(page => page.StartsWith("docs/", StringComparison.Ordinal))));

    [TestCase("#guides", true)]
    [TestCase("#no-such-heading", false)]
    [TestCase("docs/no-such-page.md", false)]
    public void A_broken_link_is_noticed(string link, bool resolves) => Assert.That(Resolves("README.md", link), Is.EqualTo(resolves));

    private static bool Resolves(string page, string link)
    {
        string[] fileAndAnchor = link.Split('#', 2);
        string target = fileAndAnchor[0] == "" ? page : Path.Combine(Path.GetDirectoryName(page), fileAndAnchor[0]);
        if (!Path.Exists(Repo.PathOf(target)))
        {
            return false;
        }

        return fileAndAnchor.Length == 1 || new MarkdownPage(target).Anchors.Contains(fileAndAnchor[1]);
    }
}
