using System.CommandLine;
using System.Text;
using MiniPacs.Cli.Serve;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Tests.Serve;

[Parallelizable(ParallelScope.All)]
public class SettingsFileTests
{
    private const string Settings = """
        {
          // Comments and a trailing comma are fine.
          "AET": "PACS", "port": 104, "tls": true, "accept_unknown": "False",
          "store": "Röntgen", "trust": ["a.pem", "b.pem"], "ae-cert": "CT1=ct1.pem", "profile": null,
        }
        """;

    [TestCase("utf-8", false)]
    [TestCase("utf-8", true)]
    [TestCase("utf-16", true)]
    [TestCase("utf-16", false)]
    [TestCase("utf-16BE", true)]
    [TestCase("utf-16BE", false)]
    public void A_file_means_the_same_however_it_was_saved(string encodingName, bool mark)
    {
        using var folder = new TempFolder();
        Encoding encoding = Encoding.GetEncoding(encodingName);
        string file =
            folder.Write("s.json", [.. mark ? encoding.GetPreamble() : [], .. encoding.GetBytes(Settings.ReplaceLineEndings("\r\n"))]);

        Assert.That(Merge(file, "--port", "5"), Is.EqualTo(new[]
        {
            "--port", "5", "--aet", "PACS", "--tls", "--store", folder["Röntgen"],
            "--trust", folder["a.pem"], "--trust", folder["b.pem"], "--ae-cert", "CT1=" + folder["ct1.pem"],
        }));
    }

    [TestCase("""{ "prot": 104 }""", "unknown setting 'prot'. The settings are: aet, port")]
    [TestCase("""{ "port": 104, "Port": 105 }""", "'Port' is set twice")]
    [TestCase("""{ "port": [104, 105] }""", "--port")]
    [TestCase("""{ "tls": "maybe" }""", "'tls' must be true or false, not 'maybe'")]
    [TestCase("""{ "tls": { "cert": "a.pem" } }""", "'tls' must be what --tls takes")]
    [TestCase("{\n \"store\": \"C:\\pacs\" }", "not valid JSON at line 2")]
    [TestCase("""{ "stroe": "pacs" }""", "Did you mean 'store'?")]
    [TestCase("""{ "store": "data\new" }""", @"'store' has \n, which JSON reads as a control character. Write each backslash twice")]
    [TestCase("""{ "trust": ["a.pem", "D:\trust.pem"] }""", @"'trust' has \t")]
    [TestCase("""{ "ae-cert": "CT1=certs\ray.pem" }""", @"'ae-cert' has \r")]
    [TestCase("""{ "store": "\\server" }""", "begins with one backslash")]
    [TestCase("""{ "store": "~nobody-at-all/pacs" }""", "Write the full path")]
    [TestCase("""{ "store": "D:\udd00" }""", @"has a \u escape that stands for no character")]
    [TestCase("[]", "must hold one JSON object")]
    [TestCase("", "not valid JSON at line 1")]
    [TestCase("{ \"store\": \"R\u00f6ntgen\" }", "Save it as UTF-8")]
    public void A_wrong_file_is_named_with_its_fault(string text, string message)
    {
        using var folder = new TempFolder();
        string file = folder.Write("s.json", Encoding.Latin1.GetBytes(text));

        Assert.That(() => Merge(file), Throws.InstanceOf<CommandException>().With.Message.StartsWith(file).And.Message.Contains(message));
    }

    [Test]
    public void A_tilde_is_the_home_folder_unless_an_archive_already_lives_under_that_name()
    {
        using var folder = new TempFolder();
        string home = Environment.GetFolderPath(Environment.SpecialFolder.UserProfile);
        string file = folder.Write("s.json", """{ "store": "~/pacs", "ae-cert": "CT1=~/ct1.pem" }""");

        Assert.That(Merge(file), Is.EqualTo(new[] { "--store", $"{home}/pacs", "--ae-cert", $"CT1={home}/ct1.pem" }));

        Directory.CreateDirectory(folder["~/pacs"]);
        Assert.That(Merge(file), Does.Contain(folder["~/pacs"]));
    }

    [TestCase("$HOME/pacs", "variable")]
    [TestCase("%USERPROFILE%/pacs", "variable")]
    [TestCase(" ~/pacs", "space")]
    [TestCase("\"/srv/my pacs\"", "quotation marks")]
    [TestCase("/srv/100% $afe", null)]
    public void A_path_that_was_hardly_meant_as_it_stands_draws_a_warning(string path, string? doubt) =>
        Assert.That(SettingsPath.DoubtAbout(path), doubt is null ? Is.Null : Does.Contain(doubt));

    [Test]
    public void An_address_to_listen_on_may_hold_its_port()
    {
        using var folder = new TempFolder();

        Assert.That(Merge(folder.Write("s.json", """{ "bind": "0.0.0.0:104" }""")), Is.EqualTo("--bind 0.0.0.0 --port 104".Split(' ')));
    }

    [Test]
    [Peer]
    public async Task A_tilde_in_an_event_command_is_the_home_folder()
    {
        using var home = new TempFolder();
        string file = home.Write("s.json", """{ "on-received": "cp {path} ~/copy.dcm" }""");
        var environment = new Dictionary<string, string> { ["HOME"] = home.Path };
        using ServeProcess pacs = await ServeProcess.StartAsync(["--config", file], environment);

        await Tool.SucceedAsync("storescu", [.. pacs.Address, Repo.SampleImage(1)]);

        await Eventually.TrueAsync(() => File.Exists(home["copy.dcm"]), () => pacs.Process.Output);
    }

    private static IEnumerable<string> Merge(string file, params string[] typed)
    {
        ParseResult parsed = CommandTree.Create().Parse(["serve", "--config", file, .. typed]);
        var config = (Option<string>)parsed.CommandResult.Command.Options.Single(option => option.Name == "--config");
        return SettingsFile.Read(file).MergeInto(parsed, config).Tokens.Skip(3).Select(token => token.Value);
    }
}
