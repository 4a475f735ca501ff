using System.CommandLine;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Tests;

/// <summary>Command lines as people type them.</summary>
[Parallelizable(ParallelScope.All)]
public class TypingTests
{
    [TestCase("serv --tls --port 104", "'serv' is not a command of minipacs. Did you mean 'minipacs serve'?")]
    [TestCase("ECHO localhost 104", "Did you mean 'minipacs echo'?")]
    [TestCase("ca isue dir name --san x", "Did you mean 'minipacs ca issue'?")]
    [TestCase("issue dir name", "Did you mean 'minipacs ca issue'?")]
    [TestCase("list --store pacs study", "Did you mean 'minipacs list studies'?")]
    [TestCase("frobnicate", "The commands are: serve, ")]
    [TestCase("serve --prot 104 --tls", "'--prot' is not an option of this command. Did you mean --port?")]
    [TestCase("serve --tsl", "Did you mean --tls?")]
    [TestCase("serve --Port=104", "'--Port' is not an option of this command. Did you mean --port?")]
    [TestCase("echo -tls localhost 104", "Did you mean --tls?")]
    [TestCase("echo \u2013tls localhost 104", "Did you mean --tls?")]
    [TestCase("send --certificate a.pem localhost 104 x", "Did you mean --cert?")]
    [TestCase("relay --dealy 1s localhost 104", "Did you mean --delay?")]
    [TestCase("ca issue dir --sna x", "Did you mean --san?")]
    [TestCase("list studies --jsno", "Did you mean --json?")]
    [TestCase("echo -aec PACS localhost 104", "Did you mean --call?")]
    [TestCase("send --calling-ae CT1 localhost 104 x", "Did you mean --aet?")]
    [TestCase("help serve", "Did you mean 'minipacs serve --help'?")]
    [TestCase("--tls serve", "'--tls' goes after the command's name, as in: minipacs serve --tls")]
    public void A_misspelt_word_is_named_with_a_suggestion(string line, string message) =>
        Assert.That(Misspellings.Explain(Parse(line)), Does.Contain(message));

    [TestCase("echo --aet --odd localhost 104")]
    [TestCase("send --simulate CT --seed -5 localhost 104")]
    [TestCase("send localhost 104 -- --file")]
    [TestCase("render a.dcm -out.png")]
    [TestCase("check client -- echoscu --verbose localhost {port}")]
    public void A_value_that_looks_like_a_flag_is_left_alone(string line) => Assert.That(Misspellings.Explain(Parse(line)), Is.Null);

    [Test]
    public async Task A_misspelt_flag_gets_one_error()
    {
        ProcessResult result = await Programs.MinipacsAsync("serve", "--prot", "104", "--stor", "x");

        Assert.That((result.ExitCode, result.Stderr.ReplaceLineEndings("\n")), Is.EqualTo(
            (2, "Error: '--prot' is not an option of this command. Did you mean --port?\nSee: minipacs serve --help\n")));
    }

    [TestCase("serv --help", "Did you mean 'minipacs serve'?")]
    [TestCase("echo tls://pacs:104", "Name the peer by its HOST and PORT")]
    [TestCase("render a.dcm", "OUT is missing.")]
    public async Task An_incomplete_line_says_what_it_lacks(string line, string message)
    {
        ProcessResult result = await Programs.MinipacsAsync(line.Split(' '));

        Assert.That(result.Stderr, Does.Contain(message));
        Assert.That(result.ExitCode, Is.EqualTo(2));
    }

    [TestCase("serve --bind=[::]:104 --http 127.0.0.1:8080", "serve --bind :: --port 104 --http-bind 127.0.0.1 --http 8080")]
    [TestCase("serve --bind a:1 --port 2", "serve --bind a:1 --port 2")]
    [TestCase("serve --bind ::1", "serve --bind ::1")]
    [TestCase("relay --bind a:1 pacs:104", "relay --bind a --port 1 pacs 104")]
    [TestCase("check client --bind a:1 -- x --bind b:2", "check client --bind a --port 1 -- x --bind b:2")]
    [TestCase("echo pacs:104", "echo pacs 104")]
    [TestCase("echo [::1]:104", "echo ::1 104")]
    [TestCase("echo ::1 104", "echo ::1 104")]
    [TestCase("echo fe80::1:2 104", "echo fe80::1:2 104")]
    [TestCase("send --aet a:1 a:1 a:1", "send --aet a:1 a 1 a:1")]
    [TestCase("find pacs:104 PatientID=a:1", "find pacs 104 PatientID=a:1")]
    [TestCase("get pacs:104 StudyInstanceUID=1", "get pacs 104 StudyInstanceUID=1")]
    [TestCase("move --to A pacs:104 StudyInstanceUID=1", "move --to A pacs 104 StudyInstanceUID=1")]
    [TestCase("relay pacs:104 --port 0", "relay pacs 104 --port 0")]
    [TestCase("check server 10.0.0.1:2762", "check server 10.0.0.1 2762")]
    public void Host_and_port_may_be_one_word(string line, string meaning) =>
        Assert.That(string.Join(' ', Parse(line).Tokens.Select(token => token.Value)), Is.EqualTo(meaning));

    [Test]
    public async Task Dicomsend_reaches_a_peer_that_is_named_in_one_word()
    {
        using ServeProcess pacs = await ServeProcess.StartAsync();

        ProcessResult result = await Programs.DicomsendAsync(string.Join(':', pacs.Address), Repo.SampleImage(1));

        Assert.That(result.Stdout, Does.Contain("1 stored"), result.ToString());
    }

    private static ParseResult Parse(string line) =>
        HostAndPort.Parse(CommandTree.Create(), line.Split(' '), new ParserConfiguration { EnablePosixBundling = false });
}
