using MiniPacs.Pki;

namespace MiniPacs.Tls.Tests;

/// <summary>Each kind of key that a node may have, as OpenSSL judges its signatures.</summary>
[Peer]
public class OwnKeyTests
{
    private const string Schemes = "ed25519:ed448:rsa_pss_pss_sha256:rsa_pss_pss_sha384:rsa_pss_rsae_sha256:ECDSA+SHA256:ECDSA+SHA384";

    private static readonly Dictionary<string, Lazy<Task<Identity>>> Keys = new()
    {
        ["Ed25519"] = Key("ed25519"),
        ["Ed448"] = Key("ed448"),
        ["RSA-PSS"] = Key("rsa-pss"),
        ["RSA-PSS for SHA-384"] = Key("rsa-pss", "rsa_pss_keygen_md:sha384", "rsa_pss_keygen_mgf1_md:sha384"),
        ["RSA-PSS for SHA-1 masks"] = Key("rsa-pss", "rsa_pss_keygen_md:sha256", "rsa_pss_keygen_mgf1_md:sha1"),
        ["P-384"] = Key("ec", "ec_paramgen_curve:P-384"),
        ["secp256k1"] = Key("ec", "ec_paramgen_curve:secp256k1"),
        ["brainpool"] = Key("ec", "ec_paramgen_curve:brainpoolP256r1"),
    };

    private static readonly string[] Usual = ["Ed25519", "Ed448", "RSA-PSS", "RSA-PSS for SHA-384", "P-384"];

    [Test]
    public async Task OpenSSL_takes_our_signature_in_both_roles([ValueSource(nameof(Usual))] string kind, [Values("2", "3")] string minor)
    {
        Identity identity = await Keys[kind].Value;
        string[] flags = [$"-tls1_{minor}", "-verify_return_error", "-sigalgs", Schemes];

        (Side server, _) = await OpenSslPeer.AsClientAsync(TlsAcceptor.Create(Lab.With(identity)), flags);
        Side client = await OpenSslPeer.AsServerAsync(Lab.With(identity), flags);

        Assert.That(client.Failure, Is.Null);
        Assert.That(new[] { server.Transcript.LocalCertificate, client.Transcript.LocalCertificate }, Is.All.EqualTo(identity.Leaf));
    }

    [Test]
    public async Task Two_nodes_with_such_keys_connect(
        [Values("Ed25519", "RSA-PSS for SHA-384", "brainpool")] string kind, [Values("1.2", "1.3")] string version)
    {
        TlsSettings node = Lab.With(await Keys[kind].Value).Only(version);

        Sides sides = await Wire.TalkAsync(node, node);

        sides.AssertSucceeded();
        Assert.That(sides.Client.Transcript.Warnings, Is.Empty);
    }

    [Test]
    public async Task A_brainpool_key_is_passed_over_for_a_peer_that_lacks_the_curve([Values("2", "3")] string minor)
    {
        TlsSettings node = Lab.With(await Keys["brainpool"].Value, Lab.Ecdsa);
        string[] flags = [$"-tls1_{minor}", "-groups", "P-256", "-sigalgs", "ECDSA+SHA256:rsa_pss_rsae_sha256"];

        (Side server, _) = await OpenSslPeer.AsClientAsync(TlsAcceptor.Create(node), flags);
        Side client = await OpenSslPeer.AsServerAsync(node, flags);

        Assert.That(client.Failure, Is.Null);
        Assert.That(new[] { server.Transcript.LocalCertificate, client.Transcript.LocalCertificate }, Is.All.EqualTo(Lab.Ecdsa.Leaf));
    }

    [Test]
    public async Task A_server_with_only_a_brainpool_key_offers_TLS_12_to_a_client_that_has_the_curve_only_there()
    {
        TlsAcceptor acceptor = TlsAcceptor.Create(Lab.With(await Keys["brainpool"].Value));

        (Side server, _) = await OpenSslPeer.AsClientAsync(
            acceptor, ["-groups", "P-256:brainpoolP256r1", "-sigalgs", "ECDSA+SHA256:rsa_pss_rsae_sha256"]);

        Assert.That((server.Transcript.PeerOffer.Versions[0], server.Transcript.Version), Is.EqualTo(("1.3", "1.2")));
    }

    [TestCase("Ed25519", "8996-mod", "EdDSA needs")]
    [TestCase("RSA-PSS", "aes", "only with an RSA certificate")]
    [TestCase("RSA-PSS for SHA-1 masks", "8996", "for both message and mask")]
    public async Task A_key_that_can_serve_no_handshake_is_refused_at_once(string kind, string profile, string explanation)
    {
        TlsSettings settings = Lab.With(await Keys[kind].Value).Under(profile);

        Assert.That(() => TlsAcceptor.Create(settings), Throws.TypeOf<TlsSettingsException>().With.Message.Contains(explanation));
    }

    [Test]
    public async Task A_useless_key_beside_a_good_one_draws_a_warning()
    {
        var log = new RecordingLogger();

        TlsConnector.Create(Lab.With(await Keys["Ed25519"].Value, Lab.Client).Under("8996-mod"), log);

        Assert.That(log.Lines, Has.One.Contains("(Ed25519, 256 bits) can make no signature"));
    }

    [Test]
    public async Task A_key_that_TLS_13_has_no_signature_for_draws_a_warning_and_serves_TLS_12()
    {
        var log = new RecordingLogger();

        Sides sides = await Wire.TalkAsync(
            TlsAcceptor.Create(Lab.With(await Keys["secp256k1"].Value), log), TlsConnector.Create(Lab.ClientSettings));

        sides.AssertSucceeded();
        Assert.That(sides.Client.Transcript.Version, Is.EqualTo("1.2"));
        Assert.That(log.Lines, Has.One.Contains("TLS 1.3 has no signature").And.One.Contains("secp256k1"));
    }

    private static Lazy<Task<Identity>> Key(string algorithm, params string[] options) =>
        new(() => OpenSslPeer.IssueAsync("node", algorithm, options));
}
