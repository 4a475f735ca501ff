using MiniPacs.Pki;

namespace MiniPacs.Tls.Tests;

public class IdentityChoiceTests
{
    private static readonly Identity ForServers = Lab.Ca.Issue(Lab.Spec("for servers") with { Roles = [CertificateRole.Server] });

    // Its suites come first in our order, so the role has to outweigh that.
    private static readonly Identity ForClients =
        Lab.Ca.Issue(Lab.Spec("for clients") with { Roles = [CertificateRole.Client], Key = Lab.Rsa.Key });

    private static readonly Identity Stranger = Lab.OtherCa.Issue(Lab.Spec("stranger"));

    [Test]
    public async Task Each_role_presents_its_half_of_a_pair_and_neither_half_draws_a_warning(
        [Values("1.2", "1.3")] string version, [Values] bool reversed)
    {
        var log = new RecordingLogger();
        TlsSettings node = (reversed ? Lab.With(ForClients, ForServers) : Lab.With(ForServers, ForClients)).Only(version);

        Sides sides = await Wire.TalkAsync(TlsAcceptor.Create(node, log), TlsConnector.Create(node, log));

        sides.AssertSucceeded();
        Assert.That(Presented(sides), Is.EqualTo(("for servers", "for clients")));
        Assert.That(log.Lines, Is.Empty);
    }

    [Test]
    public async Task A_pair_may_share_one_file([Values] bool sharesKey)
    {
        using var folder = new TempFolder();
        Identity client = sharesKey
            ? Lab.Ca.Issue(Lab.Spec("for clients") with { Roles = [CertificateRole.Client], Key = ForServers.Key })
            : ForClients;
        string file = folder.Write("pair.pem", client.Key.ToPem() + client.ChainPem() + ForServers.Key.ToPem() + ForServers.ChainPem());
        TlsSettings node = Lab.With() with { IdentityFiles = [new(file)] };

        Assert.That(Presented(await Wire.TalkAsync(node, node)), Is.EqualTo(("for servers", "for clients")));
    }

    [Test]
    public async Task A_lone_certificate_for_the_other_role_is_presented_with_a_warning()
    {
        var log = new RecordingLogger();

        Sides sides = await Wire.TalkAsync(TlsAcceptor.Create(Lab.ServerSettings), TlsConnector.Create(Lab.With(ForServers), log));

        Assert.That(sides.Server.Cause, Is.EqualTo(Causes.WrongPurpose));
        Assert.That(log.Lines, Has.One.Contains("lacks clientAuth"));
    }

    [Test]
    public async Task A_current_certificate_goes_before_an_expired_one()
    {
        Identity expired = new DefectiveCertificates(Lab.Ca, CertificateRole.Server, keyType: KeyType.Ecdsa).Create(TrustCause.Expired);
        TlsSettings node = Lab.With(expired, Lab.Ecdsa);

        Assert.That(Presented(await Wire.TalkAsync(node, node)), Is.EqualTo(("ecdsa node", "ecdsa node")));
    }

    [Test]
    public async Task A_server_presents_the_certificate_for_the_name_that_was_asked_for_in_A_labels()
    {
        Identity named = Lab.Ca.Issue(Lab.Spec("named") with { Names = ["röntgen.example.org"] });
        TlsSettings server = Lab.With(Lab.Rsa, named) with { RequiredServerName = "Röntgen.example.org." };

        Sides sides = await Wire.TalkAsync(server, Lab.ClientSettings, "röntgen.example.org");

        sides.AssertSucceeded();
        Assert.That((sides.Server.Transcript.ServerName, Presented(sides).Server), Is.EqualTo(("xn--rntgen-wxa.example.org", "named")));
    }

    [TestCase("1.2", true, null)]
    [TestCase("1.3", true, null)]
    [TestCase("1.3", false, Causes.UnknownIssuer)]
    public async Task A_client_presents_the_certificate_from_a_CA_that_the_server_names(string version, bool sendsNames, string? cause)
    {
        Sides sides =
            await Wire.TalkAsync(Lab.ServerSettings with { SendCaNames = sendsNames }, Lab.With(Stranger, Lab.Client).Only(version));

        Assert.That(sides.Server.Cause, Is.EqualTo(cause));
    }

    [Test]
    public async Task A_server_presents_the_certificate_from_a_CA_that_the_client_names([Values] bool sendsNames)
    {
        Sides sides = await Wire.TalkAsync(Lab.With(Stranger, Lab.Ecdsa), Lab.ClientSettings with { SendCaNames = sendsNames });

        Assert.That(sides.Client.Cause, Is.EqualTo(sendsNames ? null : Causes.UnknownIssuer));
    }

    [Test]
    public void CA_names_that_have_no_place_in_the_handshake_draw_a_warning()
    {
        var log = new RecordingLogger();

        TlsConnector.Create(Lab.ClientSettings.Only("1.2") with { SendCaNames = true }, log);
        TlsAcceptor.Create(Lab.ServerSettings with { SendCaNames = true, ClientAuth = ClientAuth.None }, log);

        Assert.That(log.Lines, Has.One.Contains("only under TLS 1.3").And.One.Contains("--client-auth none"));
    }

    [Test]
    [Peer]
    public async Task Too_many_CA_names_are_left_out_with_a_warning()
    {
        var log = new RecordingLogger();
        string units = string.Concat(Enumerable.Repeat($", OU={new string('x', 60)}", 20));
        IEnumerable<Certificate> many = Enumerable.Range(0, 25)
            .Select(n => Issuer.CreateRoot(new CertificateSpec($"CN=CA {n}{units}") { Key = Lab.Ecdsa.Key }).Certificate);
        TlsSettings server = Lab.ServerSettings with { SendCaNames = true, TrustStore = new TrustStore([Lab.Ca.Certificate, .. many]) };

        (_, string output) = await OpenSslPeer.AsClientAsync(TlsAcceptor.Create(server, log), []);

        Assert.That(output, Does.Contain("No client certificate CA names sent"));
        Assert.That(log.Lines, Has.One.Contains("so none are sent"));
    }

    [Test]
    public async Task A_chain_that_is_too_long_is_warned_of_and_not_called_a_breach_of_TLS()
    {
        var log = new RecordingLogger();
        Issuer deepest = Enumerable.Range(1, 10).Aggregate(Lab.Ca, (above, level) => above.IssueIntermediate(Lab.Spec($"level {level}")));

        Sides sides = await Wire.TalkAsync(
            TlsAcceptor.Create(Lab.With(deepest.Issue(Lab.Spec("deep"))), log), TlsConnector.Create(Lab.ClientSettings));

        Assert.That(log.Lines, Has.One.Contains("has 11 certificates"));
        Assert.That(sides.Client.Failure.Reason, Does.StartWith("Our TLS engine could not go on").And.Contains("chain longer"));
    }

    [TestCase(false, null, null)]
    [TestCase(true, null, Causes.NameMismatch)]
    [TestCase(false, "pacs.example.org", Causes.NameMismatch)]
    public async Task A_server_without_names_passes_only_while_no_name_is_insisted_on(bool strict, string? expected, string? cause)
    {
        Identity nameless = Lab.Ca.Issue(Lab.Spec("nameless") with { Names = [] });

        Sides sides = await Wire.TalkAsync(Lab.With(nameless), Lab.ClientSettings with { StrictNames = strict, ExpectedName = expected });

        Assert.That(sides.Client.Cause, Is.EqualTo(cause));
    }

    private static (string Server, string Client) Presented(Sides sides) =>
        (sides.Client.Transcript.PeerCertificate?.Name, sides.Server.Transcript.PeerCertificate?.Name);
}
