using System.Text;
using MiniPacs.Tls;

namespace MiniPacs.Pacs.Tests;

public sealed class DeviceListTests
{
    private const string Header = "name,aet,host,port,tls,profile,format\n";
    private const string Clean = "name,aet,host,port,tls\nRöntgen 1,CR1,192.0.2.7,104,no\nCT,CT1,ct.example.org,,yes\n";

    private static IEnumerable<TestCaseData> SavedForms()
    {
        Encoding western = CodePagesEncodingProvider.Instance.GetEncoding(1252)!;
        yield return Form("UTF-8 with a mark", "\ufeff" + Clean);
        yield return Form("UTF-16 with tabs", "\ufeff" + Clean.Replace(',', '\t').Replace("\n", "\r\n"), Encoding.Unicode);
        yield return Form("UTF-16 without a mark", Clean, Encoding.BigEndianUnicode);
        yield return Form("Windows-1252 with semicolons", Clean.Replace(',', ';'), western);
        yield return Form("carriage returns, and none at the end", Clean.Replace('\n', '\r').TrimEnd());
        yield return Form("a declared separator", "sep=^\n" + Clean.Replace(',', '^'));
        yield return Form("a title with commas", "\nDevices, by name, 2026\n;;;;\n\n" + Clean.Replace(',', ';') + ";;;;\n\n");
        yield return Form("numbered rows", "#," + Clean.TrimEnd().Replace("\n", "\n#1,"));
        yield return Form("padding", Clean.Replace(",", "\u00a0, ").Replace("n 1", "n\u00a01"));
        yield return Form("padded quotes", Clean.Replace("CT,CT1", "\"CT\" , \"CT1\""));
        yield return Form(
            "other columns and spellings",
            "Room,TLS,AE Title,Notes,PORT,Host,Name\n" +
            "1,FALSE,CR1,\"old, \"\"slow\"\"\nand loud\",104.0,192.0.2.7,\"Röntgen\n1\"\n" +
            "Second floor\n" +
            "2,,CT1,a 24\" screen,,ct.example.org,CT\n");
    }

    [TestCaseSource(nameof(SavedForms))]
    public void A_list_is_read_as_spreadsheets_save_it(byte[] content)
    {
        Device[] expected =
        [
            new("Röntgen 1", "CR1") { Host = "192.0.2.7", Port = 104, UsesTls = false },
            new("CT", "CT1") { Host = "ct.example.org" },
        ];

        Assert.That(DeviceList.Parse(content, "devices.csv").Devices.Select(device => device with { Row = 0 }), Is.EqualTo(expected));
    }

    [Test]
    public void A_row_that_begins_with_a_number_sign_is_a_device_like_any_other()
    {
        DeviceList list = Parse("# Our devices\n" + Header + "#1 CT,CT1,ct\nMR,MR1,mr\n");

        Assert.That(list.Devices.Select(device => (device.Row, device.Name)), Is.EqualTo(new[] { (3, "#1 CT"), (4, "MR") }));
    }

    [Test]
    public void The_optional_cells_are_read_in_any_letter_case()
    {
        Device device = Parse(Header + "US,US1,[::1],\"11,112\",Ja,BCP195-ND,P12-Legacy").FindByTitle("US1 ")!;

        Assert.That(
            (device.Host, device.Port, device.UsesTls, device.Profile, device.Format),
            Is.EqualTo(("::1", 11112, true, TlsProfile.Find("bcp195-nd"), BundleFormat.LegacyPkcs12)));
    }

    [Test]
    public void All_mistakes_are_reported_by_the_row_that_a_spreadsheet_shows()
    {
        string list = "sep=,\n\nOur devices\n" + Header +
            "\"CT\n1\",CT1,ct,104\n\n" +
            "ct 1,CT1,ct:104,0,maybe,tls13,jks\n" +
            ",SEVENTEEN_LETTERS,,104\n" +
            "../MR,,010.0.0.1,4.000\n" +
            "US, room 2,US1,us,104,yes,,pem\n";

        string[] expected =
        [
            "row 6: The name 'ct 1' would share a folder with 'CT 1' in row 4", "row 6: The AE title 'CT1' is also in row 4",
            "row 6: The host 'ct:104'", "row 6: The port '0'", "row 6: The column tls has 'maybe'", "row 6: The profile 'tls13'",
            "row 6: The format 'jks'", "row 7: The name is empty", "row 7: The AE title 'SEVENTEEN_LETTERS'", "row 7: It has a port but no",
            "row 8: The name '../MR' looks like a path", "row 8: The AE title is empty", "row 8: The host", "row 8: The port '4.000'",
            "row 9: It has more cells",
        ];
        IReadOnlyList<string> mistakes = Refusal(list).Mistakes;
        Assert.That(mistakes.Zip(expected, (mistake, start) => mistake[..start.Length]), Is.EqualTo(expected));
    }

    [TestCase("", "no header")]
    [TestCase("CT,CT1,ct,104\n", "no header")]
    [TestCase(Header, "no devices")]
    [TestCase("name;host;port\nCT;ct;104", "row 1: The header has no column 'aet'")]
    [TestCase("name,aet,host,AE Title\nCT,CT1,ct,CT2", "row 1: The header has the column 'aet' 2 times")]
    [TestCase("PK\u0003\u0004", "save it as CSV")]
    [TestCase(Header + "CT,CT1,ct\n\"MR,MR1,mr\nUS,US1,us\n", "row 3: A cell begins with a quotation mark")]
    [TestCase(Header + "CT,CT1,ct\n\"MR,MR1,mr\n\"US\",US1,us\n", "row 3: A cell begins with a quotation mark")]
    [TestCase(Header + "C\u001b[2JT,CT1,ct", @"'C\u001b[2JT' has a character that cannot be printed")]
    [TestCase(Header + "A/B,CT1,ct\nA:B,CT2,ct", "would share a folder")]
    [TestCase(Header + "C:\\CT,CT1,ct", "looks like a path")]
    [TestCase(Header + "CT,CT1,*.example.org", "neither a host name")]
    public void A_file_that_is_no_list_is_refused_with_the_cause(string list, string cause) =>
        Assert.That(Refusal(list).Message, Does.Contain(cause));

    [TestCase("Röntgen 1", "Röntgen 1")]
    [TestCase("PET/CT \"2\"", "PET_CT _2_")]
    [TestCase("..\\..\\x", "_._.._x")]
    [TestCase("-rf Inc.", "_rf Inc_")]
    [TestCase("com1", "_com1")]
    [TestCase("NUL.old", "_NUL.old")]
    [TestCase("CaCert", "_CaCert")]
    public void A_name_becomes_one_folder_on_any_system(string name, string fileName) =>
        Assert.That(new Device(name, "CT1").FileName, Is.EqualTo(fileName));

    [Test]
    public void A_name_in_a_guessed_code_page_gets_a_warning()
    {
        Assert.That(DeviceList.Parse(Encoding.Latin1.GetBytes(Clean), "devices.csv").Warning, Does.Contain("row 2 is not 'Röntgen 1'"));
        Assert.That(Parse(Clean).Warning, Is.Null);
    }

    private static TestCaseData Form(string form, string text, Encoding? encoding = null) =>
        new TestCaseData((encoding ?? Encoding.UTF8).GetBytes(text)).SetArgDisplayNames(form);

    private static DeviceList Parse(string text) => DeviceList.Parse(Encoding.UTF8.GetBytes(text), "devices.csv");

    private static DeviceListException Refusal(string text) => Assert.Throws<DeviceListException>(() => Parse(text))!;
}
