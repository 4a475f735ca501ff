using MiniPacs.Dcmtk;
using MiniPacs.Pki;
using static MiniPacs.Cli.Tests.Dcmtk.Ours;

namespace MiniPacs.Cli.Tests.Dcmtk;

[Parallelizable(ParallelScope.All)]
public sealed class DcmtkTlsTests
{
    private TempFolder folder;

    [OneTimeSetUp]
    public void MakeCertificates()
    {
        folder = new TempFolder();
        CaFolder ca = CaFolder.Create(folder["ca"], new("ca") { KeyType = KeyType.Ecdsa });
        Identity node = ca.Issue(new("node") { Names = ["another-host.example.org"] });
        node.Save(folder["node.pem"], folder["node.key"]);
        node.Save(folder["locked.pem"], folder["locked.key"], "hush");
        var defective = new DefectiveCertificates(ca.Issuer, CertificateRole.Client, keyType: KeyType.Ecdsa);
        Array.ForEach([TrustCause.Revoked, TrustCause.WeakKey, TrustCause.SelfSigned],
            defect => defective.Create(defect).Save(folder[$"{defect}.pem"], folder[$"{defect}.key"]));

        // No hash link leads to this one, so dcmtk does not see it.
        File.Copy(folder["SelfSigned.pem"], folder["ca/certs/stray.pem"]);
    }

    [OneTimeTearDown]
    public void DeleteFiles() => folder.Dispose();

    [TestCase("+cf ~ca/cacert.pem", "node +cf ~ca/cacert.pem", true)]
    [TestCase("+cd ~ca/certs", "locked +pw hush +cf ~gone.pem +cd ~ca/certs", true)]
    [TestCase("+cd ~ca/certs", "SelfSigned -ic", false)]
    [TestCase("+cf ~ca/cacert.pem", "node", false)]
    [TestCase("+cf ~ca/cacert.pem", "+tla -ic", false)]
    [TestCase("+cf ~ca/cacert.pem -vc", "+tla -ic", true)]
    [TestCase("+cf ~ca/cacert.pem -vc", "SelfSigned -ic", false)]
    [TestCase("-ic", "SelfSigned -ic", true)]
    [TestCase("+cf ~ca/cacert.pem", "WeakKey -ic", true)]
    [TestCase("+cf ~ca/cacert.pem", "Revoked -ic", true)]
    [TestCase("+cf ~ca/cacert.pem +crl ~ca/crl.pem", "Revoked -ic", false)]
    [TestCase("+cf ~ca/cacert.pem +crl ~ca/crl.pem +cra", "node -ic", true)]
    [TestCase("+cf ~ca/cacert.pem +crv", "node -ic", false)]
    [TestCase("-ic +pz", "+tla -ic +py", true)]
    [TestCase("-ic +pa", "+tla -ic +px", true)]
    [TestCase("-ic +pn", "+tla -ic +pn", true)]
    [TestCase("-ic +pa", "+tla -ic", false)]
    [TestCase("-ic +pa", "+tla -ic +cs TLS_RSA_WITH_AES_128_CBC_SHA", true)]
    [Peer]
    public async Task Either_side_can_be_swapped_with_the_same_outcome(string serverFlags, string clientFlags, bool connects)
    {
        string[] server = Flags("node " + serverFlags), client = Flags(clientFlags);
        using TestSupport.Storescp theirs = await TestSupport.Storescp.StartAsync(server);
        await using var ours = new OurStorescp(server);

        ProcessResult[] results =
        [
            await Tool.RunAsync("echoscu", [.. client, .. At(theirs.Port)]),
            await Tool.RunAsync("echoscu", [.. client, .. At(ours.Port)]),
            await RunAsync(DcmtkTools.Echoscu, [.. client, .. At(theirs.Port)]),
        ];

        Assert.That(results.Select(result => result.ExitCode), Is.All.EqualTo(connects ? 0 : 1),
            string.Concat(results.Select(result => result.Stderr)) + ours.Log);
    }

    [TestCase("-ic --expect-sni pacs", "+tla -ic", true)]
    [TestCase("-ic --expect-sni pacs", "+tla -ic --request-sni pacs", true)]
    [TestCase("-ic --expect-sni pacs", "+tla -ic --request-sni other", false)]
    [TestCase("+cf ~ca/cacert.pem +pm", "node -ic +pg", true)]
    [TestCase("+cf ~ca/cacert.pem +pm", "WeakKey -ic", false)]
    [TestCase("-ic +pb", "+tla -ic +pb", true)]
    public async Task The_flags_of_newer_versions_take_effect(string serverFlags, string clientFlags, bool connects)
    {
        await using var ours = new OurStorescp(Flags("node " + serverFlags));

        ProcessResult result = await RunAsync(DcmtkTools.Echoscu, [.. Flags(clientFlags), .. At(ours.Port)]);

        Assert.That(result.ExitCode, Is.EqualTo(connects ? 0 : 1), result.Stderr + ours.Log);
    }

    [TestCase("", 1)]
    [TestCase(" +px", 0)]
    [Peer]
    public async Task Only_a_retired_profile_takes_a_server_whose_key_may_not_sign(string profile, int code)
    {
        string name = $"encipher{code}";
        await Tool.SucceedAsync(
            "openssl", "req", "-x509", "-key", folder["node.key"], "-subj", "/CN=pacs", "-addext", "keyUsage=keyEncipherment",
            "-out", folder[name]);
        await using var ours = new OurStorescp(Flags($"+tls ~node.key ~{name} -ic"));

        ProcessResult result = await RunAsync(DcmtkTools.Echoscu, [.. Flags($"+tla +cf ~{name}{profile}"), .. At(ours.Port)]);

        Assert.That(result.ExitCode, Is.EqualTo(code), result.Stderr);
        Assert.That(result.Stderr, Does.Contain("lacks digitalSignature"));
    }

    [TestCase("+tla +cf ~ca/cacert.pem +vc ~node.pem", 0)]
    [TestCase("+tla +cf ~ca/cacert.pem +crl ~ca/crl.pem +vc ~Revoked.pem", 22)]
    [TestCase("+vc ~node.pem", 22)]
    [TestCase("+rc ~ca/cacert.pem", 0)]
    [TestCase("+rc ~node.pem", 22)]
    [Peer]
    public async Task A_file_is_judged_as_by_dcmtk(string line, int code)
    {
        ProcessResult theirs = await Tool.RunAsync("echoscu", Flags(line)), ours = await RunAsync(DcmtkTools.Echoscu, Flags(line));

        Assert.That((ours.ExitCode, theirs.ExitCode, ours.Stdout.Trim()), Is.EqualTo((code, code, theirs.Stdout.Trim())));
    }

    [Test]
    [Slow]
    public async Task Without_a_terminal_the_password_is_a_line_of_input()
    {
        await using var ours = new OurStorescp(Flags("node +cf ~ca/cacert.pem"));
        using ChildProcess client = ChildProcess.Start(Programs.Minipacs, ["echoscu", .. Flags("locked -ic"), .. At(ours.Port)]);

        await client.Input.WriteLineAsync("hush");

        Assert.That((await client.WaitForExitAsync()).ExitCode, Is.Zero, client.Output);
    }

    /// <summary>A leading name stands for +tls with that key and certificate, and ~ for the folder.</summary>
    private string[] Flags(string line)
    {
        string[] words = [.. Words(line).Select(word => word.StartsWith('~') ? folder[word[1..]] : word)];
        return words[0].StartsWith('+') ? words : ["+tls", folder[words[0] + ".key"], folder[words[0] + ".pem"], .. words[1..]];
    }
}
