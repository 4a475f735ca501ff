namespace MiniPacs.Cli.Tests;

/// <summary>The programs as users install them, outside the checkout. tools/test.sh makes what these tests need.</summary>
[Parallelizable(ParallelScope.All)]
[Peer]
public class InstallationTests
{
    [Test]
    public Task The_programs_from_the_install_script_do_the_main_job() => DoTheMainJobAsync(Needed("MINIPACS_BIN"));

    [Test]
    public async Task The_dotnet_tools_do_the_main_job()
    {
        using var folder = new TempFolder();
        foreach (string package in new[] { "MiniPacs.Cli", "MiniPacs.DicomSend" })
        {
            ProcessResult installed = await ChildProcess.RunAsync(
                "dotnet", ["tool", "install", package, "--tool-path", folder["bin"], "--source", Needed("MINIPACS_PACKAGES")], folder.Path);
            Assert.That(installed.ExitCode, Is.Zero, installed.ToString());
        }

        await DoTheMainJobAsync(folder["bin"]);
    }

    [Test]
    public void Dicomsend_depends_on_neither_EF_Core_nor_ASP_NET_Core()
    {
        string files = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "dicomsend.deps.json"))
            + File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "dicomsend.runtimeconfig.json"));

        Assert.That(files, Does.Contain("MiniPacs.Network").And.Not.Contain("EntityFrameworkCore").And.Not.Contain("AspNetCore"));
    }

    [Test]
    public void Minipacs_does_not_ship_EF_Core()
    {
        string files = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "minipacs.deps.json"));

        Assert.That(files, Does.Contain("Npgsql").And.Not.Contain("EntityFrameworkCore"));
    }

    private static string Needed(string variable) =>
        Environment.GetEnvironmentVariable(variable) ?? throw new IgnoreException($"{variable} is not set. Run tools/test.sh.");

    private static async Task DoTheMainJobAsync(string bin)
    {
        using var folder = new TempFolder();
        using ChildProcess server = ChildProcess.Start(
            Path.Combine(bin, "minipacs"), ["serve", "--tls", "--bind", Loopback.Host, "--port", "0"], folder.Path);
        string port = (await server.WaitForAsync(@"Listening on \S+:(\d+)\s")).Groups[1].Value;
        string image = (await server.WaitForAsync(@"storescu .* (\S+)\r?\n")).Groups[1].Value;

        ProcessResult ours = await ChildProcess.RunAsync(
            Path.Combine(bin, "dicomsend"), ["--tls", "--simulate", "MR", "--count", "2", "localhost", port], folder.Path);
        ProcessResult theirs = await ChildProcess.RunAsync(
            Tool.Require("storescu"),
            ["+tls", "certs/client.key", "certs/client.pem", "+cf", "certs/ca/cacert.pem", "localhost", port, image],
            folder.Path);
        ProcessResult list = await ChildProcess.RunAsync(Path.Combine(bin, "minipacs"), ["list", "instances", "--json"], folder.Path);

        Assert.That((ours.ExitCode, theirs.ExitCode), Is.EqualTo((0, 0)), $"{ours}{theirs}");
        Assert.That(image, Does.Not.StartWith(Repo.Root));
        Assert.That(System.Text.Json.Nodes.JsonNode.Parse(list.Stdout).AsArray(), Has.Count.EqualTo(3));
    }
}
