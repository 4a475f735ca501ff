using System.Text.Json.Nodes;

namespace MiniPacs.Cli.Tests.Site;

/// <summary>
/// Plays a whole site with the real programs. A CT and an ultrasound are dcmtk's storescu, a viewer is its movescu and storescp, and
/// the hospital's PACS is Orthanc. All move to TLS but the ultrasound, which cannot, and stays behind the gateway.
/// </summary>
[Peer]
[Slow]
[Parallelizable]
public sealed class RolloutTests
{
    private readonly HashSet<string> onTls = [];
    private readonly int viewerPort = Loopback.FreePort();
    private readonly int orthancPort = Loopback.FreePort();
    private TempFolder site;
    private ServeProcess gateway;
    private string plainPort;
    private Orthanc orthanc;
    private ChildProcess viewer;
    private int imagesSent;

    private string List => site["devices.csv"];

    [TearDown]
    public void StopAll()
    {
        gateway?.Dispose();
        orthanc?.Dispose();
        viewer?.Dispose();
        site?.Dispose();
    }

    [Test]
    public async Task A_site_goes_from_an_all_plain_list_to_all_on_TLS_or_behind_the_gateway()
    {
        await StartPlainSiteAsync();
        await PlainSiteWorksAsync();
        await MinipacsAsync("site", "issue", "--ca", "ca", "--out", "bundles", List);
        await CtMovesAsync();
        await PacsMovesAndMissesNothingAsync();
        await ViewerMovesAsync();
        await SiteIsDoneAsync();
    }

    private static Dictionary<string, string> ByName(JsonNode devices, string field) => devices.AsArray()
        .Where(device => device["name"] is not null)
        .ToDictionary(device => (string)device["name"], device => (string)device[field]);

    private static Dictionary<string, string> Expected(string ct, string ultrasound, string viewer, string pacs) =>
        new() { ["ct"] = ct, ["ultrasound"] = ultrasound, ["viewer"] = viewer, ["pacs"] = pacs };

    private async Task StartPlainSiteAsync()
    {
        site = new TempFolder();
        SaveList();
        await MinipacsAsync("ca", "new", "ca");
        await MinipacsAsync("ca", "issue", "ca", "gateway", "--san", Loopback.Host);
        await StartOrthancAsync();
        await StartViewerAsync();
        gateway = await ServeProcess.StartAsync(
            "--tls", "--cert", site["gateway.pem"], "--key", site["gateway.key"], "--trust", site["ca/cacert.pem"],
            "--devices", List, "--plain-port", "0", "--forward", "ORTHANC", "--keep-days", "30");
        plainPort = await gateway.PlainPortAsync();
        await StatesBecomeAsync(Expected("never-seen", "never-seen", "never-seen", "never-seen"));
    }

    private async Task PlainSiteWorksAsync()
    {
        await SendAsync("CT1", certificate: null);
        await SendAsync("US1", certificate: null);
        await AllIsForwardedAsync();
        await StatesBecomeAsync(Expected("plain", "plain", "never-seen", "plain"));
        await RetrieveAllAsync();
        await IsRejectedAsync("LAPTOP", certificate: null);

        await StatesBecomeAsync(Expected("plain", "plain", "plain", "plain"));
        JsonNode unlisted = (await StatusAsync()).AsArray().Single(device => device["name"] is null);
        Assert.That(((string)unlisted["aet"], (string)unlisted["cause"]), Is.EqualTo(("LAPTOP", "device-not-listed")));
    }

    /// <summary>The device is set up first and its row is changed afterwards, so it is never without a way in.</summary>
    private async Task CtMovesAsync()
    {
        await SendAsync("CT1", "ct");
        await StatesBecomeAsync(Expected("tls", "plain", "plain", "plain"));
        await MarkForTlsAsync("ct");

        await IsRejectedAsync("US1", "ct");
        await IsRejectedAsync("CT1", certificate: null);
        await StatesBecomeAsync(Expected("failing", "failing", "plain", "plain"));
        Assert.That(ByName(await StatusAsync(), "cause"), Is.EqualTo(Expected("tls-required", "title-mismatch", null, null)));

        await SendAsync("CT1", "ct");
        await AllIsForwardedAsync();
    }

    /// <summary>Here the row changes first. Until Orthanc follows, the gateway holds the images rather than send them in plain.</summary>
    private async Task PacsMovesAndMissesNothingAsync()
    {
        await MarkForTlsAsync("pacs");
        await SendAsync("US1", certificate: null);
        await StatesBecomeAsync(Expected("tls", "plain", "plain", "failing"));
        Assert.That(await gateway.ListAsync("outbox"), Has.Count.EqualTo(1));
        Assert.That(await InstancesInOrthancAsync(), Is.EqualTo(imagesSent - 1));

        await StartOrthancAsync();
        await MinipacsAsync("retry", "--store", gateway.Store);
        await AllIsForwardedAsync();
    }

    private async Task ViewerMovesAsync()
    {
        await MarkForTlsAsync("viewer");
        await StartViewerAsync();
        await RetrieveAllAsync();
    }

    private async Task SiteIsDoneAsync()
    {
        await StatesBecomeAsync(Expected("tls", "plain", "tls", "tls"));
        Dictionary<string, string> expiry = ByName(await StatusAsync(), "certificateExpires");
        Assert.That(expiry.Where(device => device.Value is null).Select(device => device.Key), Is.EqualTo(new[] { "ultrasound" }));

        // With their default settings, both peers accept weak certificates, and Orthanc old versions too.
        site.Write("waivers.txt", "cert.weak-* The maker has been asked.\nversion.* The maker has been asked.\n");
        string table = await MinipacsAsync("site", "check", "--ca", "ca", "--waivers", "waivers.txt", "--json", "site.json", List);
        JsonNode report = JsonNode.Parse(await File.ReadAllTextAsync(site["site.json"]));
        ILookup<string, string> names = ByName(report["devices"], "verdict").ToLookup(device => device.Value, device => device.Key);
        Assert.That(names["skip"], Is.EqualTo(new[] { "ct", "ultrasound" }), table);
        Assert.That(names["pass"].Concat(names["warn"]), Is.EquivalentTo(new[] { "viewer", "pacs" }), table);
    }

    /// <summary>As a German spreadsheet program saves it, with a column of the user's own.</summary>
    private void SaveList()
    {
        (string Name, string Title, int? Port)[] devices =
            [("ct", "CT1", null), ("ultrasound", "US1", null), ("viewer", "VIEWER", viewerPort), ("pacs", "ORTHANC", orthancPort)];
        IEnumerable<string> rows = devices.Select(device =>
            $"{device.Name};{device.Title};{Loopback.Host};{device.Port};{(onTls.Contains(device.Name) ? "Yes" : "No")};B 12\r\n");
        site.Write("devices.csv", "\ufeffName;AE Title;Host;Port;TLS;Room\r\n" + string.Concat(rows));
    }

    private async Task MarkForTlsAsync(string name)
    {
        onTls.Add(name);
        SaveList();
        await Eventually.TrueAsync(
            () => gateway.Process.Stderr.Split("Reloaded the device list").Length > onTls.Count, () => gateway.Process.Output);
    }

    private string InBundle(string name, string file) => site[$"bundles/{name}/{file}"];

    private string[] DcmtkTlsFlags(string name) =>
        ["+tls", InBundle(name, $"{name}.key"), InBundle(name, $"{name}.pem"), "+cf", InBundle(name, "cacert.pem")];

    /// <summary>dcmtk's arguments to call the gateway: over TLS with a device's certificate, or with none on the plain port.</summary>
    private string[] Call(string title, string certificate) => certificate is null
        ? ["-aet", title, Loopback.Host, plainPort]
        : ["-aet", title, .. DcmtkTlsFlags(certificate), .. gateway.Address];

    private async Task StartOrthancAsync()
    {
        orthanc?.Dispose();
        var settings = new Dictionary<string, object>
        {
            ["DicomPort"] = orthancPort,
            ["StorageDirectory"] = site["orthanc"],
            ["IndexDirectory"] = site["orthanc"],
        };
        if (onTls.Contains("pacs"))
        {
            settings["DicomTlsEnabled"] = true;
            settings["DicomTlsCertificate"] = InBundle("pacs", "pacs.pem");
            settings["DicomTlsPrivateKey"] = InBundle("pacs", "pacs.key");
            settings["DicomTlsTrustedCertificates"] = InBundle("pacs", "cacert.pem");
        }

        orthanc = await Orthanc.StartAsync(settings: settings);
    }

    private async Task StartViewerAsync()
    {
        viewer?.Dispose();
        string[] tls = onTls.Contains("viewer") ? DcmtkTlsFlags("viewer") : [];
        viewer = ChildProcess.Start(Tool.Require("storescp"), ["-dhl", "-od", site.CreateFolder("viewer"), .. tls, viewerPort.Text()]);
        await Loopback.WaitForListenerAsync(viewerPort, viewer);
    }

    private async Task SendAsync(string title, string certificate)
    {
        imagesSent++;
        await Tool.SucceedAsync("storescu", [.. Call(title, certificate), Repo.SampleImage(imagesSent)]);
    }

    private async Task IsRejectedAsync(string title, string certificate)
    {
        ProcessResult result = await Tool.RunAsync("echoscu", Call(title, certificate));
        Assert.That(result.Output, Does.Contain("Calling AE Title Not Recognized"));
    }

    /// <summary>The viewer has every study moved to itself. Debian's movescu has no TLS, so on TLS our own client asks.</summary>
    private async Task RetrieveAllAsync()
    {
        Array.ForEach(Directory.GetFiles(site["viewer"]), File.Delete);
        string studies = string.Join('\\', (await gateway.ListAsync("studies")).Select(study => (string)study["studyInstanceUid"]));
        string studyKey = $"StudyInstanceUID={studies}";
        if (onTls.Contains("viewer"))
        {
            string[] identity = ["--cert", InBundle("viewer", "viewer.pem"), "--key", InBundle("viewer", "viewer.key")];
            string[] tls = ["--tls", .. identity, "--trust", InBundle("viewer", "cacert.pem")];
            await MinipacsAsync(["move", .. tls, "--aet", "VIEWER", "--to", "VIEWER", .. gateway.Address, studyKey]);
        }
        else
        {
            string[] keys = ["-k", "QueryRetrieveLevel=STUDY", "-k", studyKey];
            await Tool.SucceedAsync("movescu", ["-S", "-aem", "VIEWER", .. keys, .. Call("VIEWER", certificate: null)]);
        }

        Assert.That(Directory.GetFiles(site["viewer"]), Has.Length.EqualTo(imagesSent));
    }

    private async Task AllIsForwardedAsync()
    {
        await Eventually.TrueAsync(async () => await InstancesInOrthancAsync() == imagesSent, () => gateway.Process.Output);
        await Eventually.TrueAsync(async () => (await gateway.ListAsync("outbox")).Count == 0, () => gateway.Process.Output);
    }

    private async Task<int> InstancesInOrthancAsync() => (await orthanc.GetAsync("instances")).AsArray().Count;

    private async Task<JsonNode> StatusAsync() =>
        JsonNode.Parse(await MinipacsAsync("site", "status", "--store", gateway.Store, "--json", List));

    private async Task StatesBecomeAsync(Dictionary<string, string> expected)
    {
        JsonNode status = null;
        await Eventually.TrueAsync(
            async () =>
            {
                status = await StatusAsync();
                return ByName(status, "state").SequenceEqual(expected);
            },
            () => $"the states {string.Join(", ", expected)}:\n{status}");
    }

    private async Task<string> MinipacsAsync(params string[] args)
    {
        ProcessResult result = await ChildProcess.RunAsync(Programs.Minipacs, args, site.Path);
        Assert.That(result.ExitCode, Is.Zero, result.ToString());
        return result.Stdout;
    }
}
