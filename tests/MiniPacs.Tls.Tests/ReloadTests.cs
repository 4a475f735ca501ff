using Microsoft.Extensions.Time.Testing;
using MiniPacs.Pki;

namespace MiniPacs.Tls.Tests;

[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
public sealed class ReloadTests : IDisposable
{
    private readonly TempFolder folder = new();
    private readonly RecordingLogger log = new();
    private readonly TlsConnector client = TlsConnector.Create(Lab.ClientSettings);
    private readonly TlsSettings settings;
    private int edits;

    public ReloadTests() => settings = new TlsSettings
    {
        IdentityFiles = [folder.Save("server", Lab.Ecdsa)],
        Trust = new TrustOptions { Paths = [Path.GetDirectoryName(folder.Write("trust/our ca.crt", Lab.Ca.Certificate.Der))] },
    };

    public void Dispose() => folder.Dispose();

    [Test]
    public async Task A_new_certificate_serves_the_next_connection_and_open_ones_go_on()
    {
        TlsAcceptor server = TlsAcceptor.Create(settings, log);
        (TlsConnection openServer, TlsConnection openClient) = await Wire.EstablishAsync(server, client);
        Identity renewed = Lab.Ca.Issue(Lab.Spec("renewed"));

        Replace("server.pem", renewed.ChainPem());
        string halfway = await ServerNameAsync(server);
        Replace("server.key", renewed.Key.ToPem());

        Assert.That((halfway, await ServerNameAsync(server)), Is.EqualTo(("ecdsa node", "renewed")));
        Assert.That(log.Lines, Has.One.Contains("another pair").And.One.StartsWith("Information: Reloaded the certificate"));
        await using (openServer)
        await using (openClient)
        {
            _ = Wire.EchoAsync(openServer);
            await Wire.PingAsync(openClient);
        }
    }

    [Test]
    public async Task A_replacement_whose_chain_does_not_verify_is_not_taken()
    {
        TlsAcceptor server = TlsAcceptor.Create(settings, log);
        byte[] damaged = [.. Lab.Ca.Issue(Lab.Spec("damaged") with { Key = Lab.Ecdsa.Key }).Leaf.Der];
        damaged[^1] ^= 1;

        Replace("server.pem", Certificate.Parse(damaged).ToPem() + Lab.Ca.Certificate.ToPem());

        Assert.That(await ServerNameAsync(server), Is.EqualTo("ecdsa node"));
        Assert.That(log.Lines, Has.One.Contains("does not verify under the key of 'Lab CA'"));
    }

    [Test]
    public async Task A_bad_replacement_is_logged_once_and_the_old_files_stay(
        [Values("garbage", "empty", "deleted", "expired", "trust")] string damage)
    {
        TlsAcceptor server = TlsAcceptor.Create(settings, log);
        DateTimeOffset now = DateTimeOffset.UtcNow;
        Identity expired =
            Lab.Ca.Issue(Lab.Spec("old") with { Key = Lab.Ecdsa.Key, NotBefore = now.AddDays(-9), NotAfter = now.AddDays(-1) });

        Replace(
            damage == "trust" ? "trust/our ca.crt" : "server.pem",
            damage switch { "empty" => "", "expired" => expired.ChainPem(), _ => "not a certificate" });
        if (damage == "deleted")
        {
            File.Delete(folder["server.pem"]);
        }

        Assert.That((await ServerNameAsync(server), await ServerNameAsync(server)), Is.EqualTo(("ecdsa node", "ecdsa node")));
        Assert.That(log.Lines, Has.One.Items.And.All.StartsWith("Error: Could not reload"));
    }

    [Test]
    public async Task A_CA_put_in_the_trust_folder_counts_until_it_is_taken_out_even_while_the_certificate_is_broken()
    {
        TlsAcceptor server = TlsAcceptor.Create(settings, log);
        TlsConnector foreign = TlsConnector.Create(Lab.With(Lab.OtherCa.Issue(Lab.Spec("foreign"))));
        Replace("server.pem", "broken");

        Replace("trust/anything", Lab.OtherCa.Certificate.ToPem());
        (await Wire.TalkAsync(server, foreign)).AssertSucceeded();
        File.Delete(folder["trust/anything"]);

        Assert.That((await Wire.TalkAsync(server, foreign)).Server.Cause, Is.EqualTo(Causes.UnknownIssuer));
    }

    [Test]
    public async Task A_damaged_CRL_in_the_trust_folder_does_not_undo_a_revocation()
    {
        Replace("trust/list", Lab.Ca.CreateCrl([Lab.Client.Leaf]).ToPem());
        TlsAcceptor server = TlsAcceptor.Create(settings, log);

        Replace("trust/list", "<html>404</html>");

        Assert.That((await Wire.TalkAsync(server, client)).Server.Cause, Is.EqualTo(Causes.Revoked));
        Assert.That(log.Lines, Has.One.Contains("no longer holds"));
    }

    [Test]
    public void A_certificate_put_in_early_takes_over_when_its_time_comes()
    {
        var clock = new FakeTimeProvider(DateTimeOffset.UtcNow);
        TlsAcceptor server = TlsAcceptor.Create(settings with { Time = clock }, log);
        CertificateSpec next = Lab.Spec("next") with { Key = Lab.Ecdsa.Key, NotBefore = clock.GetUtcNow().AddHours(2) };
        Replace("server.pem", Lab.Ca.Issue(next).ChainPem());

        foreach (string expected in new[] { "ecdsa node", "ecdsa node", "next" })
        {
            Assert.That(server.Identities[0].Leaf.Name, Is.EqualTo(expected));
            clock.Advance(TimeSpan.FromMinutes(70));
        }

        Assert.That(log.Lines, Has.One.StartsWith("Error"));
    }

    [Test]
    public void A_demanded_CRL_that_is_about_to_run_out_is_warned_of()
    {
        var clock = new FakeTimeProvider(DateTimeOffset.UtcNow);
        var trust = new TrustStore([Lab.Ca.Certificate], [Lab.Ca.CreateCrl([], clock.GetUtcNow().AddDays(100))]);
        TlsAcceptor server = TlsAcceptor.Create(settings with { Time = clock, TrustStore = trust }, log);
        Assert.That(log.Lines, Is.Empty);

        clock.Advance(TimeSpan.FromDays(95));
        _ = server.TrustStore;

        Assert.That(log.Lines, Has.One.Contains("is current only until"));
    }

    [Test]
    [Platform(Exclude = "Win", Reason = "Links need a privilege there.")]
    public async Task A_swapped_link_counts_as_a_change()
    {
        folder.Write("v1/both.pem", Lab.Ecdsa.Key.ToPem() + Lab.Ecdsa.ChainPem());
        folder.Write("v2/both.pem", Lab.Rsa.Key.ToPem() + Lab.Rsa.ChainPem());
        Directory.CreateSymbolicLink(folder["live"], "v1");
        File.CreateSymbolicLink(folder["both.pem"], "live/both.pem");
        TlsAcceptor server = TlsAcceptor.Create(settings with { IdentityFiles = [new IdentityFiles(folder["both.pem"])] });

        Directory.Delete(folder["live"]);
        Directory.CreateSymbolicLink(folder["live"], "v2");

        Assert.That(await ServerNameAsync(server), Is.EqualTo("rsa node"));
    }

    [Test]
    public async Task A_revocation_counts_at_once_and_no_session_outlives_it([Values("1.2", "1.3")] string version)
    {
        Replace("crl.pem", Lab.Ca.CreateCrl([]).ToPem());
        TlsAcceptor server =
            TlsAcceptor.Create(settings.Only(version) with { Trust = settings.Trust with { CrlPaths = [folder["crl.pem"]] } }, log);
        TlsConnector other = TlsConnector.Create(Lab.With(Lab.Ecdsa));
        for (int i = 0; i < 3; i++)
        {
            Assert.That(
                (await Wire.TalkAsync(server, client)).Server,
                Has.Property("Cause").Null.And.Property("Transcript").Property("PeerCertificate").EqualTo(Lab.Client.Leaf));
        }

        Assert.That((await Wire.TalkAsync(server, TlsConnector.Create(Lab.With()))).Server.Cause, Is.EqualTo(Causes.NoCertificate));

        Replace("crl.pem", Lab.Ca.CreateCrl([Lab.Client.Leaf]).ToPem());
        Assert.That((await Wire.TalkAsync(server, client)).Server.Cause, Is.EqualTo(Causes.Revoked));
        (await Wire.TalkAsync(server, other)).AssertSucceeded();

        Replace("crl.pem", Lab.Ca.CreateCrl([], nextUpdate: DateTimeOffset.UtcNow.AddDays(-1)).ToPem());
        Assert.That((await Wire.TalkAsync(server, other)).Server.Cause, Is.EqualTo(Causes.CrlUnavailable));
    }

    [Test]
    public void A_long_running_node_is_reminded_daily_as_its_certificate_nears_its_end()
    {
        var clock = new FakeTimeProvider(DateTimeOffset.UtcNow);
        TlsAcceptor server = TlsAcceptor.Create(settings with { Time = clock }, log);
        Assert.That(log.Lines, Is.Empty);

        clock.SetUtcNow(Lab.Ecdsa.Leaf.NotAfter.AddDays(-5));
        _ = (server.Identities, server.Identities);
        Assert.That(log.Lines, Has.One.Items.And.All.Contains("ecdsa node"));
        clock.Advance(TimeSpan.FromDays(1));
        _ = server.Identities;

        Assert.That(log.Lines, Has.Count.EqualTo(2));
    }

    private async Task<string> ServerNameAsync(TlsAcceptor server)
    {
        Sides sides = await Wire.TalkAsync(server, client);
        sides.AssertSucceeded();
        return sides.Client.Transcript.PeerCertificate.Name;
    }

    // The file system's clock ticks more slowly than a test writes.
    private void Replace(string name, string text) =>
        File.SetLastWriteTimeUtc(folder.Write(name, text), DateTime.UtcNow.AddSeconds(++edits));
}
