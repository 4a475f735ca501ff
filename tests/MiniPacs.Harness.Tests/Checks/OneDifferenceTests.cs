using System.Buffers.Binary;
using MiniPacs.Harness.Checks;
using MiniPacs.Harness.Reports;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Tests.Checks;

/// <summary>Servers that refuse a test for another reason than its defect.</summary>
[Parallelizable]
public class OneDifferenceTests
{
    [TestCase("ed25519")]
    [TestCase("ed448")]
    [TestCase("rsa-pss", "-pkeyopt", "rsa_keygen_bits:2048")]
    [TestCase("ec", "-pkeyopt", "ec_paramgen_curve:brainpoolP256r1")]
    [Peer]
    public async Task Each_test_certificate_has_a_key_of_the_controls_kind(params string[] newKey)
    {
        Identity control = await SelfSignedAsync(newKey);
        var maker = new DefectiveCertificates(Site.Ca, CertificateRole.Client) { Model = control, Keys = Site.Keys };
        foreach (TrustCause defect in DefectiveCertificates.For(CertificateRole.Client).Except([TrustCause.WeakKey]))
        {
            Identity copy = maker.Create(defect);
            Assert.That(
                new[] { KeyKind.Of(copy.Leaf).ToString(), copy.Key.Kind.ToString() }, Is.All.EqualTo(control.Key.Kind.ToString()));
            Assert.That(copy.Key.BelongsTo(control.Leaf), Is.False);
            Assert.That(copy.Key.BelongsTo(copy.Leaf), Is.EqualTo(defect != TrustCause.WrongKey));
        }
    }

    [Test]
    [Peer]
    public async Task A_server_that_looks_only_at_the_kind_of_key_fails()
    {
        Identity control = await SelfSignedAsync("ed25519");
        CheckReport report = await ScriptedServer.CheckAsync(
            async (socket, _) =>
            {
                await using TlsConnection tls = await Servers.Narrow.AcceptAsync(socket);
                if (tls.Transcript.PeerCertificate is { } leaf && KeyKind.Of(leaf).Algorithm == KeyAlgorithm.Ed25519)
                {
                    await ScriptedServer.ServeAsync(tls);
                }
            },
            port => Site.Server(port, "cert.self-signed", "cert.unknown-issuer") with { Ca = null, Identities = [control] });
        Assert.That(report.Checks.Select(check => check.Verdict), Is.All.EqualTo(Verdict.Fail), TextReport.Render(report));
    }

    [Test]
    [Peer]
    public async Task An_eddsa_key_is_strong_but_not_permitted_by_the_modified_profile()
    {
        TlsProbe tls = Servers.Narrow with { Identities = [await SelfSignedAsync("ed448")] };
        CheckReport report = await ScriptedServer.CheckAsync(tls, "chain.strength");
        Assert.That(
            (report["chain.strength"].Verdict, report.Under("8996-mod", "chain.strength").Verdict),
            Is.EqualTo((Verdict.Pass, Verdict.Fail)));
    }

    [TestCase("RSA+SHA1:RSA+SHA256", Verdict.Fail)]
    [TestCase("RSA-PSS+SHA256:RSA+SHA384:RSA+SHA1:RSA+SHA256", Verdict.Fail)]
    [TestCase("RSA-PSS+SHA256:RSA+SHA256", Verdict.Pass)]
    [Peer]
    public async Task Sha1_is_found_behind_better_schemes_and_a_strict_choice_of_certificate(string schemes, Verdict expected)
    {
        int port = Loopback.FreePort();
        using var peer = ChildProcess.Start(Tool.Require("openssl"),
        [
            "s_server", "-accept", $"{Loopback.Host}:{port}", "-cert", Site.CertFile, "-key", Site.KeyFile, "-strict", "-serverpref",
            "-www", "-tls1_2", "-sigalgs", schemes, "-cipher", "ECDHE+AESGCM:@SECLEVEL=0", "-Verify", "1", "-verify_return_error",
        ]);
        await Loopback.WaitForListenerAsync(port, peer);
        CheckReport report = await CheckRun.RunAsync(Site.Server(port, "signature.hash"));
        Assert.That(report["signature.hash"].Verdict, Is.EqualTo(expected), TextReport.Render(report));
    }

    [Test]
    public async Task A_server_that_drops_every_bare_hello_passes_nothing_by_that()
    {
        TlsProbe tls = Site.Lax with { Versions = ["1.2", "1.0"], CipherSuites = [Servers.RsaGcm, Servers.RsaCbc] };
        CheckReport report = await ScriptedServer.CheckAsync(
            async (socket, _) =>
            {
                if (!IsBare(await ScriptedServer.PeekAsync(socket)))
                {
                    await ScriptedServer.ServeAsync(await tls.AcceptAsync(socket));
                }
            },
            port => Site.Server(port, "signature.hash", "handshake.compression", "handshake.fallback"));
        Assert.That(report.Checks.Select(check => check.Verdict), Is.All.EqualTo(Verdict.Inconclusive), TextReport.Render(report));
    }

    /// <summary>Only a bare hello has the extended master secret as its first extension, and the supported groups next.</summary>
    private static bool IsBare(byte[] hello)
    {
        byte[] firstExtensions = [0x00, 0x17, 0x00, 0x00, 0x00, 0x0A];
        int at = hello.AsSpan().IndexOf(firstExtensions);
        return at > 0 && at + BinaryPrimitives.ReadUInt16BigEndian(hello.AsSpan(at - 2)) == hello.Length;
    }

    private static async Task<Identity> SelfSignedAsync(params string[] newKey)
    {
        using var folder = new TempFolder();
        await ChildProcess.RunAsync(
            Tool.Require("openssl"),
            ["req", "-x509", "-nodes", "-subj", "/CN=ct-1", "-keyout", folder["ct.key"], "-out", folder["ct.pem"], "-newkey", .. newKey]);
        return Identity.LoadAll(folder["ct.pem"], folder["ct.key"], null).Single();
    }
}
