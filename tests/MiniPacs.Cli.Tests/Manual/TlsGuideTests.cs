using System.Text.RegularExpressions;
using MiniPacs.Tls;

namespace MiniPacs.Cli.Tests.Manual;

/// <summary>Tests what the pages on TLS promise beyond their examples, which <see cref="ExampleTests"/> runs.</summary>
[Parallelizable(ParallelScope.All)]
public partial class TlsGuideTests
{
    private static readonly string Guide = File.ReadAllText(Repo.PathOf("docs/guides/tls.md"));

    [Test]
    [Peer]
    public async Task The_steps_lead_to_a_working_device_and_a_pinned_one_that_can_issue_nothing()
    {
        using var folder = new TempFolder();
        foreach (string start in new[] { "ca new", "ca issue myca pacs", "ca issue myca ct-1", "ca export", "ca truststore" })
        {
            await SucceedAsync(folder, Printed(start));
        }

        string[] selfSigned = ["req", "-x509", "-newkey", "ed25519", "-nodes", "-days", "99"];
        await Tool.SucceedAsync("openssl", [.. selfSigned, "-subj", "/CN=us-1", "-keyout", folder["us-1.key"], "-out", folder["us-1.pem"]]);
        await Tool.SucceedAsync("openssl", [
            .. selfSigned, "-subj", "/CN=ct-1", "-keyout", folder["forged.key"], "-out", folder["forged.pem"],
            "-CA", folder["us-1.pem"], "-CAkey", folder["us-1.key"]]);
        using ChildProcess server = ChildProcess.Start(
            Programs.Minipacs, [.. Printed("serve"), "--pin", "us-1.pem", "--bind", Loopback.Host, "--port", "0"], folder.Path);
        string port = (await server.WaitForAsync(@"Listening on \S+:(\d+)\s")).Groups[1].Value;

        await SucceedAsync(folder, EchoAs("ct-1"));
        await SucceedAsync(folder, EchoAs("us-1"));
        ProcessResult forged = await ChildProcess.RunAsync(Programs.Minipacs, EchoAs("forged"), folder.Path);

        Assert.That(forged.ExitCode, Is.EqualTo(3), forged.ToString());
        Assert.That(await SucceedAsync(folder, Printed("list associations")), Does.Contain("CN=ct-1").And.Contain("CN=us-1"));

        string[] EchoAs(string name) => [.. Printed("echo")[..^1].Select(word => word.Replace("ct-1", name)), port];
    }

    [Test]
    public void The_order_of_groups_is_that_of_the_profile([Values("8996", "8996-mod")] string profile) => Assert.That(
        File.ReadLines(Repo.PathOf("docs/reference/tls.md"))
            .Where(line => line.StartsWith($"| `{profile}`", StringComparison.Ordinal)),
        Has.One.Contains($"| {string.Join(", ", TlsProfile.Find(profile).Offer.Groups)}"));

    [GeneratedRegex(@"^minipacs (.+)$|`minipacs ([^`]+)`", RegexOptions.Multiline)]
    private static partial Regex Commands();

    /// <summary>The arguments of the guide's first command that begins so, for one machine.</summary>
    private static string[] Printed(string start) => Commands().Matches(Guide)
        .Select(match => match.Groups[1].Value + match.Groups[2].Value)
        .First(command => command.StartsWith(start, StringComparison.Ordinal))
        .Replace("pacs.example.org", "localhost").Split(' ');

    private static async Task<string> SucceedAsync(TempFolder folder, string[] arguments)
    {
        var environment = new Dictionary<string, string> { ["MINIPACS_EXPORT_PASSWORD"] = "invented" };
        ProcessResult result = await ChildProcess.RunAsync(Programs.Minipacs, arguments, folder.Path, environment);
        Assert.That(result.ExitCode, Is.Zero, $"{string.Join(' ', arguments)}: {result}");
        return result.Stdout;
    }
}
