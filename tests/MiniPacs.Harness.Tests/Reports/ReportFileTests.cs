using System.Runtime.Versioning;
using MiniPacs.Harness.Reports;
using MiniPacs.Pki;

namespace MiniPacs.Harness.Tests.Reports;

[Parallelizable]
[Platform(Exclude = "Win", Reason = "Links, named pipes and permissions differ there.")]
[UnsupportedOSPlatform("windows")]
public class ReportFileTests
{
    [Test]
    public void An_earlier_report_is_overwritten_and_its_permissions_are_kept()
    {
        const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        using var folder = new TempFolder();
        string file = folder.Write("report.json", "earlier and longer");
        File.SetUnixFileMode(file, OwnerOnly);

        ReportFile.Write(file, "later");

        Assert.That((File.ReadAllText(file), File.GetUnixFileMode(file)), Is.EqualTo(("later", OwnerOnly)));
    }

    [Test]
    [Peer]
    public async Task A_hard_link_to_an_earlier_report_shows_the_new_one()
    {
        using var folder = new TempFolder();
        string file = folder.Write("report.json", "earlier");
        await Tool.SucceedAsync("ln", file, folder["published.json"]);

        ReportFile.Write(file, "later");

        Assert.That(File.ReadAllText(folder["published.json"]), Is.EqualTo("later"));
    }

    [Test]
    public void A_report_that_is_named_twice_is_refused_before_the_run_and_left_as_it_is()
    {
        using var folder = new TempFolder();
        string file = folder.Write("report.json", "earlier");

        Assert.That(() => ReportFile.CheckTargets([file, file]), Throws.TypeOf<PkiException>().With.Message.Contains("named twice"));
        Assert.That(File.ReadAllText(file), Is.EqualTo("earlier"));
    }

    [Test]
    public void A_report_is_written_through_a_link()
    {
        using var folder = new TempFolder();
        string target = folder.Write("filed.json", "earlier");
        File.CreateSymbolicLink(folder["latest.json"], target);

        ReportFile.Write(folder["latest.json"], "later");

        Assert.That(File.ReadAllText(target), Is.EqualTo("later"));
    }

    [Test]
    [Peer]
    public async Task A_report_is_written_into_a_named_pipe()
    {
        using var folder = new TempFolder();
        await Tool.SucceedAsync("mkfifo", folder["pipe"]);
        using var reader = ChildProcess.Start(Tool.Require("cat"), [folder["pipe"]]);

        await Task.Run(() => ReportFile.Write(folder["pipe"], "later")).WaitAsync(ChildProcess.Patience);

        Assert.That(new FileInfo(folder["pipe"]).Length, Is.Zero, "The pipe was replaced by a file.");
        Assert.That((await reader.WaitForExitAsync()).Stdout, Is.EqualTo("later"));
    }
}
