using System.Text.RegularExpressions;

namespace MiniPacs.Dicom.Tests;

[Parallelizable(ParallelScope.All)]
[Corpus]
public partial class CorpusTests
{
    private static readonly Dictionary<string, DicomFault> Refused = new()
    {
        ["MR_truncated.dcm"] = DicomFault.Truncated,
        ["rtplan_truncated.dcm"] = DicomFault.Truncated,
    };

    private static IEnumerable<string> Readable => Corpus.Names().Except(Refused.Keys);

    private static IEnumerable<string> Unreadable => Refused.Keys;

    [TestCaseSource(nameof(Unreadable))]
    public void A_broken_file_is_refused_with_its_cause(string name)
    {
        string path = Corpus.PathOf(name);

        Assert.That(Bytes.Refusal(() => DicomFile.Open(path)).Fault, Is.EqualTo(Refused[name]));
    }

    [TestCaseSource(nameof(Readable))]
    public async Task What_is_sent_in_its_own_syntax_is_sound_and_has_the_same_content(string name)
    {
        var file = DicomFile.Open(Corpus.PathOf(name));

        byte[] original = await File.ReadAllBytesAsync(file.Path);
        byte[] sent = await Bytes.SentAsync(file);

        Assert.That(Bytes.WarningsOf(sent, file.TransferSyntax), Is.Empty);
        Assert.That(Content(DataSetReader.Read(sent, file.TransferSyntax)), Is.EqualTo(Content(file.ReadDataSet())));
        Assert.That(file.NeedsRepair || sent.AsSpan().SequenceEqual(original.AsSpan((int)file.DataSetOffset)));
    }

    [TestCase("CT_small.dcm", "+ti", "implicit")]
    [TestCase("CT_small.dcm", "+tb", "big")]
    [TestCase("MR_small_implicit.dcm", "+te", "explicit")]
    [TestCase("MR_small_bigendian.dcm", "+te", "explicit")]
    [TestCase("ExplVR_BigEnd.dcm", "+ti", "implicit")]
    [TestCase("image_dfl.dcm", "+te", "explicit")]
    [TestCase("liver_expb_1frame.dcm", "+te", "explicit")]
    [TestCase("rtplan.dcm", "+tb", "big")]
    [TestCase("test-SR.dcm", "+td", "deflated")]
    [TestCase("examples_palette.dcm", "+tb", "big")]
    [TestCase("examples_overlay.dcm", "+ti", "implicit")]
    [TestCase("waveform_ecg.dcm", "+tb", "big")]
    [TestCase("chrSQEncoding.dcm", "+ti", "implicit")]
    public async Task A_conversion_equals_that_of_dcmconv(string name, string flag, string syntaxName)
    {
        using var temp = new TempFolder();
        var file = DicomFile.Open(Corpus.PathOf(name));
        Assert.That(TransferSyntax.TryParse(syntaxName, out TransferSyntax syntax));
        temp.Write("ours", [.. Bytes.Meta(syntax), .. await Bytes.SentAsync(file, syntax)]);
        await Tool.SucceedAsync("dcmconv", flag, "-e", file.Path, temp["theirs"]);

        Assert.That(await DumpAsync(temp["ours"]), Is.EqualTo(await DumpAsync(temp["theirs"])));
    }

    private static async Task<string[]> DumpAsync(string path)
    {
        string dump = (await Tool.SucceedAsync("dcmdump", "+L", "+Qo", path)).Stdout;
        return [.. dump[dump.IndexOf("# Dicom-Data-Set", StringComparison.Ordinal)..].Split('\n')
            .Select(line => LengthForm().Replace(line, ""))];
    }

    private static string Content(DataSet dataSet) => string.Join('\n', dataSet.Where(element => element.Tag.Element != 0).Select(element =>
        $"{element} {Convert.ToHexString(element.Bytes.Span.TrimEnd("\0 "u8))} "
        + string.Join(',', element.Fragments.Select(fragment => Convert.ToHexString(fragment.ToArray())))
        + string.Join(',', element.Items.Select(Content))));

    // An empty sequence may have either kind of length.
    [GeneratedRegex(@"\(Sequence with \w+ length #=0\).*|\(SequenceDelimitationItem.*")]
    private static partial Regex LengthForm();
}
