using MiniPacs.Testing;
using NUnit.Framework;

namespace Sample;

[Parallelizable(ParallelScope.All)]
public class ScannerTests
{
    [Test]
    public async Task Images_arrive_over_mutual_TLS()
    {
        await using TestPacs pacs = await TestPacs.StartAsync();
        var scanner = new Scanner(pacs.Authority.Client, pacs.Authority.CertificateFile);

        await scanner.SendAsync(pacs.Port, Scanner.Image(1), Scanner.Image(2));

        ReceivedInstance image = (await pacs.WaitForInstancesAsync(2))[0];
        Assert.That(image.Attributes["Modality"], Is.EqualTo("CT"));
        Assert.That(image.Attributes.GetNumbers("Rows"), Is.EqualTo(new[] { 128 }));
        Assert.That(image.FilePath, Does.Exist);

        PacsConnection connection = await pacs.WaitForConnectionAsync();
        Assert.That(connection.Outcome, Is.EqualTo(PacsOutcome.Released));
        Assert.That(connection.Tls!.Version, Is.EqualTo("1.3"));
        Assert.That(connection.Tls.PeerCertificate!.Subject, Is.EqualTo("CN=MiniPacs test client"));
        Assert.That(connection.Warnings, Is.Empty);
    }

    [Test]
    public async Task The_images_form_one_series_and_come_on_one_association()
    {
        await using TestPacs pacs = await TestPacs.StartAsync();
        var scanner = new Scanner(pacs.Authority.Client, pacs.Authority.CertificateFile);

        await scanner.SendAsync(pacs.Port, Scanner.Image(1), Scanner.Image(2));

        using PacsIndex index = pacs.OpenIndex();
        Assert.That(index.Series.Single(series => series.Modality == "CT").InstanceCount, Is.EqualTo(2));
        Assert.That(index.Instances.Select(instance => instance.InstanceNumber), Is.EquivalentTo(new[] { 1, 2 }));
        Assert.That(index.Associations.Count(association => association.CallingAeTitle == "CT1"), Is.EqualTo(1));
    }

    [Test]
    public async Task A_full_archive_is_noticed_and_a_retry_succeeds()
    {
        await using TestPacs pacs = await TestPacs.StartAsync();
        var scanner = new Scanner(pacs.Authority.Client, pacs.Authority.CertificateFile);
        pacs.SetFaults("status=A700@1");

        Assert.That(await scanner.SendAsync(pacs.Port, Scanner.Image(1)), Is.False);
        Assert.That(await scanner.SendAsync(pacs.Port, Scanner.Image(1)), Is.True);

        Assert.That(pacs.Instances, Has.Count.EqualTo(1));
    }

    [Test]
    public async Task A_scanner_with_an_expired_certificate_reports_failure()
    {
        await using TestPacs pacs = await TestPacs.StartAsync();
        var scanner = new Scanner(pacs.Authority.IssueDefectiveClient("expired"), pacs.Authority.CertificateFile);

        Assert.That(await scanner.EchoAsync(pacs.Port), Is.False);

        Assert.That((await pacs.WaitForConnectionAsync()).Cause, Is.EqualTo("expired"));
    }

    [Test]
    public async Task The_scanner_refuses_false_servers_but_ignores_host_names()
    {
        using TestAuthority ca = TestAuthority.Create();
        var scanner = new Scanner(ca.Client, ca.CertificateFile);

        TlsCheckReport report =
            await TlsChecks.CheckClientAsync((port, _) => scanner.EchoAsync(port), new() { CaFolder = ca.Folder, Only = ["cert.*"] });

        Assert.That(report["cert.expired"].Verdict, Is.EqualTo(TlsVerdict.Pass), report.ToString());
        Assert.That(report["cert.unknown-issuer"].Verdict, Is.EqualTo(TlsVerdict.Pass), report.ToString());
        Assert.That(report["cert.name-mismatch"].Verdict, Is.AnyOf(TlsVerdict.Fail, TlsVerdict.Warn), report.ToString());
    }

    [Test]
    public async Task A_server_passes_every_check()
    {
        // Put your own server here, set up to trust the CA.
        await using TestPacs server = await TestPacs.StartAsync();

        TlsCheckReport report =
            await TlsChecks.CheckServerAsync(server.Host, server.Port, new() { CaFolder = server.Authority.Folder, PeerHasCrl = true });

        Assert.That(report.Verdict, Is.EqualTo(TlsVerdict.Pass), report.ToString());
    }
}
