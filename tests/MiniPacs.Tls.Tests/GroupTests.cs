using System.Globalization;
using System.Net.Sockets;

namespace MiniPacs.Tls.Tests;

public class GroupTests
{
    private const string Hybrid = "X25519MLKEM768";
    private const int HybridShareLength = 1216;

    [TestCase(null, false)]
    [TestCase(Hybrid, true)]
    public async Task A_client_sends_the_large_key_share_only_if_told_to_put_that_group_first(string? first, bool isLarge)
    {
        TlsSettings settings = Lab.ClientSettings with { Groups = first is null ? [] : [first, "secp256r1"] };

        byte[] hello = await Wire.CaptureHelloAsync(settings);

        Assert.That(hello, Has.Length.InRange(isLarge ? HybridShareLength : 1, isLarge ? 2000 : 400));
    }

    [TestCase("8996", "1.3", true)]
    [TestCase("8996", "1.2", false)]
    [TestCase("8996-mod", "1.3", false)]
    [TestCase("bcp195-nd", "1.3", false)]
    public async Task The_hybrid_is_listed_under_the_default_profile_when_TLS_13_is(string profile, string version, bool listed)
    {
        Sides sides = await Wire.TalkAsync(Lab.ServerSettings, Lab.ClientSettings.Under(profile).Only(version));

        Assert.That(sides.Server.Transcript.PeerOffer.Groups.Contains(Hybrid), Is.EqualTo(listed));
    }

    [TestCase("1.3", "secp384r1")]
    [TestCase("1.2", "secp256r1")]
    public async Task The_order_of_groups_is_the_client_s_under_TLS_13_and_the_server_s_before(string version, string chosen)
    {
        Sides sides =
            await Wire.TalkAsync(Lab.ServerSettings, Lab.ClientSettings.Only(version) with { Groups = ["secp384r1", "secp256r1"] });

        Assert.That(sides.Server.Transcript.Group, Is.EqualTo(chosen));
    }

    [Test]
    public async Task A_server_with_only_the_hybrid_gets_it_from_a_default_client_and_admits_no_other()
    {
        TlsSettings server = Lab.ServerSettings with { Groups = [Hybrid] };

        Sides modern = await Wire.TalkAsync(server, Lab.ClientSettings);
        Sides classical = await Wire.TalkAsync(server, Lab.ClientSettings.Under("8996-mod"));
        Sides older = await Wire.TalkAsync(server, Lab.ClientSettings.Only("1.2"));

        modern.AssertSucceeded();
        Assert.That((modern.Server.Transcript.Group, modern.Client.Transcript.Group), Is.EqualTo((Hybrid, Hybrid)));
        Assert.That(classical.Server.Failure.Message, Does.StartWith("[no-common-cipher]").And.Contains($"we allow {Hybrid}"));
        Assert.That(older.Server.Cause, Is.EqualTo(Causes.NoCommonVersion));
    }

    [TestCase("1.2", Hybrid, "needs TLS 1.3")]
    [TestCase("1.2,1.3", Hybrid, "works with TLS 1.2")]
    [TestCase("1.2", "ffdhe2048", "needs a suite")]
    [TestCase("1.2", "secp160r1", "does not offer")]
    [TestCase("1.3", "kyber", "is not a key exchange group")]
    public void Groups_that_cannot_work_are_refused_at_once(string versions, string group, string explanation) => Assert.That(
        () => TlsConnector.Create(Lab.ClientSettings with { Versions = versions.Split(','), Groups = [group] }),
        Throws.TypeOf<TlsSettingsException>().With.Message.Contains(explanation));

    [Peer]
    public class AgainstOpenSsl35
    {
        private OpenSsl35 openSsl;

        [OneTimeSetUp]
        public async Task InstallAsync() => openSsl = await OpenSsl35.InstallAsync();

        [OneTimeTearDown]
        public void Remove() => openSsl?.Dispose();

        [TestCase("8996", OpenSsl35.DefaultGroups, Hybrid)]
        [TestCase("8996", Hybrid, Hybrid)]
        [TestCase("8996", "X25519MLKEM768:*X25519", Hybrid)]
        [TestCase("8996", "X25519:P-256", "x25519")]
        [TestCase("8996-mod", "X25519MLKEM768:P-256", "secp256r1")]
        public async Task Our_server_takes_the_hybrid_from_a_client_that_prefers_it(string profile, string groups, string chosen)
        {
            using TcpListener listener = Wire.Listen(out int port);
            using ChildProcess client = openSsl.Start("client", port, groups);

            Side server = await Wire.RunAsync(
                TlsAcceptor.Create(Lab.ServerSettings.Under(profile)).AcceptAsync(await Wire.AcceptAsync(listener)), Wire.EchoAsync);

            Assert.That((await client.WaitForExitAsync()).Output, Does.StartWith("hello there"));
            Assert.That((server.Failure, server.Transcript.Group), Is.EqualTo(((TlsFailureException)null, chosen)));
        }

        [TestCase(OpenSsl35.DefaultGroups, null, Hybrid)]
        [TestCase(Hybrid, null, Hybrid)]
        [TestCase(Hybrid, Hybrid, Hybrid)]
        [TestCase("P-256", null, "secp256r1")]
        public async Task Our_client_gives_the_hybrid_to_a_server_that_asks_for_it(string groups, string? ours, string chosen)
        {
            using ChildProcess server = openSsl.Start("server", 0, groups);
            int port = int.Parse((await server.WaitForAsync(@"port (\d+)\.")).Groups[1].Value, CultureInfo.InvariantCulture);
            TlsConnector connector = TlsConnector.Create(Lab.ClientSettings with { Groups = ours is null ? [] : [ours] });

            Side client = await Wire.RunAsync(connector.ConnectAsync(await Wire.ConnectAsync(port), Loopback.Host), Wire.PingAsync);

            Assert.That((client.Failure, client.Transcript.Group), Is.EqualTo(((TlsFailureException)null, chosen)));
        }
    }
}
