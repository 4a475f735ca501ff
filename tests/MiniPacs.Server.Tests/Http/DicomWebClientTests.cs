namespace MiniPacs.Server.Tests.Http;

/// <summary>The client library of OHIF and other viewers. Its checks are in <c>dicomweb-client/check.js</c>.</summary>
[Parallelizable]
[Peer]
public sealed class DicomWebClientTests
{
    private const string Token = "the-right-token-0123456789";

    [Test]
    public async Task Dicomweb_client_stores_searches_retrieves_and_renders()
    {
        await using WebServer web = await WebServer.StartAsync(new HttpOptions(0) { Token = Token });
        string folder = web.Folder.CreateFolder("client");
        foreach (string file in Directory.GetFiles(Repo.PathOf("tests/MiniPacs.Server.Tests/Http/dicomweb-client")))
        {
            File.Copy(file, Path.Combine(folder, Path.GetFileName(file)));
        }

        ProcessResult installed = await ChildProcess.RunAsync(
            Tool.Require("npm"), ["ci", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline"], folder);
        Assert.That(installed.ExitCode, Is.Zero, installed.ToString());

        string[] args = ["check.js", $"{web.Server.HttpAddress}dicomweb", Token, .. Enumerable.Range(1, 3).Select(Repo.SampleImage)];
        ProcessResult result = await ChildProcess.RunAsync(Tool.Require("node"), args, folder);

        Assert.That(result.ExitCode, Is.Zero, result.ToString());
        Assert.That(result.Stdout, Does.EndWith("done\n"));
    }
}
