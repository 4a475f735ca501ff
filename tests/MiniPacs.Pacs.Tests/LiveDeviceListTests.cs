using Microsoft.Extensions.Time.Testing;
using MiniPacs.Tls;

namespace MiniPacs.Pacs.Tests;

public class LiveDeviceListTests
{
    private const string Header = "name,aet,host,port,tls,profile\n";
    private const string Before = Header + "ct,CT,127.0.0.1,1041,no\nmr,MR,127.0.0.1,1042,no\n";
    private const string After = Header + "ct,CT,127.0.0.1,2041,no\nmr,MR,127.0.0.1,1042,no\n";

    private TempFolder folder;
    private FakeTimeProvider time;
    private string path;

    private static TlsSettings Tls => new()
    {
        IdentityFiles = [new(TestCertificates.Shared.ServerCert, TestCertificates.Shared.ServerKey)],
        Trust = new() { Paths = [TestCertificates.Shared.CaCert] },
    };

    [SetUp]
    public void WriteList()
    {
        folder = new TempFolder();
        time = new FakeTimeProvider();
        path = folder.Write("devices.csv", Before);
    }

    [TearDown]
    public void DeleteFolder() => folder.Dispose();

    [Test]
    public async Task An_edit_that_keeps_the_size_and_the_time_counts()
    {
        await using PacsRig rig = await OpenAsync();
        DateTime written = File.GetLastWriteTimeUtc(path);

        File.WriteAllText(path, After);
        File.SetLastWriteTimeUtc(path, written);
        await PassAsync(rig, seconds: 0.5);

        Assert.That(rig.Pacs.Peers.Find("CT").Port, Is.EqualTo(2041));
    }

    [Test]
    [Platform(Exclude = "Win")]
    public async Task A_link_that_is_pointed_at_another_file_counts()
    {
        path = File.CreateSymbolicLink(folder["link.csv"], path).FullName;
        await using PacsRig rig = await OpenAsync();

        File.CreateSymbolicLink(folder["new-link.csv"], folder.Write("next.csv", After));
        File.Move(folder["new-link.csv"], path, overwrite: true);
        await PassAsync(rig, seconds: 0.5);

        Assert.That(rig.Pacs.Peers.Find("CT").Port, Is.EqualTo(2041));
    }

    [Test]
    public async Task A_change_is_noticed_while_nobody_calls()
    {
        await using PacsRig rig = await OpenAsync(options => options with { Time = TimeProvider.System });
        DeviceList first = rig.Pacs.Devices.Current;

        File.Move(folder.Write("next.csv", After), path, overwrite: true);
        await Eventually.TrueAsync(() => rig.Pacs.Devices.Current != first);

        Assert.That(rig.Pacs.Peers.Find("CT").Port, Is.EqualTo(2041));
    }

    [TestCase(null, 1)]
    [TestCase("", 1)]
    [TestCase(Header, 1)]
    [TestCase(Header + "ct,CT,127.0.0.1,2041,no\n", 1)]
    [TestCase(Header + "ct,CT,127.0.0.1,2041,no", 8)]
    public async Task What_the_file_holds_in_the_middle_of_a_save_is_neither_used_nor_logged(string? content, int seconds)
    {
        await using PacsRig rig = await OpenAsync();
        DeviceList first = rig.Pacs.Devices.Current;

        File.Delete(path);
        if (content is not null)
        {
            File.WriteAllText(path, content);
        }

        await PassAsync(rig, seconds);
        Assert.That(rig.Pacs.Devices.Current, Is.SameAs(first));
        File.WriteAllText(path, After);
        await PassAsync(rig, seconds: 0.5);

        Assert.That(rig.Pacs.Peers.Find("CT").Port, Is.EqualTo(2041));
        Assert.That(rig.Log, Is.Empty);
    }

    [Test]
    public async Task A_device_that_is_removed_ceases_to_be_a_peer()
    {
        await using PacsRig rig = await OpenAsync();

        File.WriteAllText(path, Header + "ct,CT,127.0.0.1,1041,no\n");
        await PassAsync(rig, seconds: 2);

        Assert.That(rig.Pacs.Peers.Find("MR"), Is.Null);
    }

    [TestCase("ct,CT,127.0.0.1,many,no\nmr,MR,127.0.0.1,1042,perhaps\n", "row 2: .*many.*row 3: .*perhaps")]
    [TestCase("ct,CT,127.0.0.1,2041,no\nmr,MR,127.0.0.1,1042,yes\n", "row 3: 'MR' uses TLS, but the server has no certificate")]
    public async Task A_bad_list_is_logged_once_with_its_rows_and_the_old_one_stays(string rows, string pattern)
    {
        await using PacsRig rig = await OpenAsync();

        File.WriteAllText(path, Header + rows);
        await PassAsync(rig, seconds: 30);

        Assert.That(rig.Log, Has.Length.EqualTo(1).And.All.Match(pattern));
        Assert.That(rig.Pacs.Devices.Problem, Does.Contain("row 3"));
        Assert.That(rig.Pacs.Peers.Find("CT").Port, Is.EqualTo(1041));

        File.WriteAllText(path, Before);
        await PassAsync(rig, seconds: 0.5);
        Assert.That(rig.Pacs.Devices.Problem, Is.Null);
    }

    [Test]
    public async Task Each_device_is_reached_with_its_own_TLS_setting_and_profile()
    {
        File.WriteAllText(path, Header + "a,A,127.0.0.1,1,no\nb,B,127.0.0.1,2,yes\nc,Old,127.0.0.1,3,yes,aes\nd,D,127.0.0.1,,yes\n");
        await using PacsRig rig = await OpenAsync(options => options with
        {
            PeerTls = Tls with { Versions = ["1.3"] },
            Peers = [KnownPeer.Parse("E=127.0.0.1:5"), KnownPeer.Parse("A=127.0.0.1:1")],
        });
        PeerDirectory peers = rig.Pacs.Peers;

        Assert.That(peers.Find("A").Tls, Is.Null);
        Assert.That(peers.Find("B").Tls.Offer.Versions.Single(), Is.EqualTo("1.3"));
        Assert.That(peers.Find("OLD ").Tls.Offer.CipherSuites, Does.Contain("TLS_RSA_WITH_AES_128_CBC_SHA"));
        Assert.That(peers.TitleOf("OLD "), Is.EqualTo("Old"));
        Assert.That(peers.Find("D"), Is.Null);
        Assert.That(peers.Find("E").Port, Is.EqualTo(5));
    }

    [Test]
    public void A_peer_in_the_settings_that_contradicts_its_row_stops_the_start() => Assert.That(
        () => OpenAsync(options => options with { Peers = [KnownPeer.Parse("MR=127.0.0.1:104")] }),
        Throws.InstanceOf<DeviceListException>().With.Message.Contains("row 3: --peer gives 'MR' another address"));

    private Task<PacsRig> OpenAsync(Func<PacsOptions, PacsOptions> change = null) => PacsRig.OpenAsync(options =>
    {
        PacsOptions withList = options with { DeviceListFile = path, Time = time };
        return change?.Invoke(withList) ?? withList;
    });

    /// <summary>Moves the clock in steps, and has the file read at each, without waiting for it to settle.</summary>
    private async Task PassAsync(PacsRig rig, double seconds)
    {
        var step = TimeSpan.FromMilliseconds(100);
        for (TimeSpan passed = TimeSpan.Zero; passed.TotalSeconds <= seconds; passed += step)
        {
            Task refresh = rig.Pacs.Devices.RefreshAsync(new CancellationToken(canceled: true)).AsTask();
            await refresh.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            time.Advance(step);
        }
    }
}
