using MiniPacs.Archive;
using MiniPacs.Network;
using MiniPacs.Server.Tests.Core;
using MiniPacs.Tls;

namespace MiniPacs.Server.Tests.Gateway;

[Parallelizable(ParallelScope.All)]
public class ListedTitleTests
{
    private const string Rows = "ct-1,CT1,127.0.0.1,,yes\nmr-1,MR1,127.0.0.1,,yes\nus-1,US1,127.0.0.1,,no\nus-2,US2,127.0.0.2,,no";
    private const string Mismatch = "title-mismatch";

    [TestCase("CT1", "ct-1", "released")]
    [TestCase("ct1", "CT-1", "released")]
    [TestCase("CT1", "mr-1", Mismatch)]
    [TestCase("CT1", "stranger", Mismatch)]
    [TestCase("ct1", "stranger", Mismatch)]
    [TestCase("  Ct1", "stranger", Mismatch)]
    [TestCase("OTHER", "ct-1", Mismatch)]
    [TestCase("OTHER", "stranger", "released")]
    [TestCase("US2", "us-2", "released")]
    [TestCase("US1", "ct-1", Mismatch)]
    public async Task A_listed_title_and_the_certificate_of_its_name_work_only_together(string title, string certificate, string expected)
    {
        await using GatewayRig rig = await GatewayRig.StartAsync(Rows);

        AssociationRecord entry = await rig.CallTlsAsync(title, certificate);

        Assert.That(entry.Cause ?? entry.Outcome, Is.EqualTo(expected), entry.Message);
    }

    [TestCase("CT1", Mismatch)]
    [TestCase("US1", "released")]
    [TestCase("US2", "wrong-address")]
    [TestCase("OTHER", "released")]
    public async Task Without_a_certificate_a_listed_title_works_only_for_a_plain_device_at_its_address(string title, string expected)
    {
        await using GatewayRig rig =
            await GatewayRig.StartAsync(Rows, options => options with { Tls = CoreServer.Tls with { ClientAuth = ClientAuth.Optional } });

        AssociationRecord entry = await rig.CallTlsAsync(title, certificate: null);

        Assert.That(entry.Cause ?? entry.Outcome, Is.EqualTo(expected), entry.Message);
    }

    [Test]
    public async Task A_binding_in_the_settings_takes_the_place_of_the_name_in_the_list()
    {
        await using GatewayRig rig =
            await GatewayRig.StartAsync(Rows, options => options with { TitleBindings = [TitleBinding.ToName("ct1", "vendor")] });

        string[] causes =
        [
            (await rig.CallTlsAsync("CT1", "vendor")).Cause,
            (await rig.CallTlsAsync("CT1", "ct-1")).Cause,
            (await rig.CallTlsAsync("MR1", "vendor")).Cause,
            (await rig.CallTlsAsync("MR1", "mr-1")).Cause,
        ];

        Assert.That(causes, Is.EqualTo(new[] { null, Mismatch, Mismatch, null }));
    }

    [Test]
    public async Task The_allowed_calling_titles_narrow_both_ports()
    {
        await using GatewayRig rig = await GatewayRig.StartAsync(Rows, options => options with { CallingTitles = ["MR1"] });

        Assert.That((await rig.CallTlsAsync("CT1", "ct-1")).Message, Does.Contain("not among the allowed calling titles"));
        Assert.That((await rig.CallPlainAsync("US1")).Message, Does.Contain("not among the allowed calling titles"));
    }

    [Test]
    public async Task A_server_that_asks_for_no_certificate_binds_no_title([Values] bool usesTls)
    {
        TlsSettings tls = usesTls ? CoreServer.Tls with { ClientAuth = ClientAuth.None } : null;
        await using GatewayRig rig = await GatewayRig.StartAsync(Rows, options => options with { Tls = tls, PlainPort = null });

        await using Association association =
            await rig.Core.ConnectAsync(DicomClient.EchoRequest("CT1", "MINIPACS"), usesTls ? GatewayRig.SettingsOf(null) : null);

        Assert.That((await association.EchoAsync()).Status, Is.EqualTo(DimseStatus.Success));
    }
}
