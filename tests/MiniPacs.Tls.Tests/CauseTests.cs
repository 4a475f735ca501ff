using System.Net.Sockets;
using Microsoft.Extensions.Time.Testing;
using MiniPacs.Pki;

namespace MiniPacs.Tls.Tests;

/// <summary>Produces each cause, and looks at what both sides learn.</summary>
public class CauseTests
{
    private static readonly DefectiveCertificates BadClients = new(Lab.Ca, CertificateRole.Client, keyType: KeyType.Ecdsa);
    private static readonly DefectiveCertificates BadServers = new(Lab.Ca, CertificateRole.Server, keyType: KeyType.Ecdsa);
    private static readonly byte[] AssociateRequestStart = [0x01, 0x00, 0x00, 0x00, 0x00, 0xCD, 0x00, 0x01];

    private static readonly Dictionary<TrustCause, string> ExpectedAlerts = new()
    {
        [TrustCause.Expired] = "certificate_expired",
        [TrustCause.NotYetValid] = "certificate_expired",
        [TrustCause.SelfSigned] = "unknown_ca",
        [TrustCause.UnknownIssuer] = "unknown_ca",
        [TrustCause.NotACa] = "unknown_ca",
        [TrustCause.WrongPurpose] = "unsupported_certificate",
        [TrustCause.BadSignature] = "bad_certificate",
        [TrustCause.WeakKey] = "bad_certificate",
        [TrustCause.WeakSignature] = "bad_certificate",
        [TrustCause.NameMismatch] = "bad_certificate",
        [TrustCause.Revoked] = "certificate_revoked",
        [TrustCause.WrongKey] = "decrypt_error",
    };

    private static IEnumerable<TrustCause> ClientDefects => DefectiveCertificates.For(CertificateRole.Client);

    private static IEnumerable<TrustCause> ServerDefects => DefectiveCertificates.For(CertificateRole.Server);

    [Test]
    public void The_trust_decision_uses_the_same_codes() => Assert.That(
        Enum.GetValues<TrustCause>().Select(cause => cause.Code()),
        Is.SubsetOf(typeof(Causes).GetFields().Select(field => field.GetValue(null))));

    [Test]
    public async Task A_defective_client_certificate_is_named_by_the_server_and_its_alert_reaches_the_client(
        [ValueSource(nameof(ClientDefects))] TrustCause defect, [Values("1.2", "1.3")] string version)
    {
        Identity bad = BadClients.Create(defect);

        Sides sides = await Wire.TalkAsync(Revoking(Lab.ServerSettings, defect, bad), Lab.With(bad).Only(version));

        AssertRefused(sides.Server, sides.Client, defect, bad);
    }

    [Test]
    public async Task A_defective_server_certificate_is_named_by_the_client_and_its_alert_reaches_the_server(
        [ValueSource(nameof(ServerDefects))] TrustCause defect, [Values("1.2", "1.3")] string version)
    {
        Identity bad = BadServers.Create(defect);

        Sides sides = await Wire.TalkAsync(Lab.With(bad), Revoking(Lab.ClientSettings, defect, bad).Only(version));

        AssertRefused(sides.Client, sides.Server, defect, bad);
    }

    [TestCase("1.2", "handshake_failure")]
    [TestCase("1.3", "certificate_required")]
    public async Task A_missing_certificate_is_named_on_both_sides(string version, string alert)
    {
        Sides sides = await Wire.TalkAsync(Lab.ServerSettings, Lab.With().Only(version));

        Assert.That((sides.Server.Cause, sides.Client.Cause), Is.EqualTo((Causes.NoCertificate, Causes.NoCertificate)));
        Assert.That(sides.Client.Failure.Message, Does.StartWith("[no-certificate]").And.Contains(alert).And.Contains("--cert"));
    }

    [Test]
    public async Task A_late_refusal_is_found_by_a_client_that_only_writes()
    {
        (NetworkStream server, NetworkStream client) = await Wire.PairAsync();
        Task<Side> refusing = Wire.RunAsync(TlsAcceptor.Create(Lab.ServerSettings).AcceptAsync(server), Wire.EchoAsync);

        Side writer = await Wire.RunAsync(
            TlsConnector.Create(Lab.With(Lab.OtherCa.Issue(Lab.Spec("x")))).ConnectAsync(client, Loopback.Host), async stream =>
        {
            await refusing;
            while (true)
            {
                await stream.WriteAsync(new byte[1000]);
            }
        });

        Assert.That((writer.Cause, writer.Transcript.AlertReceived), Is.EqualTo((Causes.RefusedByPeer, "unknown_ca")));
    }

    [Test]
    public async Task A_missing_CRL_is_its_own_cause()
    {
        var trust = new TrustStore([Lab.Ca.Certificate], [Lab.OtherCa.CreateCrl([])]);

        Sides sides = await Wire.TalkAsync(Lab.ServerSettings with { TrustStore = trust }, Lab.ClientSettings);

        Assert.That(
            (sides.Server.Cause, sides.Client.Transcript.AlertReceived), Is.EqualTo((Causes.CrlUnavailable, "certificate_unknown")));
    }

    [Test]
    public async Task An_old_client_learns_of_no_common_version_and_the_server_names_a_profile_for_it()
    {
        Sides sides = await Wire.TalkAsync(Lab.ServerSettings, Lab.ClientSettings.Under("aes").Only("1.0"));

        Assert.That((sides.Server.Cause, sides.Client.Cause), Is.EqualTo((Causes.NoCommonVersion, Causes.NoCommonVersion)));
        Assert.That(
            sides.Server.Failure.Message,
            Does.Contain("at most TLS 1.0").And.Contains("TLS 1.3, TLS 1.2").And.Contains("--profile bcp195 "));
    }

    [Test]
    public async Task A_server_that_answers_with_an_old_version_is_refused()
    {
        var old = new TlsProbe { Versions = ["1.0"], Identities = [Lab.Rsa] };
        TlsSettings client = Lab.ClientSettings.Under("aes").Only("1.2");

        Sides sides = await Wire.TalkAsync(old, client);

        Assert.That((sides.Server.Cause, sides.Client.Cause), Is.EqualTo((Causes.NoCommonVersion, Causes.NoCommonVersion)));
        Assert.That(sides.Client.Failure.Reason, Is.EqualTo("The server chose TLS 1.0, and we allow TLS 1.2."));
    }

    [Test]
    public async Task No_common_cipher_shows_both_offers()
    {
        Sides sides = await Wire.TalkAsync(Lab.ServerSettings, Lab.ClientSettings.Under("null"));

        Assert.That((sides.Server.Cause, sides.Client.Cause), Is.EqualTo((Causes.NoCommonCipher, Causes.NoCommonCipher)));
        Assert.That(
            sides.Server.Failure.Message,
            Does.Contain("TLS_RSA_WITH_NULL_SHA").And.Contains("TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256").And.Contains("--profile null"));
        Assert.That(sides.Server.Transcript.PeerOffer.CipherSuites, Is.EqualTo(new[] { "TLS_RSA_WITH_NULL_SHA" }));
    }

    [TestCase("TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256", "secp256r1", "ecdsa_secp256r1_sha256", "would need an RSA certificate")]
    [TestCase("TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256", "secp160r1", "ecdsa_secp256r1_sha256", "groups secp160r1")]
    [TestCase("TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256", "secp256r1", "ecdsa_sha1", "only signatures by ecdsa_sha1")]
    public async Task No_common_cipher_says_what_a_shared_suite_lacks(string suite, string group, string scheme, string explanation)
    {
        var client = new TlsProbe { Versions = ["1.2"], CipherSuites = [suite], Groups = [group], SignatureSchemes = [scheme] };

        Sides sides = await Wire.TalkAsync(Lab.With(Lab.Ecdsa), client);

        Assert.That(sides.Server.Failure.Message, Does.StartWith("[no-common-cipher]").And.Contains(explanation));
    }

    [Test]
    public async Task Plain_DICOM_on_a_TLS_port_is_named_and_answered_with_an_alert()
    {
        (NetworkStream server, NetworkStream client) = await Wire.PairAsync();
        Task<Side> accepting = Wire.RunAsync(TlsAcceptor.Create(Lab.ServerSettings).AcceptAsync(server), Wire.EchoAsync);
        var answer = new MemoryStream();

        await using (client)
        {
            await client.WriteAsync(AssociateRequestStart);
            await client.CopyToAsync(answer);
        }

        Assert.That((await accepting).Failure.Message, Does.StartWith("[plain-to-tls] The client sent plain DICOM"));
        Assert.That(TlsRecord.StartsWith(answer.ToArray()));
    }

    [TestCase("07000000000400000000", "in plain DICOM")]
    [TestCase("485454502F312E3120343030", "plain HTTP")]
    [TestCase("", "probably speaks plain DICOM")]
    public async Task A_plain_server_is_recognised_by_its_answer(string answer, string explanation)
    {
        (NetworkStream server, NetworkStream client) = await Wire.PairAsync();
        Task<Side> connecting = Wire.RunAsync(TlsConnector.Create(Lab.ClientSettings).ConnectAsync(client, Loopback.Host), Wire.PingAsync);

        await using (server)
        {
            await server.ReadAtLeastAsync(new byte[2000], 1);
            await server.WriteAsync(Convert.FromHexString(answer));
        }

        Assert.That((await connecting).Failure.Message, Does.StartWith("[tls-to-plain]").And.Contains(explanation));
    }

    [Test]
    public async Task A_silent_peer_runs_into_the_deadline_and_holds_up_nobody()
    {
        var clock = new FakeTimeProvider(DateTimeOffset.UtcNow);
        TlsAcceptor acceptor = TlsAcceptor.Create(Lab.ServerSettings with { Time = clock });
        TlsConnector connector = TlsConnector.Create(Lab.ClientSettings with { Time = clock });
        (NetworkStream waiting, NetworkStream silentClient) = await Wire.PairAsync();
        (NetworkStream silentServer, NetworkStream calling) = await Wire.PairAsync();
        Task<Side> accepting = Wire.RunAsync(acceptor.AcceptAsync(waiting), Wire.EchoAsync);
        Task<Side> connecting = Wire.RunAsync(connector.ConnectAsync(calling, Loopback.Host, TimeSpan.FromSeconds(2)), Wire.PingAsync);

        (await Wire.TalkAsync(acceptor, connector)).AssertSucceeded();
        clock.Advance(TimeSpan.FromSeconds(2));
        Assert.That((await connecting).Failure.Message, Does.StartWith("[timeout]").And.Contains("within 2 s"));
        Assert.That(accepting.IsCompleted, Is.False);
        clock.Advance(acceptor.Settings.HandshakeTimeout);

        Assert.That((await accepting).Cause, Is.EqualTo(Causes.Timeout));
        Assert.That(await silentClient.ReadAsync(new byte[1]), Is.Zero);
        await silentClient.DisposeAsync();
        await silentServer.DisposeAsync();
    }

    [Test]
    public async Task A_changed_record_is_a_protocol_error_on_both_sides([Values("1.2", "1.3")] string version)
    {
        (NetworkStream server, NetworkStream client) = await Wire.PairAsync();
        Task<Side> accepting = Wire.RunAsync(TlsAcceptor.Create(Lab.ServerSettings).AcceptAsync(server), Wire.EchoAsync);

        Side sender =
            await Wire.RunAsync(TlsConnector.Create(Lab.ClientSettings.Only(version)).ConnectAsync(client, Loopback.Host), async stream =>
        {
            await client.WriteAsync((byte[])[0x17, 0x03, 0x03, 0x00, 40, .. new byte[40]]);
            await Wire.PingAsync(stream);
        });

        Assert.That((await accepting).Failure.Message, Does.StartWith("[protocol-error]").And.Contains("integrity check"));
        Assert.That((sender.Cause, sender.Transcript.AlertReceived), Is.EqualTo((Causes.ProtocolError, "bad_record_mac")));
    }

    [TestCase("bcp195-nd", Causes.WeakKey, "insufficient_security")]
    [TestCase("bcp195", null, null)]
    public async Task A_small_prime_is_refused_unless_the_profile_is_for_old_devices(string profile, string? cause, string? alert)
    {
        Side client = await OldServer.TalkAsync(TlsSuite.Find("TLS_DHE_RSA_WITH_AES_128_GCM_SHA256").Code, Lab.With().Under(profile));

        Assert.That((client.Cause, client.Transcript.AlertSent, client.Transcript.Group), Is.EqualTo((cause, alert, "dh1024")));
    }

    [TestCase("8996", "handshake_failure")]
    [TestCase("8996-mod", "handshake_failure")]
    [TestCase("bcp195-nd", null)]
    public async Task A_server_without_secure_renegotiation_is_refused_under_the_current_profiles(string profile, string? alert)
    {
        Side client = await OldServer.TalkAsync(TlsSuite.Find("TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256").Code, Lab.With().Under(profile));

        Assert.That((client.Cause, client.Transcript.AlertSent), Is.EqualTo((alert is null ? null : Causes.ProtocolError, alert)));
        Assert.That(client.Failure?.Reason ?? client.Transcript.Warnings.Single(), Does.Contain("lacks secure renegotiation"));
    }

    [Test]
    public async Task A_server_refused_for_its_name_says_which_one_the_client_asked_for()
    {
        Sides sides = await Wire.TalkAsync(Lab.ServerSettings, Lab.ClientSettings, "pacs.example.org");

        Assert.That(
            sides.Server.Failure.Reason, Does.Contain("it is for localhost, 127.0.0.1, and the client asked for 'pacs.example.org'"));
    }

    [Test]
    public async Task A_browser_is_told_apart_by_its_ALPN()
    {
        Sides sides = await Wire.TalkAsync(Lab.ServerSettings, new TlsProbe { Alpn = ["h2", "http/1.1"] });

        Assert.That(sides.Server.Failure.Reason, Does.Contain("h2, http/1.1"));
        Assert.That(sides.Client.Transcript.AlertReceived, Is.EqualTo("no_application_protocol"));
    }

    private static TlsSettings Revoking(TlsSettings settings, TrustCause defect, Identity bad) =>
        defect == TrustCause.Revoked
            ? settings with { TrustStore = new TrustStore([Lab.Ca.Certificate], [Lab.Ca.CreateCrl([bad.Leaf])]) }
            : settings;

    private static void AssertRefused(Side judge, Side presenter, TrustCause defect, Identity bad)
    {
        Assert.That(judge.Cause, Is.EqualTo(defect.Code()), judge.ToString());
        Assert.That(judge.Failure.Remedy, Is.Not.Empty);
        Assert.That(judge.Transcript.PeerChain, Is.EqualTo(bad.Chain));
        Assert.That(
            (presenter.Cause, presenter.Transcript.AlertReceived),
            Is.EqualTo((Causes.RefusedByPeer, ExpectedAlerts[defect])),
            presenter.ToString());
        Assert.That(presenter.Failure.Reason, Does.Contain(bad.Leaf.Name).And.Contain(ExpectedAlerts[defect]));
        bool showsInCertificate = defect is TrustCause.Expired or TrustCause.NotYetValid or TrustCause.SelfSigned
            or TrustCause.WrongPurpose or TrustCause.WeakKey or TrustCause.WeakSignature or TrustCause.NotACa;
        Assert.That(
            presenter.Failure.Reason,
            showsInCertificate ? Does.Contain($"(probably {defect.Code()} on its side)") : Does.Not.Contain("probably"));
    }
}
