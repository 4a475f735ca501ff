namespace MiniPacs.Pacs.Tests;

[Parallelizable(ParallelScope.All)]
public class KnownPeerTests
{
    [TestCase("VIEWER=viewer.example.org:104", "VIEWER", "viewer.example.org", 104, false)]
    [TestCase(" A=B = TLS://192.0.2.1:2762", "A=B", "192.0.2.1", 2762, true)]
    [TestCase("V6=[::1]:104", "V6", "::1", 104, false)]
    public void A_peer_is_a_title_and_an_address(string text, string title, string host, int port, bool usesTls) =>
        Assert.That(KnownPeer.Parse(text), Is.EqualTo(new KnownPeer(title, host, port, usesTls)));

    [Test]
    public void Another_form_is_refused_with_the_right_one(
        [Values("host:104", "=host:104", "A=host", "A=:104", "A=host:0", "A=host:65536", "A=::1:104", "A=http://host:104")] string text) =>
        Assert.That(() => KnownPeer.Parse(text), Throws.TypeOf<ServerSettingsException>().With.Message.Contains("AET=HOST:PORT"));
}
