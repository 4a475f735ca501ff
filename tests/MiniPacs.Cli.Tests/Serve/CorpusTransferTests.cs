using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Tests.Serve;

/// <summary>Real files from dicomsend to serve.</summary>
[Parallelizable(ParallelScope.Self)]
[Corpus]
public class CorpusTransferTests
{
    private static readonly Dictionary<string, string> Unsendable = new()
    {
        ["MR_truncated.dcm"] = "truncated",
        ["rtplan_truncated.dcm"] = "truncated",
        ["UN_sequence.dcm"] = "no SOP Class UID",
        ["chrSQEncoding.dcm"] = "no SOP Class UID",
        ["chrSQEncoding1.dcm"] = "no SOP Class UID",
        ["empty_charset_LEI.dcm"] = "no SOP Class UID",
        ["meta_missing_tsyntax.dcm"] = "no SOP Class UID",
        ["nested_priv_SQ.dcm"] = "no SOP Class UID",
        ["no_meta_group_length.dcm"] = "no SOP Class UID",
        ["priv_SQ.dcm"] = "no SOP Class UID",
    };

    // dcmtk lacks a converter for the Japanese files, and cannot parse the last two.
    private static readonly Dictionary<string, string> Names = new()
    {
        ["chrH31.dcm"] = "Yamada^Tarou=山田^太郎=やまだ^たろう",
        ["chrH32.dcm"] = "ﾔﾏﾀﾞ^ﾀﾛｳ=山田^太郎=やまだ^たろう",
        ["chrJapMulti.dcm"] = "やまだ^たろう",
        ["chrJapMultiExplicitIR6.dcm"] = "やまだ^たろう",
        ["J2K_pixelrep_mismatch.dcm"] = "JXD191021006",
        ["SC_rgb_jpeg.dcm"] = "",
        ["no_meta.dcm"] = "CompressedSamples^CT1",
    };

    [Test]
    public async Task Each_sound_file_arrives_in_its_own_syntax_with_equal_content_under_the_right_name()
    {
        string[] files = [.. Corpus.Names().Except(Unsendable.Keys).Select(Corpus.PathOf)];
        using ServeProcess pacs = await ServeProcess.StartAsync("--accept-unknown");

        // Many of the files share a UID and would replace each other, so they go in rounds.
        var rounds = files.GroupBy(
            file => DicomFile.Open(file).SopInstanceUid).SelectMany(same => same.Index()).GroupBy(pair => pair.Index, pair => pair.Item);
        foreach (IEnumerable<string> round in rounds)
        {
            ProcessResult sent = await Programs.DicomsendAsync([.. pacs.Address, .. round]);
            Assert.That(sent.ExitCode, Is.Zero, sent.ToString());
            Dictionary<string, JsonNode> index = (await pacs.ListAsync("instances")).ToDictionary(row => (string)row["sopInstanceUid"]);
            using (Assert.EnterMultipleScope())
            {
                foreach (string file in round)
                {
                    await CompareAsync(file, index);
                }
            }
        }
    }

    [Test]
    public async Task Each_other_file_is_reported_with_its_cause()
    {
        string[] files = [.. Unsendable.Keys.Select(Corpus.PathOf), Repo.SampleImage(1)];
        using ServeProcess pacs = await ServeProcess.StartAsync();

        ProcessResult sent = await Programs.DicomsendAsync([.. pacs.Address, .. files]);

        Assert.That(sent.ExitCode, Is.EqualTo(1));
        Assert.That(
            Unsendable.Where(file => !Regex.IsMatch(sent.Output, $"/{Regex.Escape(file.Key)}: .*{file.Value}")), Is.Empty, sent.Output);
        Assert.That(await pacs.ListAsync("instances"), Has.Count.EqualTo(1));
    }

    private static async Task CompareAsync(string path, Dictionary<string, JsonNode> index)
    {
        string name = Path.GetFileName(path);
        DicomFile original = DicomFile.Open(path);
        JsonNode row = index[original.SopInstanceUid];
        string stored = (string)row["path"];
        Assert.That((string)row["transferSyntaxUid"], Is.EqualTo(original.TransferSyntax.Uid), name);
        if (original.NeedsRepair)
        {
            Assert.That(DicomJson.ToJson(DicomFile.Open(stored).ReadDataSet()), Is.EqualTo(DicomJson.ToJson(original.ReadDataSet())), name);
            await Tool.SucceedAsync("dcmdump", stored);
        }
        else
        {
            Assert.That(
                Part10Bytes.DataSetOf(stored).AsSpan().SequenceEqual(File.ReadAllBytes(path).AsSpan((int)original.DataSetOffset)), name);
        }

        string expected = Names.GetValueOrDefault(name) ?? await NameByDcmtkAsync(path);
        Assert.That(((string)row["patientName"] ?? "").TrimEnd('=', '^'), Is.EqualTo(expected.TrimEnd('=', '^')), name);
    }

    private static async Task<string> NameByDcmtkAsync(string path)
    {
        ProcessResult dump = await Tool.SucceedAsync("dcmdump", "+U8", "+L", "+uc", path);
        return Regex.Match(dump.Stdout, @"(?m)^\(0010,0010\) PN \[(.*)\]").Groups[1].Value;
    }
}
