using CsCheck;

namespace MiniPacs.Dicom.Tests;

[Parallelizable(ParallelScope.All)]
public class PropertyTests
{
    private const int Cases = 1000;

    /// <summary>Each declaration, with those letters of <see cref="Text"/> beyond ASCII that its sets have.</summary>
    private static readonly Dictionary<string, string> Repertoires = new()
    {
        [""] = "",
        ["ISO_IR 100"] = "ü",
        ["ISO_IR 192"] = "üΔﾃ本鷗乗测시",
        ["GB18030"] = "üΔﾃ本鷗乗测시",
        ["GBK"] = "üΔ本鷗乗测",
        ["ISO_IR 13"] = "ﾃ",
        [@"ISO 2022 IR 13\ISO 2022 IR 87\ISO 2022 IR 159"] = "üΔﾃ本鷗乗",
        [@"\ISO 2022 IR 149"] = "Δ本鷗시",
        [@"ISO 2022 IR 100\ISO 2022 IR 126\ISO 2022 IR 58"] = "üΔ本测",
    };

    private static readonly string[] Declarations = [.. Repertoires.Keys];

    private static readonly Gen<string> Text = Gen.Char["Ab1^=\\ üΔﾃ本鷗乗测시\n"].Array[0, 8].Select(letters => new string(letters));
    private static readonly Gen<TransferSyntax> Syntax = Gen.OneOfConst([.. TransferSyntax.Uncompressed]);

    private static readonly Gen<Element> Leaf = Gen.OneOf(
        Gen.OneOfConst(Declarations).Select(terms => Element.FromText(Tags.SpecificCharacterSet, Vr.CS, terms)),
        Text.Select(text => Element.FromText(Tags.OtherPatientNames, Vr.PN, text)),
        Text.Select(text => Element.FromText(Tags.TextValue, Vr.UT, text)),
        Binary(Tags.Rows, 2), Binary(Tags.FrameIncrementPointer, 4), Binary(Tags.DiffusionBValue, 8), Binary(Tags.PixelData, 2),
        Binary(Tags.FloatPixelData, 4), Binary(new Tag(0x0029, 0x1001), 2));

    private static readonly Gen<DataSet> Data = DataSets(3);

    [Test]
    public void What_is_written_is_read_back_in_pieces_of_any_size() => Check(Gen.Select(Data, Syntax, Gen.Int[1, 40]), (sample) =>
    {
        (DataSet dataSet, TransferSyntax syntax, int piece) = sample;
        using var scanner = new DataSetScanner(syntax, dataSet.Select(element => element.Tag).ToHashSet());
        foreach (byte[] chunk in DataSetWriter.ToBytes(dataSet, syntax).Chunk(piece))
        {
            scanner.Feed(chunk);
        }

        Assert.That(Content(scanner.Complete()), Is.EqualTo(Content(dataSet)));
        Assert.That(scanner.Warnings, Is.Empty);
    });

    [Test]
    public void Damaged_bytes_get_one_verdict_however_they_are_cut_and_what_is_accepted_can_be_written()
    {
        var verdicts = new List<bool>();
        Check(Gen.Select(Data, Syntax, Gen.Select(Gen.UShort, Gen.Byte).Array[1, 4], Gen.Int[1, 40]), sample =>
        {
            (DataSet dataSet, TransferSyntax syntax, (ushort At, byte Value)[] damage, int piece) = sample;
            byte[] bytes = DataSetWriter.ToBytes(dataSet.Clone().Set(Tags.PatientID, "ID"), syntax);
            foreach ((ushort at, byte value) in damage)
            {
                bytes[at % bytes.Length] = value;
            }

            bool isAccepted = Accepts(() => DataSetReader.Read(bytes, syntax));
            verdicts.Add(isAccepted);

            Assert.That(Accepts(() => ScanInPieces(bytes, syntax, piece)), Is.EqualTo(isAccepted));
            if (isAccepted)
            {
                DataSet read = DataSetReader.Read(bytes, syntax);
                var any = TransferSyntax.FromUid(Uids.RLELossless);
                Assert.That(Accepts(() => DataSetReader.Read(DataSetWriter.ToBytes(read, any), any)));
                Assert.That(DicomJson.ToJson(read), Does.StartWith("{"));
            }
        });

        Assert.That(verdicts.Count(isAccepted => isAccepted), Is.InRange(Cases / 10, Cases * 9 / 10), "Both verdicts must be common.");
    }

    [Test]
    public void A_set_encodes_exactly_the_texts_that_it_has_the_letters_for_and_they_decode_to_themselves() =>
        Check(Gen.Select(Gen.OneOfConst(Declarations), Text, Gen.OneOfConst(Vr.PN, Vr.LO, Vr.LT)), sample =>
        {
            (string terms, string text, Vr vr) = sample;
            CharacterSet set = CharacterSet.Declared(terms, CharacterSet.Default);
            string held = string.Concat(text.Where(letter => char.IsAscii(letter) || Repertoires[terms].Contains(letter)));

            Assert.That(set.TryEncode(text, vr, out _), Is.EqualTo(text == held), $"'{text}' in {terms}");
            Assert.That(set.TryEncode(held, vr, out byte[] bytes), $"'{held}' in {terms}");
            Assert.That(set.Decode(bytes, vr), Is.EqualTo(held));
        });

    [Test]
    public void Any_bytes_decode_to_no_more_characters_than_bytes() => Check(
        Gen.Select(Gen.OneOfConst(Declarations), Gen.OneOf(Gen.Byte, Gen.OneOfConst("\e\e$()-BDCAIJ"u8.ToArray())).Array[0, 30]),
        sample => Assert.That(
            CharacterSet.Declared(sample.Item1, CharacterSet.Default).Decode(sample.Item2, Vr.PN), Has.Length.AtMost(sample.Item2.Length)));

    [Test]
    public void JSON_is_read_back_with_every_attribute_and_then_gives_the_same_JSON() => Check(Data, dataSet =>
    {
        DataSet read = DicomJson.Parse(DicomJson.ToJson(dataSet)).Single();
        string once = DicomJson.ToJson(read);

        Assert.That(Outline(read), Is.EqualTo(Outline(dataSet)));
        Assert.That(DicomJson.ToJson(DicomJson.Parse(once).Single()), Is.EqualTo(once));
    });

    private static void ScanInPieces(byte[] bytes, TransferSyntax syntax, int piece)
    {
        using var scanner = new DataSetScanner(syntax, new HashSet<Tag> { Tags.ContentSequence });
        foreach (byte[] chunk in bytes.Chunk(piece))
        {
            scanner.Feed(chunk);
        }

        scanner.Complete();
    }

    /// <summary>Every attribute in its place, with its value if JSON keeps that exactly: it trims names, and has only one NaN.</summary>
    private static string Outline(DataSet dataSet) => string.Join('\n', dataSet.Select(element =>
    {
        string value = element.Vr is Vr.PN or Vr.FD or Vr.CS ? "" : element.GetString();
        return $"{element} {value} [{string.Join(',', element.Items.Select(Outline))}]";
    }));

    // CsCheck's own seed fixes only the first case of a run.
    private static void Check<T>(Gen<T> generator, Action<T> property)
    {
        var random = new PCG(1, 20240101);
        for (int i = 0; i < Cases; i++)
        {
            property(generator.Generate(random, null, out _));
        }
    }

    private static bool Accepts(Action read)
    {
        try
        {
            read();
            return true;
        }
        catch (DicomFormatException)
        {
            return false;
        }
    }

    private static Gen<Element> Binary(Tag tag, int size) =>
        Gen.Int[0, 4].SelectMany(count => Gen.Byte.Array[count * size]).Select(bytes => new Element(tag, TagRegistry.VrOf(tag), bytes));

    private static Gen<DataSet> DataSets(int depth) =>
        (depth == 0 ? Leaf : Gen.Frequency(
            (5, Leaf), (1, DataSets(depth - 1).Array[0, 2].Select(items => new Element(Tags.ContentSequence, items)))))
        .Array[0, 7].Select(elements => elements.Aggregate(new DataSet(), (dataSet, element) => dataSet.Set(element)));

    private static string Content(DataSet dataSet) =>
        string.Join('\n', dataSet.Where(element => element.Tag != Tags.SpecificCharacterSet).Select(element =>
        $"{element} {(element.Vr.IsText() ? element.GetString() : Convert.ToHexString(element.Bytes.Span))} " +
        $"{string.Join(',', element.Items.Select(Content))}"));
}
