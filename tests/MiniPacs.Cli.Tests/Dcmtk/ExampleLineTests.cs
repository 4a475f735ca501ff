using MiniPacs.Pki;

namespace MiniPacs.Cli.Tests.Dcmtk;

/// <summary>Whole processes, called through links under dcmtk's names, each with the real program on the other side.</summary>
[Parallelizable(ParallelScope.All)]
[Platform(Exclude = "Win", Reason = "Making a link needs a privilege there.")]
[Peer]
public sealed class ExampleLineTests
{
    private TempFolder folder;

    [OneTimeSetUp]
    public async Task MakeLinksAndCertificates()
    {
        folder = new TempFolder();
        folder.CreateFolder("bin");
        Array.ForEach(["storescp", "storescu", "dcmtk_ca"], name => File.CreateSymbolicLink(folder[$"bin/{name}"], Programs.Minipacs));
        await SucceedAsync("dcmtk_ca newca myca", folder.Path);
        await SucceedAsync("dcmtk_ca mkcert -des no myca/ mycert/cert1 mycert/key1", folder.Path);
        await SucceedAsync("dcmtk_ca mkcert -des no myca/ mycert/cert2 mycert/key2", folder.Path);
    }

    [OneTimeTearDown]
    public void DeleteFiles() => folder.Dispose();

    [Test]
    public async Task An_image_arrives_unchanged([Values] bool tls, [Values] bool weReceive)
    {
        using var here = new TempFolder();
        here.CreateFolder("pacs");
        here.Write("images/IM000001", await File.ReadAllBytesAsync(Ours.Image));
        File.Copy(folder["myca/cacert.pem"], here["chain.pem"]);
        Array.ForEach(["myca", "mycert"], name => Directory.CreateSymbolicLink(here[name], folder[name]));
        int port = Loopback.FreePort();
        string[] receive = Ours.Words(tls
            ? $"storescp +B +xa -dhl -uf --aetitle PACS -od pacs +tls mycert/key1 mycert/cert1 --add-cert-file myca/cacert.pem {port}"
            : $"storescp +B +xa -dhl -uf -aet PACS -od pacs {port}");
        string[] send = Ours.Words(tls
            ? $"storescu --log-level info +tls mycert/key2 mycert/cert2 +cf chain.pem localhost {port} images/IM000001"
            : $"storescu localhost {port} images/IM000001");

        using ChildProcess receiver = ChildProcess.Start(Program(receive[0], weReceive), receive[1..], here.Path);
        await Loopback.WaitForListenerAsync(port, receiver);
        ProcessResult sent = await ChildProcess.RunAsync(Program(send[0], !weReceive), send[1..], here.Path);

        Assert.That(sent.ExitCode, Is.Zero, sent + receiver.Output);
        Assert.That(sent.Stderr, tls ? Does.Contain("I: Received Store Response (Success)") : Is.Empty);
        Assert.That(receiver.Output, Is.Empty);
        string stored = Directory.GetFiles(here["pacs"]).Single();
        Assert.That(Path.GetFileName(stored), Is.EqualTo("CT." + MiniPacs.Dicom.DicomFile.Open(Ours.Image).SopInstanceUid));
        Assert.That(Part10Bytes.DataSetOf(stored), Is.EqualTo(Part10Bytes.DataSetOf(Ours.Image)));
    }

    [Test]
    public async Task Mkcert_takes_pass_phrases_from_the_environment_and_overwrites_nothing()
    {
        using var here = new TempFolder();
        string[] args =
            ["dcmtk_ca", "mkcert", folder["myca"], "-days", "9", "c", "k", "-type", "ecdsa", "-des", "yes", "-pkcs12", "p", "-pkcs12name",
                "My node"];
        var secrets = new Dictionary<string, string> { [PasswordSource.KeyVariable] = "hush", ["MINIPACS_EXPORT_PASSWORD"] = "quiet" };

        ProcessResult without = await ChildProcess.RunAsync(Programs.Minipacs, args, here.Path);
        ProcessResult made = await ChildProcess.RunAsync(Programs.Minipacs, args, here.Path, secrets);
        ProcessResult again = await ChildProcess.RunAsync(Programs.Minipacs, args, here.Path, secrets);

        Assert.That(new[] { without.ExitCode, made.ExitCode, again.ExitCode }, Is.EqualTo([1, 0, 1]), without.Output + made.Output);
        Assert.That(Identity.Load(here["c"], here["k"], PasswordSource.FromText("hush")).Leaf.NotAfter,
            Is.EqualTo(DateTimeOffset.UtcNow.AddDays(9)).Within(1).Hours);
        Assert.That(await File.ReadAllTextAsync(here["k"]), Does.Contain("ENCRYPTED"));
        Assert.That((await Tool.SucceedAsync("openssl", "pkcs12", "-in", here["p"], "-passin", "pass:quiet", "-nokeys")).Stdout,
            Does.Contain("My node").And.Contain("subject=CN = MiniPacs CA"));
    }

    [Test]
    [Platform("Linux", Reason = "It needs util-linux's script for a terminal.")]
    public async Task On_a_terminal_newca_asks_for_a_pass_phrase_and_a_name()
    {
        using var here = new TempFolder();
        using ChildProcess terminal = ChildProcess.Start(
            Tool.Require("script"), ["-qec", $"'{folder["bin/dcmtk_ca"]}' newca -type ecdsa ca", "/dev/null"],
            here.Path, new Dictionary<string, string> { ["TERM"] = "dumb" });
        (string Question, string Answer)[] dialogue =
        [
            ("New password", "hush"), ("same again", "hush"), ("Country", "DE"),
            ("State", ""), ("Locality", ""), ("Organization Name", "A/B"),
            ("Unit", "."), ("Common Name", "Our CA"), ("Email", ""),
        ];

        foreach ((string question, string answer) in dialogue)
        {
            await terminal.WaitForAsync(question);
            await terminal.Input.WriteAsync(answer + "\r");
        }

        ProcessResult result = await terminal.WaitForExitAsync();
        Assert.That((result.ExitCode, result.Output.Contains("hush")), Is.EqualTo((0, false)), result.Output);
        Assert.That(
            CaFolder.Open(here["ca"], PasswordSource.FromText("hush")).Issuer.Certificate.Subject, Is.EqualTo("CN=Our CA, O=A/B, C=DE"));
    }

    private string Program(string name, bool ours) => ours ? folder[$"bin/{name}"] : Tool.Require(name);

    private async Task SucceedAsync(string line, string where)
    {
        string[] words = Ours.Words(line);
        ProcessResult result = await ChildProcess.RunAsync(Program(words[0], ours: true), words[1..], where);
        Assert.That(result.ExitCode, Is.Zero, result.Output);
    }
}
