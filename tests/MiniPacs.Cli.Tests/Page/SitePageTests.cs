using Microsoft.Playwright;
using MiniPacs.Archive;
using static Microsoft.Playwright.Assertions;

namespace MiniPacs.Cli.Tests.Page;

/// <summary>The views of the devices and the outbox, and their metrics, on a gateway whose destination begins switched off.</summary>
[Parallelizable(ParallelScope.Self)]
[Peer]
public sealed class SitePageTests : BrowserTests
{
    private const string Markup = "<img src=x>";
    private const int Scanners = 39;

    private readonly TempFolder folder = new();
    private readonly int destinationPort = Loopback.FreePort();

    private string ListFile => folder["devices.csv"];

    private string List => $"name,aet,host,port,tls\narchive,ARCHIVE,{Loopback.Host},{destinationPort},no\n"
        + string.Concat(Enumerable.Range(1, Scanners).Select(Row));

    [OneTimeSetUp]
    public async Task StartAsync()
    {
        await File.WriteAllTextAsync(ListFile, List);
        await StartAsync([.. TestCertificates.Shared.ServerFlags, "--devices", ListFile, "--forward", "ARCHIVE"], "--disable-gpu");
    }

    [OneTimeTearDown]
    public void RemoveFolder() => folder.Dispose();

    [Test]
    [Order(1)]
    public async Task The_board_follows_connections_and_the_list_and_fits_a_phone()
    {
        await Page.GotoAsync("#/devices");
        await Expect(Page.Locator(".title")).ToContainTextAsync("40 devices: 0 on TLS, 0 plain, 0 failing, 40 never seen.");

        await RecordAsAnotherServerAsync();

        await Expect(Page.Locator(".title")).ToContainTextAsync("24 on TLS, 8 plain (2 as listed), 1 failing, 7 never seen. 1 caller");
        await Expect(Page.GetByRole(AriaRole.Table, new() { Name = "Other callers" })).ToContainTextAsync(Markup);
        await Expect(Page.Locator("main img")).ToHaveCountAsync(0);
        await Expect(Page.Locator(".stacking .tag.warn", new() { HasText = "Soon" })).ToHaveCountAsync(2);
        await ExpectToFitPhoneAsync();
        Assert.That(await MetricsAsync(), Does.Contain("minipacs_devices{state=\"tls\"} 24\n")
            .And.Contain("minipacs_unlisted_callers{state=\"tls\"} 1\n")
            .And.Match(@"minipacs_device_certificate_expiry_timestamp_seconds\{device=""scanner-1""\} \d{10}\n")
            .And.Not.Contain(Markup));

        await Page.GetByRole(AriaRole.Link, new() { Name = "1 Failing" }).ClickAsync();
        await Expect(Page.Locator("tbody")).ToHaveCountAsync(1);
        await Expect(Page.Locator("tbody")).ToContainTextAsync($"expired The certificate '{Markup}' has expired. Renew it.");

        await File.WriteAllTextAsync(ListFile, List + "twin,DEV1,,,yes\n");
        await Expect(Page.GetByRole(AriaRole.Alert)).ToContainTextAsync("row 42");
        await File.WriteAllTextAsync(ListFile, List.Replace(Row(1), "", StringComparison.Ordinal));
        await Expect(Page.Locator(".title")).ToContainTextAsync("39 devices");
        Assert.That(await MetricsAsync(), Does.Not.Contain("\"scanner-1\""));
    }

    [Test]
    public async Task The_outbox_shows_what_waits_and_what_is_parked_and_only_its_own_page_can_retry()
    {
        await Page.GotoAsync("#/outbox");
        ILocator destinations = Page.GetByRole(AriaRole.Table, new() { Name = "Destinations" });
        await Expect(destinations).ToContainTextAsync("Nothing left");

        string[] files = await SaveAsync(folder, Image("One"), Image("Two"));
        await Tool.SucceedAsync("storescu", [.. TestCertificates.Shared.DcmtkClientFlags, .. Server.Address, .. files]);
        await Expect(Page.GetByRole(AriaRole.Table, new() { Name = "Waiting jobs" }).Locator(".cause")).ToHaveCountAsync(2);
        Assert.That(await MetricsAsync(), Does.Contain("minipacs_outbox_jobs{destination=\"ARCHIVE\",state=\"waiting\"} 2\n"));

        // This one takes no CT images.
        string[] address = ["--bind", Loopback.Host, "--port", destinationPort.Text(), "--aet", "ARCHIVE"];
        using (ChildProcess refusing = await StartDestinationAsync([.. address, "--accept-syntax", "1.2.840.10008.1.2.4.50"]))
        {
            await Page.GetByRole(AriaRole.Button, new() { Name = "Retry ARCHIVE" }).ClickAsync();
            await Expect(Page.GetByRole(AriaRole.Table, new() { Name = "Parked jobs" }).Locator(".cause")).ToHaveCountAsync(2);
        }

        await ExpectToFitPhoneAsync();
        IAPIResponse foreign = await Page.APIRequest.PostAsync(
            "page/data/outbox/retry", new() { Headers = new Dictionary<string, string> { ["Origin"] = "http://other.example" } });
        IAPIResponse link = await Page.APIRequest.GetAsync("page/data/outbox/retry");
        Assert.That((foreign.Status, link.Status), Is.EqualTo((403, 405)));
        Assert.That(await MetricsAsync(), Does.Contain("minipacs_outbox_jobs{destination=\"ARCHIVE\",state=\"parked\"} 2\n"));

        using ChildProcess accepting = await StartDestinationAsync(address);
        await Page.GetByRole(AriaRole.Button, new() { Name = "Retry ARCHIVE" }).ClickAsync();

        await Expect(destinations).ToContainTextAsync("Nothing left");
        await Expect(Page.GetByRole(AriaRole.Status)).ToHaveTextAsync("2 jobs for ARCHIVE will be tried again.");
        Assert.That(await MetricsAsync(), Does.Contain("minipacs_outbox_oldest_job_age_seconds{destination=\"ARCHIVE\"} 0\n"));
    }

    private static string Row(int number) => $"scanner-{number},DEV{number},192.0.2.{number},,{(number is 25 or 26 ? "no" : "yes")}\n";

    private static AssociationRecord PlainCall(int number) => new(Guid.NewGuid(), DateTimeOffset.UtcNow, $"192.0.2.{number}:50000")
    {
        CallingAe = $"DEV{number}",
        Outcome = AssociationOutcome.Released,
    };

    private static AssociationRecord TlsCall(int number, int daysLeft) => PlainCall(number) with
    {
        TlsVersion = "1.3",
        PeerChain = [new($"CN=scanner-{number}", "CN=ca", DateTimeOffset.UnixEpoch, DateTimeOffset.UtcNow.AddDays(daysLeft))],
    };

    private async Task RecordAsAnotherServerAsync()
    {
        AssociationRecord[] connections =
        [
            .. Enumerable.Range(1, 24).Select(number => TlsCall(number, daysLeft: number * 12)),
            .. Enumerable.Range(25, 8).Select(PlainCall),
            TlsCall(33, daysLeft: -3) with
            {
                CallingAe = null,
                Outcome = AssociationOutcome.Failed,
                Cause = "expired",
                Message = $"The certificate '{Markup}' has expired.",
                Remedy = "Renew it.",
            },
            TlsCall(99, daysLeft: 100) with { CallingAe = Markup },
        ];
        await using DicomArchive archive = await DicomArchive.OpenAsync(new ArchiveOptions(Server.Store));
        Array.ForEach(connections, archive.Journal.Record);
    }

    private async Task<ChildProcess> StartDestinationAsync(string[] flags)
    {
        var destination = ChildProcess.Start(Programs.Minipacs, ["serve", "--store", folder["destination"], .. flags]);
        await destination.WaitForAsync("Listening on");
        return destination;
    }

    private async Task<string> MetricsAsync() => await (await Page.APIRequest.GetAsync("metrics")).TextAsync();

    private async Task ExpectToFitPhoneAsync()
    {
        await Page.SetViewportSizeAsync(360, 700);
        const string Overflowing =
            "[...document.querySelectorAll('html, main, .card')].filter(box => box.scrollWidth > box.clientWidth).length";
        Assert.That(await Page.EvaluateAsync<int>(Overflowing), Is.Zero);
    }
}
