using System.Text;
using System.Text.RegularExpressions;
using MiniPacs.Dcmtk;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Tests.Dcmtk;

[Parallelizable(ParallelScope.All)]
public sealed class FlagTableTests
{
    [TestCase("storescp", "--expect-sni --max-associations")]
    [TestCase("storescu", "--request-sni")]
    [TestCase("echoscu", "--request-sni")]
    [Peer]
    public async Task The_table_has_the_flags_of_the_installed_tool_and_those_of_newer_ones(string name, string ownNewer)
    {
        DcmtkFlag[] ours = [.. FlagTable.For(Enum.Parse<DcmtkTools>(name, ignoreCase: true)).SelectMany(row => row.Flags)];
        string help = (await Tool.SucceedAsync(name, "--help")).Stdout;

        // Each value that a flag takes is written like "[f]ilename".
        Match[] theirs = Regex.Matches(help, @"^ {2,10}(?:([-+][^- ]\S*) +)?(--[a-z][\w-]+) +(.*)$", RegexOptions.Multiline).ToArray();
        string[] newer =
            Ours.Words($"--profile-8996 --profile-8996-mod --profile-basic --list-profiles --no-sni --ipv4 --ipv6 --ip-auto {ownNewer}");

        Assert.That(theirs, Has.Length.GreaterThan(30));
        Assert.That(ours.Select(flag => $"{flag.Short} {flag.Long} {flag.Values.Length}"),
            Is.SupersetOf(theirs.Select(match => $"{match.Groups[1]} {match.Groups[2]} {Regex.Count(match.Groups[3].Value, @"\[\w\]")}")));
        Assert.That(ours.Select(flag => flag.Long), Is.EquivalentTo(theirs.Select(match => match.Groups[2].Value).Union(newer)));
    }

    [Test]
    public async Task The_docs_have_the_table()
    {
        DcmtkTools[] each = [DcmtkTools.Storescp, DcmtkTools.Storescu, DcmtkTools.Echoscu];
        string Names(DcmtkTools tools) => string.Join(", ", each.Where(tool => tools.HasFlag(tool)).Select(tool => tool.Name()));
        IEnumerable<string> expected = FlagTable.Rows.Select(row =>
            $"| {string.Join(' ', row.Flags.Select(flag => $"`{flag.Short ?? flag.Long}`"))} " +
            $"| {(row.Tools == DcmtkTools.All ? "all" : Names(row.Tools))} " +
            $"| {(row.Treatment == Treatment.Refused ? "**refused**" : row.Treatment.ToString().ToLowerInvariant())} | {row.Note} |");
        string table = string.Join('\n', expected);

        string docs = await File.ReadAllTextAsync(Repo.PathOf("docs/reference/dcmtk.md"));

        Assert.That(docs.ReplaceLineEndings("\n").Contains($"|---|\n{table}\n", StringComparison.Ordinal),
            $"docs/reference/dcmtk.md should have:\n{table}\n");
    }

    [Test]
    public async Task Each_refused_flag_is_refused_by_name()
    {
        DcmtkFlag[] refused =
            [.. FlagTable.For(DcmtkTools.Storescp).Where(row => row.Treatment == Treatment.Refused).SelectMany(row => row.Flags)];

        Assert.That(refused, Is.Not.Empty);
        foreach (DcmtkFlag flag in refused)
        {
            ProcessResult result = await Ours.RunAsync(DcmtkTools.Storescp, [flag.Short, .. flag.Values, Loopback.FreePort().Text()]);

            Assert.That((result.ExitCode, result.Stderr.Contains($"does not support {flag.Short} ({flag.Long})")),
                Is.EqualTo((1, true)), result.Stderr);
        }
    }

    [TestCase("storescp", "--foo 1", "Unknown option --foo")]
    [TestCase("storescp", "-v", "Missing parameter port")]
    [TestCase("storescp", "70000", "Invalid value for parameter port")]
    [TestCase("storescp", "+B -su x PORT", "--sort-on-study-uid not allowed with --bit-preserving")]
    [TestCase("storescp", "-xcs true PORT", "--exec-on-eostudy only allowed with")]
    [TestCase("storescp", "-od nowhere PORT", "F: specified output directory does not exist")]
    [TestCase("storescu", "127.0.0.1 PORT", "Missing parameter dcmfile-in")]
    [TestCase("storescu", "127.0.0.1 PORT nothing", "F: cannot access file: nothing")]
    [TestCase("echoscu", "-pdu 1 127.0.0.1 PORT", "Invalid value for option --max-pdu")]
    [TestCase("echoscu", "-ic 127.0.0.1 PORT", "--ignore-peer-cert only allowed with --enable-tls")]
    [Peer]
    public async Task A_wrong_command_line_fails_in_the_words_of_dcmtk(string name, string line, string message)
    {
        string[] args = Ours.Words(line.Replace("PORT", Loopback.FreePort().Text()));

        ProcessResult[] both = [await Ours.RunAsync(Enum.Parse<DcmtkTools>(name, ignoreCase: true), args), await Tool.RunAsync(name, args)];

        Assert.That(both.Select(result => result.ExitCode), Is.All.EqualTo(1));
        Assert.That(both[0].Output, Does.Contain(message));
        Assert.That(both[1].Output, Does.Contain(message.Replace("value for parameter port", "parameter value")));
    }

    [Test]
    public async Task A_misspelt_option_gets_a_suggestion()
    {
        ProcessResult result = await Ours.RunAsync(DcmtkTools.Storescp, Ours.Words("--output-dir x 1"));

        Assert.That(result.Output, Does.Contain("Unknown option --output-dir. Did you mean --output-directory?"));
    }

    [TestCase("", "usage: storescu [options] peer port")]
    [TestCase("+cc", "TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256")]
    [TestCase("+ph", "--profile-8996-mod")]
    [TestCase("--arguments --version -v +pw hush", "'--verbose' '--use-passwd' '***'")]
    public async Task A_flag_that_only_informs_needs_no_peer(string line, string text)
    {
        ProcessResult result = await Ours.RunAsync(DcmtkTools.Storescu, Ours.Words(line));

        Assert.That((result.ExitCode, result.Output.Contains(text)), Is.EqualTo((0, true)), result.Output);
    }

    [Test]
    public async Task A_flag_that_cannot_take_effect_is_reported()
    {
        await using var server = new OurStorescp("+cf", "cacert.pem", "-xs", "-uf", "-up");

        Assert.That(server.Log.Trim().Split(Environment.NewLine),
            Is.EqualTo(["W: --add-cert-file has no effect with these options", "W: --exec-sync has no effect with these options"]));
    }

    [Test]
    public void A_command_file_is_split_as_dcmtk_does_and_the_rightmost_choice_wins([Values("utf-8", "utf-16")] string name)
    {
        using var folder = new TempFolder();
        Encoding encoding = Encoding.GetEncoding(name);
        string file = folder.Write(
            "args", [.. encoding.Preamble, .. encoding.GetBytes("-xi -aet\t'MY \"AE\"'\r\n-usr \"\" -ts -1 C:\\Bilder\\Müller \"a b\"c")]);

        var given = DcmtkArguments.Parse(DcmtkTools.Storescu, ["-xb", "@" + file, "-xe"]);

        Assert.That((given.Value("--aetitle"), given.Value("--user"), given.Choice("--propose-uncompr")),
            Is.EqualTo(("MY \"AE\"", "", "--propose-little")));
        Assert.That(given.Parameters, Is.EqualTo([@"C:\Bilder\Müller", "a b", "c"]));
    }

    [Test]
    [Peer]
    public async Task The_names_by_which_dcmdump_knows_storage_classes_and_syntaxes_are_understood()
    {
        using var folder = new TempFolder();
        string[] uids = [.. UidRegistry.StorageClasses, .. TransferSyntax.All.Select(syntax => syntax.Uid), Uids.Verification];
        var list = new DataSet();
        foreach ((int index, string uid) in uids.Index())
        {
            list.Set(new Tag(0x0011, (ushort)(0x1000 + index)), Vr.UI, uid);
        }

        string dump = (await Tool.SucceedAsync("dcmdump", "-f", "-te", "+L",
            folder.Write("uids", DataSetWriter.ToBytes(list, TransferSyntax.ExplicitLittle)))).Stdout;
        Match[] named = Regex.Matches(dump, @"\(0011,(\w+)\) UI =(\S+)").ToArray();

        Assert.That(named, Has.Length.GreaterThan(200));
        Assert.That(named.Where(match => UidNames.Find(match.Groups[2].Value) != uids[Convert.ToInt32(match.Groups[1].Value, 16) - 0x1000])
            .Select(match => match.Groups[2].Value), Is.Empty);
    }
}
