using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Server.Tests.Core;

[Parallelizable(ParallelScope.All)]
[Peer]
public class DcmtkClientTests
{
    [Test]
    public async Task Storescu_stores_byte_for_byte([Values] bool tls)
    {
        await using CoreServer pacs = await CoreServer.StartAsync(o => o with { Tls = tls ? CoreServer.Tls : null });
        string[] files = [.. Enumerable.Range(1, 9).Select(Repo.SampleImage)];

        await Tool.SucceedAsync("storescu", [.. tls ? CoreServer.DcmtkTls : [], "-aet", "CT1", .. pacs.Address, .. files]);

        List<StoredInstance> stored = await pacs.InstancesAsync();
        Assert.That(stored.Select(instance => Part10Bytes.DataSetOf(instance.Path)), Is.EqualTo(files.Select(Part10Bytes.DataSetOf)));
        AssociationRecord entry = (await pacs.EndedAsync()).Single();
        Assert.That(
            (entry.CallingAe, entry.CalledAe, entry.Outcome, entry.Step, entry.Cause),
            Is.EqualTo(("CT1", "ANY-SCP", "released", "release", (string)null)));
        Assert.That((entry.TlsVersion, entry.PeerSubject), Is.EqualTo(tls ? ("1.3", "CN=MiniPacs client") : (null, null)));
        Assert.That((entry.Counts.Stored, entry.Counts.Bytes), Is.EqualTo((9, stored.Sum(instance => instance.DataSetLength))));
        Assert.That(entry.Contexts.Select(context => context.Result), Has.Exactly(128).EqualTo("accepted"));
        Assert.That(stored.Select(instance => instance.AssociationId), Is.All.EqualTo(entry.Id));
    }

    [Test]
    public async Task Echoscu_is_answered_whatever_syntaxes_are_accepted_for_objects([Values] bool tls)
    {
        await using CoreServer pacs =
            await CoreServer.StartAsync(o => o with { Tls = tls ? CoreServer.Tls : null, AcceptedSyntaxes = [TransferSyntax.Deflated] });

        ProcessResult echo = await Tool.SucceedAsync("echoscu", ["-v", .. tls ? CoreServer.DcmtkTls : [], .. pacs.Address]);

        Assert.That(echo.Output, Does.Contain("Received Echo Response (Success)"));
    }

    [TestCase("no-certificate", "client-certificate")]
    [TestCase("unknown-issuer", "client-certificate")]
    [TestCase("plain-to-tls", "connect")]
    public async Task A_client_without_a_trusted_certificate_stores_nothing(string cause, string step)
    {
        await using CoreServer pacs = await CoreServer.StartAsync(o => o with { Tls = CoreServer.Tls });
        string[] flags = cause switch
        {
            "no-certificate" => ["+tla", "+cf", CoreServer.Certificates.CaCertificate],
            "unknown-issuer" => ["+tls", TestCertificates.Stranger.ClientKey, TestCertificates.Stranger.ClientCert, "+cf",
                CoreServer.Certificates.CaCertificate],
            _ => [],
        };

        ProcessResult store = await Tool.RunAsync("storescu", [.. flags, .. pacs.Address, Repo.SampleImage(1)]);

        AssociationRecord entry = (await pacs.EndedAsync()).Single();
        Assert.That(store.ExitCode, Is.Not.Zero);
        Assert.That(await pacs.InstancesAsync(), Is.Empty);
        Assert.That((entry.Outcome, entry.Cause, entry.Step), Is.EqualTo(("failed", cause, step)));
        Assert.That(entry.Remedy, Is.Not.Null.And.Not.Empty);
        Assert.That(entry.Message, Does.Not.Contain(entry.Remedy));
        Assert.That(
            entry.PeerChain.Select(certificate => certificate.Subject),
            Is.EqualTo(cause == "unknown-issuer" ? ["CN=Stranger client"] : Array.Empty<string>()));
        Assert.That(
            entry.PeerOffer?.CipherSuites, cause == "plain-to-tls" ? Is.Null : Does.Contain("TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256"));
    }

    [TestCase(Uids.ImplicitVRLittleEndian, Uids.ExplicitVRBigEndian)]
    [TestCase(Uids.ExplicitVRBigEndian, Uids.ImplicitVRLittleEndian)]
    public async Task The_first_accepted_syntax_that_the_sender_proposes_is_chosen(string first, string second)
    {
        await using CoreServer pacs =
            await CoreServer.StartAsync(o => o with { AcceptedSyntaxes = [TransferSyntax.FromUid(first), TransferSyntax.FromUid(second)] });

        await Tool.SucceedAsync("storescu", ["+C", .. pacs.Address, Repo.SampleImage(1)]);

        Assert.That((await pacs.InstancesAsync()).Single().TransferSyntaxUid, Is.EqualTo(first));
    }

    [Test]
    public async Task A_sender_that_finds_no_syntax_leaves_the_reason_in_the_journal()
    {
        await using CoreServer pacs = await CoreServer.StartAsync(o => o with { AcceptedSyntaxes = [TransferSyntax.Deflated] });

        await Tool.RunAsync("storescu", ["-R", .. pacs.Address, Repo.SampleImage(1)]);

        Assert.That(
            (await pacs.EndedAsync()).Single().Warnings, Has.One.Contains("CT Image Storage was refused in Explicit VR Little Endian"));
    }

    [TestCase("CT1", "PACS", null)]
    [TestCase("CT1", "OTHER", "Called AE Title Not Recognized")]
    [TestCase("CT2", "PACS", "Calling AE Title Not Recognized")]
    public async Task Titles_can_be_restricted(string calling, string called, string? rejection)
    {
        await using CoreServer pacs = await CoreServer.StartAsync(o => o with { CalledTitles = ["PACS"], CallingTitles = ["CT1"] });

        ProcessResult echo = await Tool.RunAsync("echoscu", ["-v", "-aet", calling, "-aec", called, .. pacs.Address]);

        Assert.That(echo.Output, Does.Contain(rejection ?? "Echo Response (Success)"));
        Assert.That((await pacs.EndedAsync()).Single().Outcome, Is.EqualTo(rejection is null ? "released" : "rejected"));
    }
}
