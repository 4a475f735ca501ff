namespace MiniPacs.Tls.Tests;

public class ProbeTests
{
    [Test]
    [Slow]
    public async Task Every_suite_said_to_be_implemented_carries_data()
    {
        var server = new TlsProbe { Identities = [Lab.Rsa, Lab.Ecdsa], Timeout = ChildProcess.Patience };
        TlsSuite[] suites = [.. TlsSuite.All.Where(suite => suite.IsImplemented)];
        Assert.That(suites, Has.Length.GreaterThan(80));

        // Finite-field exchanges are slow, and their ciphers all come with ECDHE or RSA too.
        foreach (TlsSuite suite in suites.Where(suite => !suite.Name.StartsWith("TLS_DH", StringComparison.Ordinal)
            || suite.Name.EndsWith("AES_128_CBC_SHA", StringComparison.Ordinal)))
        {
            TlsProbe both = server with { Versions = [suite.IsTls13 ? "1.3" : "1.2"], CipherSuites = [suite.Name] };
            Sides sides =
                await Wire.TalkAsync(stream => both.AcceptAsync(stream), stream => (both with { Identities = [] }).ConnectAsync(stream));
            Assert.That(sides.Succeeded, $"{suite}: {sides}");
        }
    }

    [Test]
    public async Task A_probe_may_offer_every_known_suite_and_sees_the_chain_though_it_is_refused([Values("1.2", "1.3")] string version)
    {
        Sides sides = await Wire.TalkAsync(
            Lab.ServerSettings, new TlsProbe { Versions = [version], CipherSuites = [.. TlsSuite.All.Select(suite => suite.Name)] });

        Assert.That(sides.Client.Cause, Is.EqualTo(Causes.NoCertificate));
        Assert.That(sides.Client.Transcript.CipherSuite, Does.EndWith("AES_128_GCM_SHA256"));
        Assert.That(sides.Client.Transcript.PeerChain, Is.EqualTo(Lab.Rsa.Chain));
    }

    [Test]
    public async Task Probes_speak_SSL_3_and_no_profile_does()
    {
        var old = new TlsProbe { Versions = ["SSL 3.0"], Identities = [Lab.Rsa] };

        Sides sides = await Wire.TalkAsync(stream => old.AcceptAsync(stream), stream => old.ConnectAsync(stream));

        sides.AssertSucceeded();
        Assert.That(sides.Client.Transcript.Version, Is.EqualTo("SSL 3.0"));
        Assert.That((await Wire.TalkAsync(Lab.ServerSettings.Under("bcp195"), old)).Server.Cause, Is.EqualTo(Causes.NoCommonVersion));
    }

    [Test]
    public async Task A_small_curve_is_recorded_though_the_handshake_then_fails(
        [Values("secp192r1", "sect163k1", "brainpoolP256r1")] string curve)
    {
        var server = new TlsProbe { Versions = ["1.2"], Groups = [curve], Identities = [Lab.Rsa], ClientAuth = ClientAuth.Require };

        Sides sides =
            await Wire.TalkAsync(stream => server.AcceptAsync(stream), stream => (server with { Identities = [] }).ConnectAsync(stream));

        Assert.That((sides.Client.Cause, sides.Client.Transcript.Group), Is.EqualTo((Causes.NoCertificate, curve)));
    }

    [Test]
    public async Task Each_group_of_the_default_profile_can_be_agreed_on()
    {
        foreach (string group in TlsProfile.Default.Offer.Groups.Except(["ffdhe3072", "ffdhe4096"]))
        {
            Sides sides = await Wire.TalkAsync(
                Lab.ServerSettings, new TlsProbe { Groups = ["brainpoolP256r1tls13", group], Identities = [Lab.Client] });
            sides.AssertSucceeded();
            Assert.That((sides.Client.Transcript.Group, sides.Server.Transcript.Group), Is.EqualTo((group, group)));
        }
    }
}
