using Microsoft.Playwright;
using MiniPacs.Dicom;
using Sdcb.SimdCodecs.Png;
using static Microsoft.Playwright.Assertions;

namespace MiniPacs.Cli.Tests.Page;

/// <summary>npm's build of OHIF, as <c>serve --viewer</c> serves it.</summary>
[Parallelizable(ParallelScope.Self)]
[Peer]
public sealed class OhifTests : BrowserTests
{
    private const int Side = 64;
    private const string Viewport = ".cornerstone-viewport-element";

    [OneTimeSetUp]
    public async Task StartAsync() => await StartAsync(["--viewer", await OhifBuild.InstallAsync()], "--enable-unsafe-swiftshader");

    /// <summary>If the viewport comes late, OHIF puts its tour in the middle of the window, where it covers the image.</summary>
    [SetUp]
    public Task SkipTourAsync() =>
        Page.Context.AddInitScriptAsync("if (location.host) localStorage.setItem('shownTours', JSON.stringify(['basicViewerTour']))");

    [Test]
    [Order(1)]
    public async Task List_has_the_newest_study_first_and_survives_odd_ones()
    {
        DataSet[] studies =
        [
            Flat("Listed^Old", 0).Set(Tags.StudyDate, "20010101"),
            Flat("Listed^New", 0).Set(Tags.StudyDate, "20300101"),
            Flat("Listed^Middle", 0).Set(Tags.StudyDate, "20200101").SetEmpty(Tags.Modality),
            Flat("Listed^Undated", 0).Set(Tags.StudyDate, "soon").Set(Tags.StudyTime, "25:61").Set(Tags.Modality, "\\CT"),
            Flat("\\Listed", 0).Set(Tags.StudyDate, "").Set(Tags.ReferringPhysicianName, "\\").Set(Tags.StudyDescription, "a\\\\b"),
            Flat("=Listed", 0).Set(Tags.StudyDate, "").SetEmpty(Tags.StudyInstanceUID).SetEmpty(Tags.PatientID),
        ];
        await StoreAsync(studies);

        await Page.GotoAsync("viewer/");

        ILocator rows = Page.Locator("tbody tr:not([data-filter-row])");
        await Expect(rows).ToHaveCountAsync(studies.Length);
        await Expect(rows.Nth(0)).ToContainTextAsync("Listed, New");
        await Expect(rows.Nth(1)).ToContainTextAsync("Listed, Middle");
        await Expect(rows.Nth(2)).ToContainTextAsync("Listed, Old");
    }

    [Test]
    public async Task Ct_opens_from_our_page_and_is_drawn()
    {
        DataSet first = Flat("Opened^Ct", 60);
        await StoreAsync(first, Filled(first.Clone(), 180).Set(Tags.SOPInstanceUID, Uid.New()).Set(Tags.InstanceNumber, 2));
        await Page.GotoAsync($"#/studies/{first.GetString(Tags.StudyInstanceUID)}");

        IPage ohif = await Page.Context.RunAndWaitForPageAsync(() => Page.GetByText("Open in OHIF").ClickAsync());

        await ExpectGreyAsync(ohif, 60);
        await ShowNextImageAsync(ohif);
        await ExpectGreyAsync(ohif, 180);
        await Expect(ohif.Locator(".shepherd-element")).ToHaveCountAsync(0);
    }

    [Test]
    public async Task Frames_of_a_compressed_multi_frame_object_are_decoded_in_the_browser()
    {
        using var folder = new TempFolder();
        DataSet cine = Filled(Flat("Compressed^Cine", 0), 90, 200).Set(Tags.SOPClassUID, Uids.XRayAngiographicImageStorage)
            .Set(Tags.Modality, "XA").Set(Tags.NumberOfFrames, 2);
        await Tool.SucceedAsync("dcmcjpls", (await SaveAsync(folder, cine))[0], folder["compressed.dcm"]);
        await Tool.SucceedAsync("storescu", ["-R", "-xt", .. Server.Address, folder["compressed.dcm"]]);

        IResponse frame = await Page.RunAndWaitForResponseAsync(() => OpenAsync(cine), "**/frames/1");

        Assert.That(await frame.TextAsync(), Does.Contain($"transfer-syntax={Uids.JPEGLSLossless}"));
        await ExpectGreyAsync(Page, 90);
        await ShowNextImageAsync(Page);
        await ExpectGreyAsync(Page, 200);
    }

    [Test]
    public async Task Shared_study_uid_leads_to_a_choice_and_then_to_one_patients_frames()
    {
        DataSet anna = Flat("Sharing^Anna", 40);
        DataSet bob = Filled(Flat("Sharing^Bob", 0), 220, 120).Set(Tags.SOPClassUID, Uids.XRayAngiographicImageStorage)
            .Set(Tags.Modality, "XA").Set(Tags.NumberOfFrames, 2).Set(Tags.StudyInstanceUID, anna.GetString(Tags.StudyInstanceUID));
        await StoreAsync(anna, bob);

        await OpenAsync(anna);
        await Page.Locator("a.study", new() { HasText = "Bob" }).ClickAsync();
        await Page.GotoAsync(await Page.GetByText("Open in OHIF").GetAttributeAsync("href"));

        await ExpectGreyAsync(Page, 220);
        await ShowNextImageAsync(Page);
        await ExpectGreyAsync(Page, 120);
        await Expect(Page.Locator("[data-cy=study-browser-thumbnail]")).ToHaveCountAsync(1);
        await Page.Locator("[data-cy=return-to-work-list]").ClickAsync();
        await Expect(Page.Locator("tbody tr", new() { HasText = "Sharing, Anna" })).ToBeVisibleAsync();
    }

    // OHIF writes errors of its own to the console. What the policy refused shows there too, and must not happen.
    private protected override bool IsFault(string error) => error.Contains("Content Security Policy", StringComparison.Ordinal);

    private protected override bool IsFault(IResponse response) => response.Status is >= 400 and not (401 or 409);

    /// <summary>An image of one grey, which its window shows as it is.</summary>
    private static DataSet Flat(string name, ushort grey) => Filled(Image(name), grey)
        .Set(Tags.Rows, Side).Set(Tags.Columns, Side).Set(Tags.InstanceNumber, 1)
        .Set(Tags.RescaleIntercept, 0).Set(Tags.RescaleSlope, 1).Set(Tags.WindowCenter, 128).Set(Tags.WindowWidth, 256);

    private static DataSet Filled(DataSet image, params ushort[] greyOfEachFrame) => image.SetBytes(
        Tags.PixelData, Vr.OW,
        greyOfEachFrame.SelectMany(grey => Enumerable.Repeat(grey, Side * Side)).SelectMany(BitConverter.GetBytes).ToArray());

    private static Task ShowNextImageAsync(IPage ohif) => ohif.Keyboard.PressAsync("ArrowDown");

    /// <summary>Waits until the screen has this grey in the middle of the viewport.</summary>
    private static async Task ExpectGreyAsync(IPage ohif, int expected)
    {
        LocatorBoundingBoxResult box = await ohif.Locator(Viewport).BoundingBoxAsync();
        var middle = new Clip { X = (int)(box.X + (box.Width / 2)), Y = (int)(box.Y + (box.Height / 2)), Width = 1, Height = 1 };
        int seen = -1;
        await Eventually.TrueAsync(
            async () =>
            {
                await Task.Delay(200);
                seen = PngReader.Decode(await ohif.ScreenshotAsync(new() { Clip = middle })).ToRgba8()[0];
                return Math.Abs(seen - expected) <= 2;
            },
            () => $"the grey {expected}, and last saw {seen}");
    }

    private Task<IResponse> OpenAsync(DataSet study) =>
        Page.GotoAsync(
            $"viewer/viewer?StudyInstanceUIDs={study.GetString(Tags.StudyInstanceUID)}", new() { WaitUntil = WaitUntilState.Commit });

    private async Task StoreAsync(params DataSet[] dataSets)
    {
        using var folder = new TempFolder();
        await Tool.SucceedAsync("storescu", ["-R", .. Server.Address, .. await SaveAsync(folder, dataSets)]);
    }
}
