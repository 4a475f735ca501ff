using System.IO.Compression;
using Microsoft.Playwright;
using MiniPacs.Dicom;
using Sdcb.SimdCodecs.Png;
using static Microsoft.Playwright.Assertions;

namespace MiniPacs.Cli.Tests.Page;

/// <summary>Our own page, on a server with TLS.</summary>
[Parallelizable(ParallelScope.Self)]
[Peer]
public sealed class PageTests : BrowserTests
{
    private const string Markup = "<img src=x onerror=alert(1)>";

    [OneTimeSetUp]
    public Task StartAsync() => StartAsync([.. TestCertificates.Shared.ServerFlags], "--disable-gpu");

    [TestCase("#/devices", "No device has called yet", "--devices FILE")]
    [TestCase("#/outbox", "Nothing is waiting", "--forward AET")]
    [Order(0)]
    public async Task Empty_views_of_a_site_name_the_flag_that_fills_them(string view, string heading, string flag)
    {
        await Page.GotoAsync(view);

        await Expect(Page.Locator(".message h2")).ToHaveTextAsync(heading);
        await Expect(Page.Locator(".message code")).ToHaveTextAsync(flag);
    }

    [Test]
    [Order(1)]
    public async Task Empty_archive_shows_a_command_that_fills_it_while_the_page_watches()
    {
        await Page.GotoAsync("#/studies");
        await Expect(Page.GetByRole(AriaRole.Heading, new() { Name = "The archive is empty" })).ToBeVisibleAsync();
        string line = await Page.Locator("code").First.InnerTextAsync();

        string[] args = [.. line.Split(' ').Skip(1).Select(word => word switch
        {
            "CLIENT.pem" => TestCertificates.Shared.ClientCert,
            "CLIENT.key" => TestCertificates.Shared.ClientKey,
            "CA.pem" => TestCertificates.Shared.CaCert,
            _ => word,
        })];
        ProcessResult sent = await Programs.DicomsendAsync(args);

        Assert.That(sent.ExitCode, Is.Zero, sent.ToString());
        await Expect(Page.Locator("a.study")).ToContainTextAsync("20 instances");
        await Expect(Page.Locator("a.study img")).ToHaveJSPropertyAsync("naturalWidth", 192);
    }

    [Test]
    public async Task Sent_study_is_shown_as_dcmj2pnm_draws_it_and_is_worked_by_keyboard()
    {
        await StoreAsync([.. Directory.GetFiles(Repo.SampleImages, "IM*").OrderDescending()]);
        await Page.GotoAsync("#/studies");
        await Expect(Page.GetByRole(AriaRole.Searchbox)).ToBeVisibleAsync();
        await Page.Keyboard.PressAsync("/");
        await Page.Keyboard.TypeAsync(DicomFile.Open(Repo.SampleImage(1)).ReadHeader().GetString(Tags.PatientID));
        await Expect(Page.Locator("a.study")).ToHaveCountAsync(1);
        await Page.Locator("a.study", new() { HasText = "9 instances" }).PressAsync("Enter");
        await Expect(Page.Locator(".screen")).ToContainTextAsync("1 / 9");
        await ExpectPictureAsync(1, "+Wi", "1");

        await Page.Locator(".screen").PressAsync("End");
        await Page.Keyboard.PressAsync("ArrowUp");
        await Expect(Page.Locator(".screen")).ToContainTextAsync("8 / 9");
        await Page.GetByLabel("Window preset").SelectOptionAsync("Bone");
        await ExpectPictureAsync(8, "+Ww", "400", "1800");

        await Page.Locator(".screen").PressAsync("Shift+ArrowDown");
        await Expect(Page.GetByLabel("Level")).ToHaveValueAsync("490");
        await Page.GetByLabel("Filter attributes").FillAsync("0020,0013");
        await Expect(Page.Locator(".attribute .value")).ToHaveTextAsync("8");

        using ZipArchive zip = await ZipFile.OpenReadAsync(await DownloadAsync("Study"));
        Assert.That(zip.Entries, Has.Count.EqualTo(9));
        Assert.That(DicomFile.Open(await DownloadAsync("Instance")).ReadHeader().GetInt(Tags.InstanceNumber), Is.EqualTo(8));
    }

    [Test]
    public async Task Colour_frames_scroll_by_wheel_and_what_cannot_be_drawn_says_why()
    {
        using var folder = new TempFolder();
        DataSet cine = Image("Cine^Colour").Set(Tags.Rows, 1).Set(Tags.Columns, 1).Set(Tags.NumberOfFrames, 2).Set(Tags.InstanceNumber, 1)
            .Set(Tags.SamplesPerPixel, 3).Set(Tags.PhotometricInterpretation, "RGB").Set(Tags.PixelRepresentation, 0)
            .Set(Tags.BitsAllocated, 8).Set(Tags.BitsStored, 8).Set(Tags.HighBit, 7)
                .SetBytes(Tags.PixelData, Vr.OB, new byte[] { 200, 0, 0, 10, 20, 30 });
        DataSet odd =
            cine.Clone().Set(Tags.SOPInstanceUID, Uid.New()).Set(Tags.InstanceNumber, 2).Set(Tags.PhotometricInterpretation, "HSV");
        await StoreAsync(await SaveAsync(folder, cine, odd));
        await Page.GotoAsync($"#/studies/{cine.GetString(Tags.StudyInstanceUID)}");
        await Expect(Page.Locator(".screen")).ToContainTextAsync("1 / 4");

        await Page.Locator(".screen").HoverAsync();
        await Page.Mouse.WheelAsync(0, 100);
        await Expect(Page.Locator(".screen")).ToContainTextAsync("2 / 4");
        Assert.That(await CanvasAsync(), Is.EqualTo(new[] { 10, 20, 30, 255 }));

        await Page.Mouse.WheelAsync(0, 100);
        await Expect(Page.Locator(".screen")).ToContainTextAsync("HSV");
        await Expect(Page.Locator("canvas")).ToBeHiddenAsync();
    }

    [Test]
    public async Task Open_study_takes_in_what_arrives_and_keeps_its_image_and_window()
    {
        using var folder = new TempFolder();
        DataSet first = Image("Live^Study").Set(Tags.InstanceNumber, 2).Set(Tags.SeriesNumber, 2);
        DataSet earlier = first.Clone().Set(Tags.SOPInstanceUID, Uid.New()).Set(Tags.InstanceNumber, 1);
        DataSet scout = first.Clone().Set(Tags.SOPInstanceUID, Uid.New()).Set(Tags.SeriesInstanceUID, Uid.New()).Set(Tags.SeriesNumber, 1);
        string[] files = await SaveAsync(folder, first, earlier, scout);
        await StoreAsync(files[..1]);
        await Page.GotoAsync($"#/studies/{first.GetString(Tags.StudyInstanceUID)}");
        await Expect(Page.Locator(".screen")).ToContainTextAsync("1 / 1");
        await Page.GetByLabel("Level").FillAsync("123");
        await Page.Locator("a.series").FocusAsync();

        await StoreAsync(files[1..]);

        await Expect(Page.Locator("a.series small")).ToHaveTextAsync(["CT · 1 instance", "CT · 2 instances"]);
        await Expect(Page.Locator(".screen")).ToContainTextAsync("2 / 2");
        await Expect(Page.GetByLabel("Level")).ToHaveValueAsync("123");
        await Page.Keyboard.PressAsync("ArrowUp");
        await Expect(Page.Locator(".screen")).ToContainTextAsync("1 / 1");
    }

    [Test]
    public async Task Failed_handshake_appears_live_with_its_step_cause_and_remedy()
    {
        await Page.GotoAsync("#/connections");
        await Expect(Page.Locator("h1")).ToBeVisibleAsync();
        TestCertificates stranger = TestCertificates.Stranger;

        await Tool.RunAsync(
            "echoscu", ["+tls", stranger.ClientKey, stranger.ClientCert, "+cf", TestCertificates.Shared.CaCert, .. Server.Address]);

        await Expect(Page.Locator(".diagnosis h3 code")).ToHaveTextAsync("unknown-issuer");
        await Expect(Page.Locator(".steps .stopped")).ToHaveTextAsync("Client certificate");
        await Expect(Page.Locator(".remedy")).ToContainTextAsync("--trust");
        await Expect(Page.Locator(".certificate").First).ToContainTextAsync("Issued by");
    }

    [Test]
    public async Task Offers_with_nothing_in_common_stand_side_by_side()
    {
        await Tool.RunAsync(
            "openssl", "s_client", "-connect", $"{Loopback.Host}:{Server.Port}", "-tls1_2", "-cipher", "ECDHE-RSA-AES128-SHA");

        await Page.GotoAsync("#/connections?outcome=failed");

        await Expect(Page.Locator(".diagnosis h3 code")).ToHaveTextAsync("no-common-cipher");
        await Expect(Page.Locator(".clash td").Nth(0)).ToContainTextAsync("TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA");
        await Expect(Page.Locator(".clash td").Nth(1)).ToContainTextAsync("TLS_AES_256_GCM_SHA384");
    }

    [Test]
    public async Task Markup_in_a_name_a_title_and_a_certificate_stays_text()
    {
        using var folder = new TempFolder();
        await Tool.SucceedAsync(
            "openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=<b>device",
            "-keyout", folder["key.pem"], "-out", folder["cert.pem"]);
        await Tool.RunAsync(
            "echoscu", ["+tls", folder["key.pem"], folder["cert.pem"], "+cf", TestCertificates.Shared.CaCert, .. Server.Address]);
        await Page.GotoAsync("#/connections");
        await Expect(Page.Locator(".certificate strong")).ToContainTextAsync("<b");

        await StoreAsync(
            ["-aet", "<b>AE</b>", .. await SaveAsync(folder, Image(Markup.Replace('=', ' ')).Set(Tags.StudyDescription, Markup))]);
        await Expect(Page.Locator(".detail .title h2")).ToContainTextAsync("<b>AE</b>");
        await Expect(Page.Locator(".contexts .agreed").First).ToContainTextAsync("Explicit VR Little Endian");
        await Expect(Page.Locator("main b")).ToHaveCountAsync(0);

        await Page.GetByText("See what arrived").ClickAsync();
        await Expect(Page.Locator("h1")).ToHaveTextAsync(Markup.Replace('=', ' '));
        await Expect(Page.Locator(".attribute", new() { HasText = "Study Description" })).ToContainTextAsync(Markup);
        await Page.GetByLabel("All studies").ClickAsync();
        await Expect(Page.Locator("a.study").First).ToContainTextAsync(Markup);
        await Expect(Page.Locator("img[src=x]")).ToHaveCountAsync(0);
    }

    [Test]
    public async Task Browser_is_told_to_refuse_inline_script_and_HTML_from_strings()
    {
        IResponse response = await Page.GotoAsync("");

        Assert.That(response.Headers["content-security-policy"], Does.StartWith("default-src 'none'").And.Not.Contain("unsafe"));
        Assert.That(
            () => Page.EvaluateAsync("document.body.innerHTML = '<b>x</b>'"), Throws.Exception.With.Message.Contains("TrustedHTML"));
        await Eventually.TrueAsync(() => Complaints.TryDequeue(out _));
    }

    [Test]
    public async Task Studies_come_in_pages_newest_first()
    {
        using var folder = new TempFolder();
        await StoreAsync(await SaveAsync(folder, [.. Enumerable.Range(1, 27).Select(number => Image($"Paged^Number{number}"))]));

        await Page.GotoAsync("#/studies?text=paged");

        await Expect(Page.Locator("a.study")).ToHaveCountAsync(25);
        await Expect(Page.Locator("a.study").First).ToContainTextAsync("Paged, Number27");
        await Page.GetByRole(AriaRole.Link, new() { Name = "Next" }).ClickAsync();
        await Expect(Page.Locator(".total")).ToHaveTextAsync("26 to 27 of 27 matches");
        await Expect(Page.Locator("a.study strong")).ToHaveTextAsync(["Paged, Number2", "Paged, Number1"]);
        await Page.GetByRole(AriaRole.Searchbox).FillAsync("Paged, Number13");
        await Expect(Page.Locator("a.study strong")).ToHaveTextAsync(["Paged, Number13"]);
        await Page.GetByLabel("Modality").FillAsync("us");
        await Expect(Page.GetByText("No study matches")).ToBeVisibleAsync();
    }

    [Test]
    public async Task List_shows_sender_and_arrival_and_sorts_by_a_heading_or_on_a_phone_by_a_menu()
    {
        using var folder = new TempFolder();
        await StoreAsync(["-aet", "CT2", .. await SaveAsync(folder, Image("Sorted^Bea").Set(Tags.StudyDate, "20010101"))]);
        await StoreAsync(["-aet", "CT3", .. await SaveAsync(folder, Image("Sorted^abe").Set(Tags.StudyDate, "20030101"))]);
        await StoreAsync(["-aet", "CT1", .. await SaveAsync(folder, Image("Sorted^Cy").Set(Tags.StudyDate, "20020101"))]);
        await Page.GotoAsync("#/studies?text=sorted");
        ILocator senders = Page.Locator("a.study .sender");
        await Expect(senders).ToHaveTextAsync(["CT1", "CT3", "CT2"]);
        await Expect(Page.Locator(".total")).ToHaveTextAsync("3 matches");
        string arrived = await Page.Locator("a.study time").First.GetAttributeAsync("datetime");
        string stored = (await Server.ListAsync("instances"))[^1]["receivedAt"].ToString();
        Assert.That(DateTimeOffset.Parse(arrived, null), Is.EqualTo(DateTimeOffset.Parse(stored, null)).Within(1).Seconds);

        (string Heading, string[] Senders)[] clicks =
        [
            ("Patient", ["CT3", "CT2", "CT1"]), ("Patient", ["CT1", "CT2", "CT3"]), ("Study date", ["CT3", "CT1", "CT2"]),
            ("Sender", ["CT1", "CT2", "CT3"]), ("Arrived", ["CT1", "CT3", "CT2"]), ("Arrived", ["CT2", "CT3", "CT1"]),
        ];
        foreach ((string heading, string[] expected) in clicks)
        {
            await Page.Locator(".columns a", new() { HasText = heading }).ClickAsync();
            await Expect(senders).ToHaveTextAsync(expected);
        }

        await Page.SetViewportSizeAsync(390, 700);
        await Page.GetByLabel("Order").SelectOptionAsync("-sender");
        await Expect(senders).ToHaveTextAsync(["CT3", "CT2", "CT1"]);
    }

    [Test]
    public async Task Patients_who_share_a_study_uid_each_open_with_their_own_images()
    {
        using var folder = new TempFolder();
        DataSet anna = Image("Sharing^Anna").Set(Tags.SeriesDescription, "Head");
        string uid = anna.GetString(Tags.StudyInstanceUID);
        await StoreAsync(await SaveAsync(folder, anna));
        await Page.GotoAsync($"#/studies/{uid}");
        await Expect(Page.Locator("h1")).ToHaveTextAsync("Sharing, Anna");

        await StoreAsync(await SaveAsync(folder, Image("Sharing^Bob").Set(Tags.StudyInstanceUID, uid).Set(Tags.SeriesDescription, "Knee")));

        await Expect(Page.Locator(".shared")).ToContainTextAsync("Sharing, Bob");
        await Expect(Page.Locator("a.series strong")).ToHaveTextAsync(["Head"]);
        await Page.GotoAsync($"#/studies/{uid}");
        await Expect(Page.Locator("h1")).ToContainTextAsync("2 patients share");
        await Page.Locator("a.study", new() { HasText = "Bob" }).ClickAsync();
        await Expect(Page.Locator("h1")).ToHaveTextAsync("Sharing, Bob");
        await Expect(Page.Locator("a.series strong")).ToHaveTextAsync(["Knee"]);
        using ZipArchive zip = await ZipFile.OpenReadAsync(await DownloadAsync("Study"));
        Assert.That(zip.Entries, Has.Count.EqualTo(1));
        Assert.That(zip.Entries[0].Name, Does.Not.Contain(anna.GetString(Tags.SOPInstanceUID)));
    }

    [Test]
    public async Task Report_is_text_and_a_pdf_is_a_download()
    {
        using var folder = new TempFolder();
        DataSet image = Image("Mixed^Series").Set(Tags.InstanceNumber, 1);
        DataSet finding = new DataSet().Set(Tags.ValueType, "TEXT").Set(Tags.TextValue, Markup)
            .SetItems(Tags.ConceptNameCodeSequence, Code("Finding"));
        DataSet report = WithoutPixels(image, Uids.BasicTextSRStorage, 2).Set(Tags.ValueType, "CONTAINER")
            .SetItems(Tags.ConceptNameCodeSequence, Code("Chest report")).SetItems(Tags.ContentSequence, finding);
        DataSet pdf = WithoutPixels(image, Uids.EncapsulatedPDFStorage, 3)
            .SetBytes(Tags.EncapsulatedDocument, Vr.OB, "%PDF-1.7"u8.ToArray());
        await StoreAsync(await SaveAsync(folder, image, report, pdf, WithoutPixels(image, Uids.RawDataStorage, 4)));
        await Page.GotoAsync($"#/studies/{image.GetString(Tags.StudyInstanceUID)}");
        await Expect(Page.Locator(".screen")).ToContainTextAsync("1 / 4");

        await Page.Locator(".screen").PressAsync("ArrowRight");
        await Expect(Page.Locator(".report h2")).ToHaveTextAsync("Chest report");
        await Expect(Page.Locator(".finding")).ToHaveTextAsync("Finding" + Markup);
        await Expect(Page.Locator(".screen")).ToBeHiddenAsync();

        await Page.Keyboard.PressAsync("ArrowRight");
        Assert.That(await File.ReadAllTextAsync(await DownloadAsync("Download PDF")), Is.EqualTo("%PDF-1.7"));
        await Page.GetByLabel("Image number").PressAsync("End");
        await Expect(Page.Locator(".sheet")).ToContainTextAsync("Raw Data");
    }

    [Test]
    public async Task Cause_of_a_failure_is_on_the_first_screen_of_a_phone()
    {
        await Page.SetViewportSizeAsync(360, 640);
        await Tool.RunAsync("echoscu", Server.Address);

        await Page.GotoAsync("#/connections?outcome=failed");

        await Expect(Page.Locator(".diagnosis h3 code")).ToHaveTextAsync("plain-to-tls");
        await Expect(Page.Locator(".diagnosis > p")).ToBeInViewportAsync(new() { Ratio = 1 });
        LocatorBoundingBoxResult cause = await Page.Locator(".diagnosis").BoundingBoxAsync();
        Assert.That(cause.Y, Is.LessThan((await Page.Locator(".steps").BoundingBoxAsync()).Y));
    }

    [TestCase("\u2069\u202Eid", "[U+2069][U+202E]id", TestName = "Override_in_a_patient_id_is_shown_and_reorders_nothing")]
    [TestCase("\u05D0\u05D1", "\u05D0\u05D1", TestName = "Hebrew_patient_id_keeps_its_place_before_a_number")]
    public async Task Peer_text_leaves_its_neighbours_alone(string id, string shown)
    {
        using var folder = new TempFolder();
        DataSet image = Image("Direction^Test").Set(Tags.PatientID, id).Set(Tags.StudyDescription, "12 views");
        await StoreAsync(await SaveAsync(folder, image));

        await Page.GotoAsync($"#/studies/{image.GetString(Tags.StudyInstanceUID)}");

        ILocator line = Page.Locator(".workspace .title p").First;
        await Expect(line).ToContainTextAsync($"{shown} · 12 views");
        double[] places = [await LeftOfAsync(line, shown), await LeftOfAsync(line, "12"), await LeftOfAsync(line, "views")];
        Assert.That(places, Is.Ordered);
    }

    [Test]
    public async Task Hebrew_words_in_a_sentence_of_the_server_do_not_swap_with_the_number_after_them()
    {
        await Page.GotoAsync("#/certificates");
        await Expect(Page.Locator(".certificate").First).ToBeVisibleAsync();

        await Page.EvaluateAsync(
            "async message => document.body.append((await import('./page/assets/components.js')).problem({ message }))",
            "Issued to CN=\u05D0 \u05D1: 12 days are left.");

        ILocator sentence = Page.Locator("body > .notice");
        Assert.That(await LeftOfAsync(sentence, "\u05D0"), Is.LessThan(await LeftOfAsync(sentence, "12")));
    }

    [Test]
    public async Task Deleted_study_leaves_its_open_page_and_shows_in_the_journal()
    {
        using var folder = new TempFolder();
        DataSet image = Image("Deleted^Soon");
        string uid = image.GetString(Tags.StudyInstanceUID);
        await StoreAsync(await SaveAsync(folder, image));
        await Page.GotoAsync($"#/studies/{uid}");
        await Expect(Page.Locator(".screen")).ToContainTextAsync("1 / 1");
        await Expect(Page.Locator(".attribute").First).ToBeVisibleAsync();
        await Expect(Page.Locator(".series img")).Not.ToHaveJSPropertyAsync("naturalWidth", 0);

        ProcessResult deleted = await Programs.MinipacsAsync("delete", "--store", Server.Store, "--yes", uid);

        Assert.That(deleted.ExitCode, Is.Zero, deleted.ToString());
        await Expect(Page.Locator(".notice")).ToContainTextAsync("no such study");
        await Page.GotoAsync("#/connections?outcome=deleted");
        await Expect(Page.Locator(".detail .title .tag")).ToHaveTextAsync("Deleted");
        await Expect(Page.Locator(".detail .notice")).ToContainTextAsync(uid);
    }

    [Test]
    public async Task Certificates_show_identity_trust_and_days_left_but_no_key()
    {
        IResponse data = await Page.RunAndWaitForResponseAsync(() => Page.GotoAsync("#/certificates"), "**/data/certificates");

        await Expect(Page.Locator(".certificate").First)
            .ToContainTextAsync(Pki.Certificate.LoadAll(TestCertificates.Shared.ServerCert)[0].Fingerprint);
        await Expect(Page.Locator(".certificate .tag").First).ToContainTextAsync("left");
        await Expect(Page.Locator(".certificate", new() { HasText = "Authority · " })).ToHaveCountAsync(1);
        Assert.That(await data.TextAsync(), Does.Contain("BEGIN CERTIFICATE").And.Not.Contain("PRIVATE"));
    }

    [Test]
    public async Task Theme_follows_the_system_until_it_is_switched()
    {
        await Page.EmulateMediaAsync(new() { ColorScheme = ColorScheme.Dark });
        await Page.GotoAsync("#/certificates");
        await Expect(Page.Locator(".bar")).Not.ToHaveCSSAsync("background-color", "rgb(255, 255, 255)");

        await Page.GetByLabel("Switch to the light theme").PressAsync("Enter");
        await Page.ReloadAsync();

        await Expect(Page.Locator(".bar")).ToHaveCSSAsync("background-color", "rgb(255, 255, 255)");
    }

    private static DataSet Code(string meaning) => new DataSet().Set(Tags.CodeValue, "1").Set(Tags.CodeMeaning, meaning);

    private static DataSet WithoutPixels(DataSet image, string sopClass, int number)
    {
        DataSet other = image.Clone().Set(Tags.SOPClassUID, sopClass).Set(Tags.SOPInstanceUID, Uid.New()).Set(Tags.InstanceNumber, number);
        Array.ForEach([Tags.PixelData, Tags.Rows, Tags.Columns], tag => other.Remove(tag));
        return other;
    }

    /// <summary>Where on the screen the first occurrence of a text within an element begins.</summary>
    private static Task<double> LeftOfAsync(ILocator element, string text) => element.EvaluateAsync<double>(
        """
        (element, text) => {
          const nodes = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
          while (nodes.nextNode() && !nodes.currentNode.data.includes(text));
          const range = new Range();
          range.setStart(nodes.currentNode, nodes.currentNode.data.indexOf(text));
          range.setEnd(nodes.currentNode, range.startOffset + text.length);
          return range.getBoundingClientRect().left;
        }
        """,
        text);

    private Task<ProcessResult> StoreAsync(string[] args) =>
        Tool.SucceedAsync("storescu", [.. TestCertificates.Shared.DcmtkClientFlags, "-R", .. Server.Address, .. args]);

    private async Task<string> DownloadAsync(string label) =>
        await (await Page.RunAndWaitForDownloadAsync(
            () => Page.GetByRole(AriaRole.Link, new() { Name = label, Exact = true }).ClickAsync())).PathAsync();

    private async Task<byte[]> CanvasAsync() => Convert.FromBase64String(await Page.Locator("canvas").EvaluateAsync<string>(
        "canvas => btoa(Array.from(canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data, " +
        "b => String.fromCharCode(b)).join(''))"));

    private async Task ExpectPictureAsync(int sample, params string[] window)
    {
        using var folder = new TempFolder();
        await Tool.SucceedAsync("dcmj2pnm", ["+on", .. window, Repo.SampleImage(sample), folder["expected.png"]]);
        Assert.That(await CanvasAsync(), Is.EqualTo(PngReader.Decode(File.ReadAllBytes(folder["expected.png"])).ToRgba8()).Within(1));
    }
}
