using MiniPacs.Pki;

namespace MiniPacs.Tls.Tests;

public class SettingsTests
{
    private static IEnumerable<TestCaseData> Unworkable()
    {
        TlsSettings good = Lab.ServerSettings;
        yield return Case("needs a certificate", Lab.With());
        yield return Case("No client could be trusted", good with { TrustStore = null });
        yield return Case("'1.4' is not a TLS version", good.Only("1.4"));
        yield return Case("No suite of the profile 8996 exists in TLS 1.0", good.Only("1.0"));
        yield return Case("'AES128-SHA' is not a cipher suite", good with { CipherSuites = ["AES128-SHA"] });
        yield return Case("does not implement TLS_RSA_WITH_RC4_128_SHA", good with { CipherSuites = ["TLS_RSA_WITH_RC4_128_SHA"] });
        yield return Case("authenticates nobody", good with { CipherSuites = ["TLS_DH_anon_WITH_AES_128_CBC_SHA"] });
        yield return Case(
            "TLS_AES_128_GCM_SHA256 does not exist in TLS 1.2", good.Under("bcp195-ex") with { CipherSuites = ["TLS_AES_128_GCM_SHA256"] });
        yield return Case("only with an RSA certificate", Lab.With(Lab.Ecdsa).Under("aes"));
        yield return Case(
            "Cannot write the key log", good with { KeyLogFile = Path.Combine(Path.GetTempPath(), "no such folder", "keys") });
        yield return Case("time-out must be more than 0", good with { HandshakeTimeout = TimeSpan.Zero });

        static TestCaseData Case(string message, TlsSettings settings) => new TestCaseData(settings, message).SetArgDisplayNames(message);
    }

    [Test]
    public void A_server_that_admits_the_systems_roots_is_warned([Values(ClientAuth.Require, ClientAuth.None)] ClientAuth clientAuth)
    {
        var log = new RecordingLogger();

        TlsAcceptor.Create(Lab.ServerSettings with { Trust = new() { UseSystemRoots = true }, ClientAuth = clientAuth }, log);

        Assert.That(log.Lines, clientAuth == ClientAuth.None ? Is.Empty : Has.One.Contains("anyone who buys a certificate"));
    }

    [TestCaseSource(nameof(Unworkable))]
    public void Settings_that_cannot_work_are_refused_before_any_connection(TlsSettings settings, string message) =>
        Assert.That(() => TlsAcceptor.Create(settings), Throws.TypeOf<TlsSettingsException>().With.Message.Contains(message));

    [Test]
    [Peer]
    public async Task An_encrypted_key_needs_its_password_before_any_connection()
    {
        using var folder = new TempFolder();
        Lab.Ecdsa.Save(folder["a.pem"], folder["a.key"], "secret");
        await Tool.SucceedAsync(
            "openssl", "pkcs12", "-export", "-in", folder["a.pem"], "-inkey", folder["a.key"], "-passin", "pass:secret", "-passout",
            "pass:secret",
            "-keypbe", "PBE-SHA1-3DES", "-certpbe", "PBE-SHA1-3DES", "-macalg", "sha1", "-out", folder["a.pfx"]);

        foreach (IdentityFiles files in new IdentityFiles[] { new(folder["a.pem"], folder["a.key"]), new(folder["a.pfx"]) })
        {
            TlsSettings settings = Lab.With() with { IdentityFiles = [files] };
            PkiException missing = Assert.Throws<PkiException>(() => TlsAcceptor.Create(settings));
            PkiException wrong =
                Assert.Throws<PkiException>(() => TlsAcceptor.Create(settings with { Password = PasswordSource.FromText("guess") }));
            Assert.That(missing.Message, Is.Not.EqualTo(wrong.Message));
            (await Wire.TalkAsync(settings with { Password = PasswordSource.FromText("secret") }, Lab.ClientSettings)).AssertSucceeded();
        }
    }

    [Test]
    public void Only_retired_profiles_draw_a_warning([ValueSource(typeof(TlsProfile), nameof(TlsProfile.All))] TlsProfile profile)
    {
        var log = new RecordingLogger();

        TlsAcceptor.Create(Lab.ServerSettings with { Profile = profile }, log);

        Assert.That(log.Lines, profile.Name.StartsWith("8996", StringComparison.Ordinal) ? Is.Empty : Has.One.Contains("is retired"));
        Assert.That(log.Lines.Any(line => line.Contains("encrypts nothing")), Is.EqualTo(profile.Name == "null"));
    }

    [Test]
    public void Explicit_suites_replace_the_profiles_and_those_beyond_it_draw_a_warning()
    {
        var log = new RecordingLogger();

        TlsOffer offer = TlsConnector.Create(Lab.ClientSettings with { CipherSuites = ["tls_rsa_with_aes_256_cbc_sha"] }, log).Offer;

        Assert.That(offer.Versions, Is.EqualTo(new[] { "1.2" }));
        Assert.That(offer.CipherSuites, Is.EqualTo(new[] { "TLS_RSA_WITH_AES_256_CBC_SHA" }));
        Assert.That(log.Lines, Has.One.Contains("The profile 8996 does not have TLS_RSA_WITH_AES_256_CBC_SHA"));
    }

    [Test]
    public async Task A_client_told_not_to_verify_says_so_and_needs_no_trust_list()
    {
        var log = new RecordingLogger();

        TlsConnector client = TlsConnector.Create(Lab.ClientSettings with { TrustStore = null, VerifyServer = false }, log);

        (await Wire.TalkAsync(TlsAcceptor.Create(Lab.ServerSettings), client)).AssertSucceeded();
        Assert.That(log.Lines, Has.One.Contains("not verified"));
        Assert.That(() => TlsConnector.Create(Lab.ClientSettings with { TrustStore = null }), Throws.TypeOf<TlsSettingsException>());
    }

    [Test]
    public async Task Old_profiles_take_a_1024_bit_key_that_current_ones_refuse()
    {
        TlsSettings weak = Lab.With(Lab.Ca.Issue(Lab.Spec("weak") with { KeyType = KeyType.Rsa, KeyBits = 1024 })).Under("bcp195");

        Sides tolerated = await Wire.TalkAsync(Lab.ServerSettings.Under("bcp195"), weak);

        tolerated.AssertSucceeded();
        Assert.That(tolerated.Server.Transcript.Warnings, Has.One.Contains("1024"));
        Assert.That((await Wire.TalkAsync(Lab.ServerSettings, weak)).Server.Cause, Is.EqualTo(Causes.WeakKey));
    }
}
