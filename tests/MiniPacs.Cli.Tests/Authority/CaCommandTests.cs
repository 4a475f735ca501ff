using System.Text.Json;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Tests.Authority;

[Parallelizable(ParallelScope.All)]
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
public sealed class CaCommandTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Test]
    [Peer]
    public async Task A_certificate_is_issued_renewed_exported_and_revoked()
    {
        folder.Write("secret.txt", "hush now\r\n");
        await SucceedAsync("new root --key-type ecdsa --key-password-file secret.txt");
        await SucceedAsync("new ca --key-type ecdsa --parent root --parent-password-file secret.txt");
        await SucceedAsync("issue ca pacs --san pacs.example.org --san 192.0.2.7 --days 10 --out node --key-password-file secret.txt");
        await SucceedAsync("renew ca node/pacs.pem --force --days 400");
        await SucceedAsync("export node/pacs.pem --ca ca --key-password-file secret.txt --no-password");

        string verify =
            $"verify -x509_strict -CAfile root/cacert.pem -untrusted node/pacs.pem -crl_check -CRLfile ca/crl.pem -verify_ip 192.0.2.7 " +
            $"-attime {DateTimeOffset.UtcNow.AddDays(30).ToUnixTimeSeconds()} node/pacs.pem";
        Assert.That((await OpenSslAsync(verify)).Output, Does.Contain("OK"));
        Assert.That(await File.ReadAllTextAsync(folder["node/pacs.key"]), Does.StartWith("-----BEGIN ENCRYPTED"));
        Assert.That(Identity.Load(folder["node/pacs.p12"]).Chain, Has.Count.EqualTo(3));

        ProcessResult revoked = await SucceedAsync("revoke ca node/pacs.pem --reason key-compromise");

        Assert.That(revoked.Stderr, Does.Contain("Serial 01 certifies the same key"));
        Assert.That((await OpenSslAsync(verify)).Output, Does.Contain("certificate revoked"));
        using var list = JsonDocument.Parse((await SucceedAsync("list ca --json")).Stdout);
        Assert.That(list.RootElement.EnumerateArray()
            .Select(entry => $"{entry.GetProperty("serialNumber")} {entry.GetProperty("status")} {entry.GetProperty("reason")}"),
            Is.EqualTo(["01 valid ", "02 revoked key-compromise"]));
    }

    [Test]
    [Slow]
    public async Task A_device_with_two_certificates_is_shut_out_only_by_revoking_all()
    {
        CaFolder ca = CreateCa();
        var spec = new CertificateSpec("ct-1") { KeyType = KeyType.Ecdsa };
        Certificate[] issued = [.. Enumerable.Range(0, 3).Select(_ => ca.Issue(spec).Leaf)];

        Assert.That((await RunAsync("revoke ca ct-1")).Stderr, Does.Contain("fits several").And.Contain("--all"));
        Assert.That((await SucceedAsync("revoke ca 01")).Stderr, Does.Contain("can still connect with serials 02, 03"));
        Assert.That((await SucceedAsync("revoke --all ca ct-1")).Stdout, Does.Contain("'ct-1': serials 02, 03."));

        Assert.That(ca.ReadCrl().Revoked.Keys, Is.SupersetOf(issued.Select(certificate => certificate.SerialNumber)));
        Assert.That((await RunAsync("revoke --all ca ct-2")).ExitCode, Is.EqualTo(2));
    }

    [Test]
    [Peer]
    public async Task A_trust_store_for_Java_holds_the_CAs_that_are_not_rejected_and_replaces_no_key()
    {
        CaFolder ca = CreateCa();
        ca.Issue(new CertificateSpec("node") { KeyType = KeyType.Ecdsa }).Save(folder["node.pem"], folder["node.key"]);
        await OpenSslAsync("x509 -in node.pem -trustout -addreject clientAuth -out limited.pem");

        ProcessResult result = await SucceedAsync("truststore ca limited.pem --out trust.jks");

        Assert.That(result.Stdout, Does.Contain("JKS"));
        Assert.That(result.Stderr, Does.Contain("'node' is left out"));
        Assert.That(Certificate.LoadAll(folder["trust.jks"]), Is.EqualTo([ca.Certificate]));
        Assert.That((await RunAsync("truststore ca --out node.key --force")).Stderr, Does.Contain("would be lost"));
    }

    [Test]
    [Slow]
    public async Task A_request_is_made_signed_and_shown()
    {
        CreateCa(password: "hush");
        await SucceedAsync("csr ct.example.org --key-type ecdsa");

        ProcessResult locked = await RunAsync("sign ca ct.example.org.csr");
        await SucceedAsync("sign ca ct.example.org.csr --purpose client", new() { [PasswordSource.CaVariable] = "hush" });

        Assert.That((locked.ExitCode, locked.Stderr.Contains("--ca-password-file")), Is.EqualTo((2, true)), locked.Output);
        Assert.That(Identity.Load(folder["ct.example.org.pem"], folder["ct.example.org.key"]).Leaf.SerialNumber, Is.EqualTo("01"));
        Assert.That((await SucceedAsync("show ct.example.org.pem")).Stdout,
            Does.Match(@"Host names +ct\.example\.org\r?\n +Good for +client\r?\n"));
    }

    [TestCase("issue ca taken", "'taken.key' exists already")]
    [TestCase("issue ca cacert --out ca --force", "one of the CA's own files")]
    [TestCase("issue ca ../up", "cannot be a NAME")]
    [TestCase("issue ca node --out taken.key", "cannot be written")]
    [TestCase("issue ca node --encrypt", "needs a password")]
    [TestCase("issue ca node --days 0", "--days must be")]
    [TestCase("new ca", "holds a CA already")]
    [Slow]
    public async Task A_refusal_changes_nothing(string line, string message)
    {
        CaFolder ca = CreateCa();
        folder.Write("taken.key", "mine");

        ProcessResult result = await RunAsync(line);

        Assert.That(result.ExitCode, Is.EqualTo(2));
        Assert.That(result.Stderr, Does.Contain(message));
        Assert.That(ca.List(), Is.Empty);
        Assert.That(CaFolder.Open(ca.Folder).Certificate, Is.EqualTo(ca.Certificate));
        Assert.That(Directory.GetFiles(folder.Path).Select(File.ReadAllText), Is.EqualTo(["mine"]));
    }

    [Test]
    [Peer]
    public async Task Storescp_with_the_first_CRL_accepts_the_control_and_refuses_the_revoked_test_certificate()
    {
        CaFolder ca = CreateCa();
        ca.Issue(new CertificateSpec("pacs")).Save(folder["pacs.pem"], folder["pacs.key"]);
        using Storescp peer =
            await Storescp.StartAsync("+tls", folder["pacs.key"], folder["pacs.pem"], "+cf", ca.CertificateFile, "+crl", ca.CrlFile);
        Task<ProcessResult> EchoAsync(string name) => Tool.RunAsync(
            "echoscu", "+tls", folder[$"bad-certs/{name}.key"], folder[$"bad-certs/{name}.pem"],
            "+cf", ca.CertificateFile, Loopback.Host, peer.Port.Text());

        await SucceedAsync("bad-certs ca");

        Assert.That(Directory.GetFiles(folder["bad-certs"]), Has.Length.EqualTo(24));
        Assert.That((await EchoAsync("valid")).ExitCode, Is.Zero);
        Assert.That((await EchoAsync("revoked")).ExitCode, Is.Not.Zero);
    }

    private CaFolder CreateCa(string? password = null) =>
        CaFolder.Create(folder["ca"], new("Test CA") { KeyType = KeyType.Ecdsa }, password);

    private Task<ProcessResult> OpenSslAsync(string line) => ChildProcess.RunAsync(Tool.Require("openssl"), line.Split(' '), folder.Path);

    private Task<ProcessResult> RunAsync(string line, Dictionary<string, string>? environment = null) =>
        ChildProcess.RunAsync(Programs.Minipacs, ["ca", .. line.Split(' ')], folder.Path, environment);

    private async Task<ProcessResult> SucceedAsync(string line, Dictionary<string, string>? environment = null)
    {
        ProcessResult result = await RunAsync(line, environment);
        Assert.That(result.ExitCode, Is.Zero, $"{line}: {result}");
        return result;
    }
}
