using System.Text;
using static MiniPacs.Dicom.Tests.Bytes;

namespace MiniPacs.Dicom.Tests;

[Parallelizable]
public class CharacterSetTests
{
    // The text of PS3.5 J.2 and J.4, and the bytes of its parts in ASCII.
    private const string ChineseLines = "The first line includes中文.\r\nThe second line includes中文, too.\r\nThe third line.\r\n";
    private const string FirstLine = "546865 20 6669727374 20 6C696E65 20 696E636C75646573";
    private const string SecondLine = "546865 20 7365636F6E64 20 6C696E65 20 696E636C75646573";
    private const string RestOfLines = "2C 20 746F6F 2E 0D0A 546865 20 7468697264 20 6C696E65 2E 0D0A";

    /// <summary>Each set of PS3.3 C.12.1.1.2, with its name in iconv and the escape sequence that designates it.</summary>
    [TestCase("ISO_IR 100", "ISO-8859-1", "-A", "Übung")]
    [TestCase("ISO_IR 101", "ISO-8859-2", "-B", "Šťastný")]
    [TestCase("ISO_IR 109", "ISO-8859-3", "-C", "Ħaġa")]
    [TestCase("ISO_IR 110", "ISO-8859-4", "-D", "Ķēde")]
    [TestCase("ISO_IR 144", "ISO-8859-5", "-L", "Проверка")]
    [TestCase("ISO_IR 127", "ISO-8859-6", "-G", "اختبار")]
    [TestCase("ISO_IR 126", "ISO-8859-7", "-F", "Δοκιμή")]
    [TestCase("ISO_IR 138", "ISO-8859-8", "-H", "בדיקה")]
    [TestCase("ISO_IR 148", "ISO-8859-9", "-M", "İşğı")]
    [TestCase("ISO_IR 203", "ISO-8859-15", "-b", "Œuvre€")]
    [TestCase("ISO_IR 13", "SHIFT_JIS", ")I", "ﾃｽﾄ")]
    [TestCase("ISO_IR 166", "TIS-620", "-T", "ทดสอบ")]
    [TestCase("ISO_IR 192", "UTF-8", null, "試験𠮷")]
    [TestCase("GB18030", "GB18030", null, "测试乗𠀀")]
    [TestCase("GBK", "GBK", null, "测试乗")]
    [TestCase(@"\ISO 2022 IR 87", "ISO-2022-JP", null, "試験本")]
    [TestCase(@"\ISO 2022 IR 87\ISO 2022 IR 159", "ISO-2022-JP-2", null, "森鷗外")]
    [TestCase(@"\ISO 2022 IR 149", "EUC-KR", "$)C", "시험")]
    [TestCase(@"\ISO 2022 IR 58", "GB2312", "$)A", "测试")]
    [Peer]
    public async Task Every_set_agrees_with_iconv_in_both_directions(string terms, string iconvName, string? escape, string text)
    {
        using var temp = new TempFolder();
        await Tool.SucceedAsync("iconv", "-f", "UTF-8", "-t", iconvName, "-o", temp["out"], temp.Write("in", text));
        byte[] plain = await File.ReadAllBytesAsync(temp["out"]);

        Check(terms, terms[0] == '\\' && escape is not null ? Designated() : plain);
        if (escape is not null && terms[0] != '\\')
        {
            Check(terms.Replace("ISO_IR", "ISO 2022 IR", StringComparison.Ordinal), plain);
            Check(terms.Replace("ISO_IR", @"\ISO 2022 IR", StringComparison.Ordinal), Designated());
        }

        byte[] Designated() => [0x1B, .. Encoding.ASCII.GetBytes(escape), .. plain];

        void Check(string declaration, byte[] bytes)
        {
            Assert.That(CharacterSet.TryParse(declaration, out CharacterSet set));
            Assert.That((set.Name, set.Decode(bytes, Vr.LO)), Is.EqualTo((declaration, text)));
            Assert.That(set.TryEncode(text, Vr.LO, out byte[] ours));
            Assert.That(ours, Is.EqualTo(bytes));
        }
    }

    /// <summary>The names of PS3.5 H.3.1, H.3.2, I.2, J.1, J.3 and K.2, with the bytes that the standard lists for them.</summary>
    [TestCase(@"\ISO 2022 IR 87", "Yamada^Tarou=山田^太郎=やまだ^たろう",
        "59616D616461 5E 5461726F75 3D 1B2442 3B334544 1B2842 5E 1B2442 42404F3A 1B2842 3D"
        + "1B2442 2464245E2440 1B2842 5E 1B2442 243F246D2426 1B2842")]
    [TestCase(@"ISO 2022 IR 13\ISO 2022 IR 87", "ﾔﾏﾀﾞ^ﾀﾛｳ=山田^太郎=やまだ^たろう",
        "D4CFC0DE 5E C0DBB3 3D 1B2442 3B334544 1B284A 5E 1B2442 42404F3A 1B284A 3D"
        + "1B2442 2464245E2440 1B284A 5E 1B2442 243F246D2426 1B284A")]
    [TestCase(@"\ISO 2022 IR 149", "Hong^Gildong=洪^吉洞=홍^길동",
        "486F6E67 5E 47696C646F6E67 3D 1B242943 FBF3 5E 1B242943 D1CED4D7 3D 1B242943 C8AB 5E 1B242943 B1E6B5BF")]
    [TestCase("ISO_IR 192", "Wang^XiaoDong=王^小東=", "57616E67 5E 5869616F446F6E67 3D E78E8B 5E E5B08FE69DB1 3D 20")]
    [TestCase("GB18030", "Wang^XiaoDong=王^小东=", "57616E67 5E 5869616F446F6E67 3D CDF5 5E D0A1B6AB 3D")]
    [TestCase(@"\ISO 2022 IR 58", "Zhang^XiaoDong=张^小东=",
        "5A68616E67 5E 5869616F446F6E67 3D 1B242941 D5C5 5E 1B242941 D0A1B6AB 3D 20")]
    public void The_names_in_the_standard_are_decoded_and_encoded_byte_for_byte(string terms, string name, string hex)
    {
        byte[] bytes = FromHex(hex);
        DataSet made = new DataSet().Set(Tags.SpecificCharacterSet, terms).Set(Tags.PatientName, name);

        Assert.That(Read(Named(terms, bytes)).GetString(Tags.PatientName), Is.EqualTo(name));
        Assert.That(RoundTrip(made).GetBytes(Tags.PatientName).ToArray(), Is.EqualTo(bytes));
    }

    /// <summary>The long texts of PS3.5 J.2, J.4 and K.3, with the bytes that the standard lists for them.</summary>
    [TestCase("ISO_IR 192", ChineseLines, $"{FirstLine} E4B8ADE69687 2E 0D0A {SecondLine} E4B8ADE69687 {RestOfLines}")]
    [TestCase("GB18030", ChineseLines, $"{FirstLine} D6D0CEC4 2E 0D0A {SecondLine} D6D0CEC4 {RestOfLines}")]
    [TestCase(@"\ISO 2022 IR 58", "1.第一行文字。\r\n2.第二行文字。\r\n3.第三行文字。\r\n",
        "312E 1B242941 B5DAD2BBD0D0CEC4D7D6A1A3 0D0A 322E 1B242941 B5DAB6FED0D0CEC4D7D6A1A3 0D0A"
        + "332E 1B242941 B5DAC8FDD0D0CEC4D7D6A1A3 0D0A")]
    public void The_long_texts_in_the_standard_are_decoded_and_encoded_byte_for_byte(string terms, string text, string hex)
    {
        Assert.That(CharacterSet.TryParse(terms, out CharacterSet set));

        Assert.That(set.Decode(FromHex(hex), Vr.LT), Is.EqualTo(text));
        Assert.That(set.TryEncode(text, Vr.LT, out byte[] encoded));
        Assert.That(encoded, Is.EqualTo(FromHex(hex)));
    }

    /// <summary>PS3.5 I.3 designates the Korean set at the start of a line. We do so before its first letter, which is legal too.</summary>
    [Test]
    public void The_Korean_long_text_in_the_standard_is_decoded_and_each_line_is_encoded_with_its_own_escape()
    {
        const string Text = "The first line includes 한글.\r\nThe second line includes 한글, too.\r\nThe third line";
        const string Escape = "\e$)C";
        const string Hangul = "\u00C7\u00D1\u00B1\u00DB";
        string standard = $"{Escape}The first line includes {Hangul}.\r\n{Escape}The second line includes {Hangul}, too.\r\nThe third line";
        Assert.That(CharacterSet.TryParse(@"\ISO 2022 IR 149", out CharacterSet set));

        Assert.That(set.Decode(Encoding.Latin1.GetBytes(standard), Vr.LT), Is.EqualTo(Text));
        Assert.That(set.TryEncode(Text, Vr.LT, out byte[] encoded));
        Assert.That(Encoding.Latin1.GetString(encoded), Is.EqualTo(Text.Replace("한글", Escape + Hangul, StringComparison.Ordinal)));
    }

    [TestCase("GBK", "乗")]
    [TestCase(@"\ISO 2022 IR 87", "本")]
    public void A_backslash_byte_inside_a_character_does_not_split_the_value(string terms, string character)
    {
        DataSet read = RoundTrip(new DataSet().Set(Tags.SpecificCharacterSet, terms).Set(Tags.OtherPatientNames, [character, "B"]));

        Assert.That(read.GetBytes(Tags.OtherPatientNames).Span.Count((byte)'\\'), Is.EqualTo(2));
        Assert.That(read.GetStrings(Tags.OtherPatientNames), Is.EqualTo(new[] { character, "B" }));
    }

    [Test]
    public void A_delimiter_returns_to_the_first_set()
    {
        Assert.That(CharacterSet.TryParse(@"ISO 2022 IR 100\ISO 2022 IR 126", out CharacterSet set));
        byte[] bytes = [0x1B, (byte)'-', (byte)'F', 0xC4, (byte)'^', 0xC4];

        Assert.That((set.Decode(bytes, Vr.PN), set.Decode(bytes, Vr.LO)), Is.EqualTo(("Δ^Ä", "Δ^Δ")));
    }

    [Test]
    public void Text_that_the_declared_set_lacks_turns_the_whole_data_set_into_UTF8()
    {
        DataSet latin = Read([.. Explicit(Tags.SpecificCharacterSet, "CS", "ISO_IR 100"), .. Explicit(Tags.PatientName, "PN", "Prüf")]);
        latin.SetItems(Tags.RequestAttributesSequence, new DataSet().Set(Tags.RequestedProcedureDescription, "Δοκιμή"));

        DataSet read = RoundTrip(latin);

        Assert.That(read.GetString(Tags.SpecificCharacterSet), Is.EqualTo("ISO_IR 192"));
        Assert.That(read.GetBytes(Tags.PatientName).ToArray(), Is.EqualTo("Prüf "u8.ToArray()));
        Assert.That(read.GetItem(Tags.RequestAttributesSequence).GetString(Tags.RequestedProcedureDescription), Is.EqualTo("Δοκιμή"));
    }

    [TestCase(null, "", "ISO_IR 100", "¿ÀÞ", "Ã¿Ã")]
    [TestCase("ISO_IR 144", "", "ISO_IR 144", "ПРо", "УПУ")]
    [TestCase("iso-8859-5", "NO SUCH SET ", "ISO_IR 144", "ПРо", "УПУ")]
    [TestCase(null, "ISO IR 144", "ISO_IR 144", "ПРо", "УПУ")]
    public void Text_under_no_legal_declaration_keeps_its_bytes_and_gains_one(
        string? fallback, string declared, string legal, string first, string second)
    {
        byte[] text = [.. Explicit(Tags.PatientName, "PN", "¿ÀÞ "), .. Explicit(Tags.PatientID, "LO", "Ã¿Ã ")];
        byte[] bytes = [.. Explicit(Tags.SpecificCharacterSet, "CS", declared), .. text];
        List<string> warnings = [];

        DataSet read = DataSetReader.Read(bytes, TransferSyntax.ExplicitLittle, ReadOptions.WithFallback(fallback), warnings.Add);

        Assert.That((read.GetString(Tags.PatientName), read.GetString(Tags.PatientID)), Is.EqualTo((first, second)));
        Assert.That(
            DataSetWriter.ToBytes(read, TransferSyntax.ExplicitLittle),
            Is.EqualTo((byte[])[.. Explicit(Tags.SpecificCharacterSet, "CS", legal), .. text]));
        Assert.That(warnings, Has.One.Items.And.One.Contains(legal == "ISO_IR 100" ? "a guess" : $"read as {legal}"));
    }

    /// <summary>In Shift_JIS and Big5, the second bytes of these characters are a backslash and a caret.</summary>
    [TestCase("windows-1251", "CP1251", "Пробный^Ёж")]
    [TestCase("CP 1250", "CP1250", "Šťastný^Źdźbło")]
    [TestCase("1252", "CP1252", "Œuvre^Šárka")]
    [TestCase("Win1256", "CP1256", "اختبار")]
    [TestCase("windows-874", "CP874", "ทดสอบ")]
    [TestCase("IBM866", "CP866", "Пробный")]
    [TestCase("koi8-r", "KOI8-R", "Пробный")]
    [TestCase("Shift_JIS", "CP932", "能表^タ十")]
    [TestCase("sjis", "CP932", "ﾃｽﾄ^ソ")]
    [TestCase("EUC-JP", "EUC-JP", "試験^本")]
    [TestCase("Big5", "BIG5", "許功^英蓋")]
    [TestCase("euc-kr", "CP949", "시험^똠")]
    [TestCase("ISO-8859-13", "ISO-8859-13", "Ķēde^Ų")]
    [Peer]
    public async Task A_code_page_is_read_as_iconv_writes_it_and_is_sent_as_UTF8(string name, string iconvName, string text)
    {
        using var temp = new TempFolder();
        await Tool.SucceedAsync("iconv", "-f", "UTF-8", "-t", iconvName, "-o", temp["out"], temp.Write("in", text));
        byte[] bytes = await File.ReadAllBytesAsync(temp["out"]);

        DicomFile undeclared = DicomFile.Open(temp.Write("a", Named(null, bytes)), ReadOptions.WithFallback(name));
        DicomFile declared = DicomFile.Open(temp.Write("b", Named(name, bytes)));

        foreach (DicomFile file in new[] { undeclared, declared })
        {
            Assert.That(file.ReadDataSet().GetStrings(Tags.PatientName), Is.EqualTo(new[] { text }));
            Assert.That(await SentAsync(file), Is.EqualTo(Named("ISO_IR 192", Encoding.UTF8.GetBytes(text))));
            Assert.That(file.RepairWarning, Does.Contain("Text is read as"));
        }
    }

    [Test]
    public async Task Undeclared_text_is_found_at_any_depth_unless_its_own_item_declares_a_set([Values] bool isExplicit)
    {
        using var temp = new TempFolder();
        TransferSyntax syntax = isExplicit ? TransferSyntax.ExplicitLittle : TransferSyntax.ImplicitLittle;
        DataSet Item() => new DataSet().SetBytes(Tags.CodeMeaning, Vr.LO, new byte[] { 0xBF, 0xC0 });
        DicomFile Open(params DataSet[] items) => DicomFile.Open(
            temp.Write($"{items.Length}", DataSetWriter.ToBytes(Read(Identity).SetItems(Tags.ProcedureCodeSequence, items), syntax)),
            ReadOptions.WithFallback("ISO_IR 144"));
        DataSet greek = Item().Set(Tags.SpecificCharacterSet, "ISO_IR 126");

        DataSet sent = Read(await SentAsync(Open(greek, Item()), TransferSyntax.ExplicitLittle));

        Assert.That((Open(greek).NeedsRepair, Open(greek, Item()).NeedsRepair), Is.EqualTo((false, true)));
        Assert.That(
            sent.GetItems(Tags.ProcedureCodeSequence).Select(item => item.GetString(Tags.CodeMeaning)), Is.EqualTo(new[] { "Ώΐ", "ПР" }));
    }

    [Test]
    public async Task A_file_is_not_given_a_declaration_that_is_only_a_guess([Values(null, "NO SUCH SET")] string? terms)
    {
        using var temp = new TempFolder();
        byte[] bytes = Named(terms, [0xCF, 0xF0]);

        DicomFile file = DicomFile.Open(temp.Write("a", bytes));
        DataSet converted = DataSetReader.Read(await SentAsync(file, TransferSyntax.ImplicitLittle), TransferSyntax.ImplicitLittle);

        Assert.That(await SentAsync(file), Is.EqualTo(bytes));
        Assert.That(converted.GetString(Tags.SpecificCharacterSet), Is.EqualTo(terms));
        Assert.That(converted.GetBytes(Tags.PatientName).ToArray(), Is.EqualTo(new byte[] { 0xCF, 0xF0 }));
        Assert.That(file.Warnings, Has.One.Contains("--fallback-charset"));
    }

    [Test]
    public void Undeclared_escape_sequences_are_followed_and_sent_as_UTF8()
    {
        DataSet sent = RoundTrip(Read(Named(null, "\e$B;3ED\e(B"u8.ToArray())));

        Assert.That((sent.GetString(Tags.SpecificCharacterSet), sent.GetString(Tags.PatientName)), Is.EqualTo(("ISO_IR 192", "山田")));
    }

    [Test]
    public void Undeclared_UTF8_is_recognised() =>
        Assert.That(Read(Explicit(Tags.PatientName, "PN", "PrÃ¼")).GetString(Tags.PatientName), Is.EqualTo("Prü"));

    [TestCase("ISO IR 100", "ISO_IR 100")]
    [TestCase("iso_ir100", "ISO_IR 100")]
    [TestCase("ISO_2022_IR_6\\ISO_2022_IR_87", @"ISO 2022 IR 6\ISO 2022 IR 87")]
    [TestCase("utf-8", "ISO_IR 192")]
    [TestCase("ISO_IR 6", "")]
    [TestCase("cp936", "GBK")]
    [TestCase("TIS-620", "ISO_IR 166")]
    [TestCase("iso-2022-jp", @"\ISO 2022 IR 87")]
    [TestCase("ISO_IR 999", null)]
    [TestCase("UTF-16", null)]
    [TestCase("IBM037", null)]
    public void Misspelt_terms_are_understood(string terms, string? expected) =>
        Assert.That(CharacterSet.TryParse(terms, out CharacterSet set) ? set.Name : null, Is.EqualTo(expected));

    private static byte[] FromHex(string hex) => Convert.FromHexString(hex.Replace(" ", "", StringComparison.Ordinal));

    private static byte[] Named(string? terms, byte[] name)
    {
        static string Even(string text) => text.PadRight(text.Length + (text.Length % 2));

        byte[] declaration = terms is null ? [] : Explicit(Tags.SpecificCharacterSet, "CS", Even(terms));
        return [.. declaration, .. Identity, .. Explicit(Tags.PatientName, "PN", Even(Encoding.Latin1.GetString(name)))];
    }

    private static DataSet RoundTrip(DataSet dataSet) => Read(DataSetWriter.ToBytes(dataSet, TransferSyntax.ExplicitLittle));
}
