using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Tests.Files;

[Parallelizable(ParallelScope.All)]
public partial class DumpTests
{
    private static IEnumerable<string> Samples => [Repo.SampleImage(1), Repo.SampleImage(9)];

    // dcmtk cannot read the first four, and leaves the UN of the others as bytes where we apply the dictionary.
    private static IEnumerable<string> Public => Corpus.Names()
        .Except(["MR_truncated.dcm", "rtplan_truncated.dcm", "no_meta.dcm", "SC_rgb_jpeg.dcm"])
        .Except(["rtdose_rle.dcm", "rtdose_rle_1frame.dcm", "J2K_pixelrep_mismatch.dcm"])
        .Select(Corpus.PathOf);

    [Test]
    [Corpus]
    [Peer]
    public async Task Text_has_the_tags_VRs_nesting_and_ASCII_text_that_dcmdump_shows([Values] bool corpus)
    {
        string[] files = [.. corpus ? Public : Samples];
        ProcessResult ours = await Programs.MinipacsAsync(["dump", "--full", .. files]);
        ProcessResult theirs = await Tool.SucceedAsync("dcmdump", ["+F", "-Un", "+L", "-M", "+R", "64", "+Qo", .. files]);
        string[] ourFiles = FileHeading().Split(ours.Stdout)[1..];
        string[] theirFiles = FileHeading().Split(theirs.Stdout)[1..];

        Assert.That((ours.ExitCode, ourFiles.Length, theirFiles.Length), Is.EqualTo((0, files.Length, files.Length)), ours.Stderr);
        Assert.That(Rows(ourFiles[0]), Has.Length.AtLeast(40));
        using (Assert.EnterMultipleScope())
        {
            for (int i = 0; i < files.Length; i++)
            {
                Assert.That(Rows(ourFiles[i]), Is.EqualTo(Rows(theirFiles[i])), files[i]);
            }
        }
    }

    [Test]
    [Corpus]
    [Peer]
    public async Task JSON_equals_that_of_dcm2json([Values] bool corpus)
    {
        // dcm2json takes no compressed pixels, and does not decode an item that has a character set of its own.
        string[] files = [.. (corpus ? Public : Samples)
            .Where(path => DicomFile.Open(path).TransferSyntax.IsUncompressed && Path.GetFileName(path) != "chrSQEncoding.dcm")];
        JsonArray ours = JsonNode.Parse((await Programs.MinipacsAsync(["dump", "--json", .. files])).Stdout).AsArray();
        int compared = 0;
        using (Assert.EnterMultipleScope())
        {
            for (int i = 0; i < files.Length; i++)
            {
                // It refuses malformed numbers and the Japanese character sets.
                if (await Tool.RunAsync("dcm2json", files[i]) is { ExitCode: 0 } theirs)
                {
                    compared++;
                    Assert.That(Leaves(ours[i].DeepClone()), Is.EqualTo(Leaves(JsonNode.Parse(theirs.Stdout))), files[i]);
                }
            }
        }

        Assert.That(compared, Is.AtLeast(corpus ? 40 : 2));
    }

    [Test]
    public async Task A_bad_file_gets_its_cause_and_the_others_are_printed()
    {
        using var temp = new TempFolder();
        string cut = temp.Write("cut.dcm", (await File.ReadAllBytesAsync(Repo.SampleImage(1)))[..^10]);

        ProcessResult result = await Programs.MinipacsAsync("dump", cut, temp.Write("note.dcm", "Hello"), Repo.SampleImage(2));

        Assert.That(result.ExitCode, Is.EqualTo(1));
        Assert.That(
            result.Stderr,
            Does.Contain("cut.dcm: The data set is truncated: 10 bytes of PixelData").And.Contain("note.dcm: Not a DICOM file"));
        Assert.That(result.Stdout.Split('\n'), Has.Exactly(2).Contains("PatientName").And.One.Contains("PixelData"));
    }

    [Test]
    public async Task Undeclared_text_takes_the_fallback_and_cannot_steer_the_terminal()
    {
        using var temp = new TempFolder();
        DataSet data =
            DicomFile.Open(Repo.SampleImage(1)).ReadDataSet().SetBytes(Tags.PatientName, Vr.PN, new byte[] { 0xBF, 0x1B, (byte)'c', 10 });
        data.Remove(Tags.SpecificCharacterSet);
        await DicomFile.SaveAsync(temp["a"], data);

        ProcessResult result = await Programs.MinipacsAsync("dump", "--no-pixels", "--fallback-charset", "ISO_IR 144", temp["a"]);

        Assert.That(result.Stdout, Does.Contain(@"[П\u001bc\u000a]").And.Not.Contain("PixelData"));
    }

    [Test]
    public async Task Files_past_a_limit_are_refused_under_a_heap_cap()
    {
        using var temp = new TempFolder();
        byte[] sequenceAndItem = Convert.FromHexString("0800101153510000FFFFFFFF" + "FEFF00E0FFFFFFFF");
        byte[] storedBlockOfLongestValue = Convert.FromHexString("010C00F3FF" + "E07F10004F420000FEFFFFFF");
        string Write(string name, TransferSyntax syntax, IEnumerable<byte> bytes) =>
            temp.Write(name, [.. new FileMeta("1", "2", syntax).ToBytes(), .. bytes]);
        string deep = Write("deep", TransferSyntax.ExplicitLittle, Enumerable.Repeat(sequenceAndItem, 100_000).SelectMany(level => level));
        string bomb = Write("bomb", TransferSyntax.Deflated, storedBlockOfLongestValue);

        ProcessResult result = await ChildProcess.RunAsync(
            Programs.Minipacs,
            ["dump", deep, bomb],
            environment: new Dictionary<string, string> { ["DOTNET_GCHeapHardLimit"] = "0x4000000" });

        Assert.That(result.ExitCode, Is.EqualTo(1));
        Assert.That(result.Stderr, Does.Contain("more than 64 levels").And.Contain("inflates to more than 4294967296 bytes"));
    }

    private static string[] Rows(string dump) =>
        [.. Row().Matches(dump).Where(row => row.Groups["tag"].Value[..4] is not ("fffe" or "0002")).Select(row =>
    {
        string vr = row.Groups["vr"].Value.Replace("??", "UN", StringComparison.Ordinal);
        string text = row.Groups["text"].Value;
        bool comparable = Enum.TryParse(vr, out Vr known) && known.IsText() && !known.IsSingleText() && !NotAscii().IsMatch(text);
        string value = comparable ? string.Join('\\', text.Split('\\', StringSplitOptions.TrimEntries)) : "";
        return $"{row.Groups["indent"].Length} {row.Groups["tag"].Value.ToUpperInvariant()} {(known.IsBytes() ? "bytes" : vr)} {value}";
    })];

    /// <summary>Each value with its path. Numbers are rounded, as the two print floats to different lengths.</summary>
    private static IEnumerable<string> Leaves(JsonNode node) => node switch
    {
        JsonObject members =>
            members.Where(member => member.Key != "00080005").SelectMany(member => Leaves(member.Value).DefaultIfEmpty(member.Key)),
        JsonArray items => items.SelectMany(Leaves),
        JsonValue value when value.TryGetValue(out double number) => [$"{node.GetPath()} {(float)number}"],
        JsonValue => [$"{node.GetPath()} {node}"],
        _ => ["null"],
    };

    [GeneratedRegex(@"^# (?:dcmdump \(|/).*$", RegexOptions.Multiline)]
    private static partial Regex FileHeading();

    [GeneratedRegex(@"^(?<indent> *)\((?<tag>\w{4},\w{4})\) (?<vr>\S\S) (?:[^\[\n]*\[(?<text>.*)\])?", RegexOptions.Multiline)]
    private static partial Regex Row();

    [GeneratedRegex(@"[^ -~]|\\[0-3][0-7][0-7]\\[0-3][0-7][0-7]|\\[23][0-7][0-7][a-z]|\\033")]
    private static partial Regex NotAscii();
}
