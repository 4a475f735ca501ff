using MiniPacs.Pki;

namespace MiniPacs.Cli.Tests.Tls;

/// <summary>The programs on a platform that has no signatures, key agreement or ciphers of its own.</summary>
[Parallelizable(ParallelScope.All)]
[Peer]
public class ManagedCryptoTests
{
    private static readonly Dictionary<string, string> Managed = new() { [PlatformPrimitive.ManagedVariable] = "1" };

    [Test]
    public async Task A_server_makes_its_certificates_and_serves_dcmtk_and_curl()
    {
        using ServeProcess server = await ServeProcess.StartAsync(["--tls", "--http", "0", "--https"], Managed);
        DefaultCertificates files = DefaultCertificates.In(server.Folder["certs"]);

        foreach (string profile in new[] { "+py", "+pz" })
        {
            string[] tls = [profile, "+tls", files.ClientKey, files.ClientCertificate, "+cf", files.CaCertificate];
            await Tool.SucceedAsync("storescu", [.. tls, .. server.Address, Repo.SampleImage(1)]);
        }

        ProcessResult page = await Tool.SucceedAsync(
            "curl", "-sS", "--noproxy", "*", "--cacert", files.CaCertificate, "--cert", files.ClientCertificate, "--key", files.ClientKey,
            await server.HttpAddressAsync() + "healthz");
        Assert.That(page.Stdout, Is.EqualTo("ok\n"));
    }
}
