using System.Globalization;
using static MiniPacs.Dicom.Tests.Bytes;

namespace MiniPacs.Dicom.Tests.Slips;

/// <summary>Slightly broken files, read by dcmdump, by gdcmdump and by us. MINIPACS_SLIPS sets the number of files of each kind.</summary>
[Parallelizable(ParallelScope.All)]
internal sealed class DifferentialTests
{
    // Without the toolkits, which take a process for each file, many more files can be tried in the same time.
    private const int MoreWithoutToolkits = 20;

    private static readonly int FilesOfEachKind =
        int.Parse(Environment.GetEnvironmentVariable("MINIPACS_SLIPS") ?? "3", CultureInfo.InvariantCulture);

    private static IEnumerable<Slip> Slips => Slip.All;

    [TestCaseSource(nameof(Slips))]
    [Peer]
    public async Task What_a_toolkit_reads_is_read_and_what_is_read_is_sent_sound(Slip slip)
    {
        using var temp = new TempFolder();
        List<string> faults = [];
        foreach (BrokenFile broken in BrokenFile.With(slip).Take(FilesOfEachKind))
        {
            string fault = await FindFaultAsync(broken, temp);
            if (fault is not null)
            {
                faults.Add($"{broken.Name}: {fault}");
            }
        }

        Assert.That(faults, Is.Empty, $"{faults.Count} files");
    }

    [TestCaseSource(nameof(Slips))]
    [Peer]
    public async Task A_slip_is_refused_or_read_rightly_with_a_warning_in_pieces_of_any_size(Slip slip)
    {
        foreach (BrokenFile broken in BrokenFile.With(slip).Take(MoreWithoutToolkits * FilesOfEachKind))
        {
            Reading whole = TryRead(broken.DataSet, broken.Syntax);

            Assert.That(TryRead(broken.DataSet, broken.Syntax, piece: 1 + (broken.DataSet.Length % 23)), Is.EqualTo(whole), broken.Name);
            Assert.That(whole?.Warnings, Is.Not.EqualTo(""), broken.Name);
            Assert.That(whole is null || whole.Values == broken.Expected || await IsReadAlikeAsync(broken), broken.Name);
        }
    }

    [Test]
    [Slow]
    public void A_cut_is_refused_unless_it_falls_between_attributes_or_takes_only_the_pixel_delimiter([Values] bool fillsWithZeros)
    {
        foreach (Sample sample in Enumerable.Range(0, int.MaxValue).Select(seed => new Sample(seed))
            .Where(sample => sample.Encode().Length < 5000).Take(2 * FilesOfEachKind))
        {
            byte[] bytes = sample.Encode();
            Reading whole = TryRead(bytes, sample.Syntax);
            Assert.That(whole, Is.Not.Null, "The uncut data set is the control.");
            int[] ends = [.. sample.Attributes.Select((_, i) => sample.Attributes.Take(i).Sum(part => part.Encode(sample.Form).Length))];

            // Zeros in place of a plain value or of whole attributes cannot be told from real ones, so they begin in the fragments.
            int first = fillsWithZeros ? ends[^1] + Lookahead.LongHeader : 1;
            for (int cut = first; cut < bytes.Length && (sample.Syntax.IsEncapsulated || !fillsWithZeros); cut++)
            {
                byte[] rest = [.. bytes[..cut], .. new byte[fillsWithZeros ? bytes.Length - cut : 0]];
                Reading reading = TryRead(rest, sample.Syntax);
                bool isBetweenAttributes = ends.Contains(cut) || (ends.Contains(cut - 1) && bytes[cut - 1] == 0);
                Assert.That(
                    reading is null || isBetweenAttributes || reading.Values == whole.Values,
                    $"{sample.Syntax.Name}, {cut} of {bytes.Length} bytes");
            }
        }
    }

    [Test]
    [Slow]
    public void Damage_on_top_of_a_slip_gets_one_verdict_in_pieces_of_any_size()
    {
        var random = new Random(1);
        var verdicts = new HashSet<bool>();
        foreach (BrokenFile broken in Slip.All.SelectMany(slip => BrokenFile.With(slip).Take(4 * FilesOfEachKind)))
        {
            byte[] bytes = broken.DataSet;
            bytes[random.Next(Math.Min(bytes.Length, 2000))] ^= (byte)(1 << random.Next(8));
            Reading whole = TryRead(bytes, broken.Syntax);
            verdicts.Add(whole is null);

            Assert.That(TryRead(bytes, broken.Syntax, random.Next(1, 40)), Is.EqualTo(whole), broken.Name);
        }

        Assert.That(verdicts, Has.Count.EqualTo(2), "Some files must be read, and some refused.");
    }

    private static Task<string> FindFaultAsync(BrokenFile broken, TempFolder temp)
    {
        if (TryRead(broken.DataSet, broken.Syntax) is null)
        {
            return CheckRefusalAsync(broken);
        }

        return CheckRepairAsync(broken, DicomFile.Open(temp.Write("broken", broken.Bytes)));
    }

    private static async Task<string> CheckRefusalAsync(BrokenFile broken)
    {
        foreach (string tool in ToolkitDump.Tools)
        {
            List<string> read = (await ToolkitDump.OfAsync(tool, broken.Bytes)).Lines(broken.Unnamed);
            if (read.Count > 0 && read.SequenceEqual(await IntactLinesAsync(tool, broken)))
            {
                return $"{tool} reads it, but: {Refusal(() => DataSetReader.Read(broken.DataSet, broken.Syntax)).Message}";
            }
        }

        return null;
    }

    private static async Task<string> CheckRepairAsync(BrokenFile broken, DicomFile file)
    {
        byte[] sent = await SentAsync(file);
        ToolkitDump dump = await ToolkitDump.OfAsync(ToolkitDump.Dcmtk, [.. Meta(file.TransferSyntax), .. sent]);
        string complaints = dump.Complaints + string.Concat(WarningsOf(sent, file.TransferSyntax));
        bool isSame = dump.Lines(broken.Unnamed).SequenceEqual(await IntactLinesAsync(ToolkitDump.Dcmtk, broken));
        isSame = isSame || await IsReadAlikeAsync(broken);
        return isSame && complaints.Length == 0 ? null : $"sent with the same values: {isSame}. {complaints}";
    }

    /// <summary>One slip can give the very bytes of another. Then our reading has to be that of a toolkit.</summary>
    private static async Task<bool> IsReadAlikeAsync(BrokenFile broken)
    {
        byte[] ours = [.. Meta(broken.Syntax), .. DataSetWriter.ToBytes(DataSetReader.Read(broken.DataSet, broken.Syntax), broken.Syntax)];
        foreach (string tool in ToolkitDump.Tools)
        {
            List<string> theirs = (await ToolkitDump.OfAsync(tool, broken.Bytes)).Lines(broken.Unnamed);
            if (theirs.Count > 0 && theirs.SequenceEqual((await ToolkitDump.OfAsync(tool, ours)).Lines(broken.Unnamed)))
            {
                return true;
            }
        }

        return false;
    }

    private static async Task<List<string>> IntactLinesAsync(string tool, BrokenFile broken)
    {
        ToolkitDump dump = await ToolkitDump.OfAsync(tool, broken.Intact);
        Assert.That(dump.Lines(null), Has.Count.GreaterThan(30), dump.Complaints);
        return dump.Lines(broken.Unnamed);
    }

    private static Reading TryRead(byte[] bytes, TransferSyntax syntax, int piece = int.MaxValue)
    {
        using var scanner = new DataSetScanner(syntax, ReadOptions.Default, new ScanPlan());
        try
        {
            Array.ForEach([.. bytes.Chunk(piece)], chunk => scanner.Feed(chunk));
            return new Reading(BrokenFile.Values(scanner.Complete()), string.Concat(scanner.Warnings));
        }
        catch (DicomFormatException)
        {
            return null;
        }
    }

    private sealed record Reading(string Values, string Warnings);
}
