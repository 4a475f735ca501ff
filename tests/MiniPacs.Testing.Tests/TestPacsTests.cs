using System.Collections.Concurrent;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;

namespace MiniPacs.Testing.Tests;

[Parallelizable(ParallelScope.All)]
public class TestPacsTests
{
    private TestAuthority ca;

    [OneTimeSetUp]
    public void CreateAuthority() => ca = TestAuthority.Create();

    [OneTimeTearDown]
    public void DeleteAuthority() => ca.Dispose();

    [Test]
    [Peer]
    public async Task What_storescu_sent_can_be_inspected_and_is_gone_with_the_server()
    {
        TestPacs pacs = await TestPacs.StartAsync();
        await Tool.SucceedAsync("storescu", [.. Flags(pacs, pacs.Authority.Client), "-aet", "CT1", "-R", Repo.SampleImage(1)]);

        ReceivedInstance image = await pacs.WaitForInstanceAsync();
        PacsConnection connection = await pacs.WaitForConnectionAsync();
        string[] files = [image.FilePath, pacs.Authority.Client.KeyFile];

        Assert.That(
            (image.Attributes["PatientName"], image.Attributes["0008,0060"], image.Attributes["PatientAddress"]),
            Is.EqualTo(("Figment^Ines", "CT", (string)null)));
        Assert.That(image.Attributes.GetBytes("PixelData").Length, Is.EqualTo(128 * 128 * 2));
        Assert.That(image.Attributes.GetValues("ImageType"), Has.Count.EqualTo(3));
        Assert.That(() => image.Attributes["PatientsName"], Throws.ArgumentException);
        Assert.That(image.Connection, Is.SameAs(connection));
        Assert.That(
            (connection.Outcome, connection.CallingAeTitle, connection.Tls.Version), Is.EqualTo((PacsOutcome.Released, "CT1", "1.3")));
        Assert.That(connection.Contexts[0].AcceptedSyntax, Is.EqualTo(image.TransferSyntaxUid));
        Assert.That(files, Has.All.Exist);
        await pacs.DisposeAsync();
        await pacs.DisposeAsync();
        Assert.That(files, Has.None.Exist);
    }

    [Test]
    [Peer]
    public async Task A_retry_after_a_lost_response_shows_as_a_repeat_on_its_own_connection()
    {
        var log = new ConcurrentQueue<string>();
        await using TestPacs pacs = await TestPacs.StartAsync(
            new() { UseTls = false, Faults = ["drop-after@1"], TransferSyntaxes = ["1.2.840.10008.1.2"], Log = log.Enqueue });

        await Tool.RunAsync("storescu", pacs.Host, pacs.Port.Text(), Repo.SampleImage(1));
        await Tool.SucceedAsync("storescu", pacs.Host, pacs.Port.Text(), Repo.SampleImage(1));

        IReadOnlyList<ReceivedInstance> both = await pacs.WaitForInstancesAsync(2);
        Assert.That(
            both.Select(instance => (instance.IsRepeat, instance.TransferSyntaxUid)),
            Is.EqualTo(new[] { (false, "1.2.840.10008.1.2"), (true, "1.2.840.10008.1.2") }));
        Assert.That(
            await pacs.WaitForConnectionAsync(connection => connection.Outcome == PacsOutcome.Aborted), Is.SameAs(both[0].Connection));
        Assert.That(
            await pacs.WaitForConnectionAsync(connection => connection.Outcome == PacsOutcome.Released), Is.SameAs(both[1].Connection));
        Assert.That(log, Has.One.Contains("strikes object 1"));
    }

    [Test]
    [Peer]
    public async Task A_wait_in_vain_says_why_the_connections_failed()
    {
        await using TestPacs pacs = await TestPacs.StartAsync(new() { Authority = ca, WaitTimeout = TimeSpan.FromMilliseconds(50) });
        await Tool.RunAsync("echoscu", Flags(pacs, ca.IssueDefectiveClient("expired")));
        await Eventually.TrueAsync(() => pacs.Connections.Count > 0);

        await Assert.ThatAsync(() => pacs.WaitForInstancesAsync(1), Throws.TypeOf<TimeoutException>().With.Message.Contains("[expired]"));
        Assert.That(pacs.Connections[0], Has.Property("Outcome").EqualTo(PacsOutcome.Failed).And.Property("Cause").EqualTo("expired"));
    }

    [Test]
    [Peer]
    public async Task A_revocation_counts_on_a_running_server()
    {
        await using TestPacs pacs = await TestPacs.StartAsync(new() { Authority = ca });
        CertificateFiles device = ca.Issue("device");
        await Tool.SucceedAsync("echoscu", Flags(pacs, device));

        ca.Revoke(device);
        await Tool.RunAsync("echoscu", Flags(pacs, device));

        Assert.That(
            (await pacs.WaitForConnectionAsync(connection => connection.Outcome == PacsOutcome.Failed)).Cause, Is.EqualTo("revoked"));
    }

    [Test]
    public async Task SslStream_connects_with_the_loaded_certificates()
    {
        await using TestPacs pacs = await TestPacs.StartAsync(new() { Authority = ca, TlsVersions = ["1.2"] });
        using X509Certificate2 own = ca.Client.Load();
        using X509Certificate2 root = ca.LoadCertificate();
        var policy = new X509ChainPolicy
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            CustomTrustStore = { root },
            RevocationMode = X509RevocationMode.NoCheck,
        };

        await using (var stream = new SslStream(new NetworkStream(await Loopback.ConnectAsync(pacs.Port), ownsSocket: true)))
        {
            await stream.AuthenticateAsClientAsync(
                new SslClientAuthenticationOptions
                {
                    TargetHost = "localhost",
                    ClientCertificates = [own],
                    CertificateChainPolicy = policy
                });
        }

        TlsDetails tls = (await pacs.WaitForConnectionAsync()).Tls;
        Assert.That((tls.Version, tls.ServerName, tls.PeerCertificate.Thumbprint), Is.EqualTo(("1.2", "localhost", own.Thumbprint)));
    }

    [Test]
    public async Task Wrong_options_throw_an_exception_that_users_can_name()
    {
        TestPacsOptions[] wrong =
        [
            new() { Authority = ca, Profile = "modern" }, new() { Authority = ca, Faults = ["explode"] },
            new() { Authority = ca, TlsVersions = ["1.0"] },
            new() { Authority = ca, Trust = ["missing.pem"] }, new() { UseTls = false, AeTitle = new string('A', 17) },
            new() { UseTls = false, TransferSyntaxes = ["fast"] },
        ];

        foreach (TestPacsOptions options in wrong)
        {
            await Assert.ThatAsync(() => TestPacs.StartAsync(options), Throws.ArgumentException);
        }

        await Assert.ThatAsync(
            () => TlsChecks.CheckServerAsync(Loopback.Host, Loopback.FreePort(), new() { CaFolder = "missing" }), Throws.ArgumentException);
        await Assert.ThatAsync(
            () => TlsChecks.CheckServerAsync(Loopback.Host, Loopback.FreePort(), new() { Only = ["no.such"] }), Throws.ArgumentException);
        await Assert.ThatAsync(
            () => TlsChecks.CheckServerAsync(Loopback.Host, Loopback.FreePort(), new() { WaiversFile = "missing" }),
            Throws.ArgumentException);
    }

    [TestCase(ClientCertificates.Required, TlsVerdict.Pass)]
    [TestCase(ClientCertificates.Optional, TlsVerdict.Fail)]
    [Slow]
    public async Task The_checks_tell_a_server_that_demands_a_certificate_from_one_that_does_not(
        ClientCertificates mode, TlsVerdict verdict)
    {
        await using TestPacs pacs = await TestPacs.StartAsync(new() { Authority = ca, ClientCertificates = mode });

        TlsCheckReport report = await TlsChecks.CheckServerAsync(
            pacs.Host, pacs.Port,
            new() { CaFolder = ca.Folder, Certificate = ca.Client, Only = ["cert.valid", "cert.none"], Timeout = ChildProcess.Patience });

        Assert.That((report.Verdict, report["cert.none"].Verdict), Is.EqualTo((verdict, verdict)), report.ToString());
        Assert.That(new[] { report.ToJson(), report.ToJUnitXml(), report.ToHtml() }, Has.All.Contains("cert.none"));
    }

    [Test]
    [Slow]
    public async Task The_checks_read_the_CAs_revocation_list_report_progress_and_compare_with_a_baseline()
    {
        using TestAuthority own = TestAuthority.Create();
        await using TestPacs pacs = await TestPacs.StartAsync(new() { Authority = own });
        using var folder = new TempFolder();
        var progress = new TaskCompletionSource<string>();
        Task<TlsCheckReport> CheckAsync(string? baseline) => TlsChecks.CheckServerAsync(pacs.Host, pacs.Port, new()
        {
            CaFolder = own.Folder,
            Only = ["chain.trusted"],
            Timeout = ChildProcess.Patience,
            BaselineFile = baseline,
            Progress = new Progress<string>(line => progress.TrySetResult(line)),
        });

        TlsCheckReport before = await CheckAsync(null);
        own.Revoke(own.Server);
        TlsCheckReport after = await CheckAsync(folder.Write("before.json", before.ToJson()));

        Assert.That((before.Verdict, before.IsPartial), Is.EqualTo((TlsVerdict.Pass, true)));
        Assert.That(after.Changes, Is.EqualTo(new[] { "chain.trusted: was pass, is fail" }), after.ToString());
        Assert.That(await progress.Task, Does.StartWith("check 1 of 1: chain.trusted"));
    }

    private static string[] Flags(TestPacs pacs, CertificateFiles files) =>
        [pacs.Host, pacs.Port.Text(), "+tls", files.KeyFile, files.CertificateFile, "+cf", pacs.Authority.CertificateFile];
}
