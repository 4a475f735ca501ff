using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Tls;

namespace MiniPacs.Cli.Tests.Tls;

[Parallelizable(ParallelScope.All)]
public class TlsOptionsTests
{
    [Test]
    public void No_TLS_flag_is_ignored_without_tls([Values(TlsRole.Client, TlsRole.Server)] TlsRole role)
    {
        var command = new Command("x");
        new TlsOptions(role).AddTo(command);
        Assert.That(Read(role, ""), Is.Null);
        Assert.That(command.Options, Has.Count.GreaterThan(15));

        foreach (Option option in command.Options.Where(option => option.Name != "--tls"))
        {
            string flag = option is Option<bool> ? option.Name : option.Name + " x";
            Assert.That(
                () => Read(role, flag),
                Throws.TypeOf<CommandException>().With.Message.StartsWith($"{option.Name} has no effect without --tls"));
        }
    }

    [Test]
    public void Each_flag_reaches_its_setting()
    {
        TlsSettings settings = Read(
            TlsRole.Client,
            "--tls --cert r.pem --key r.key --cert e.pem --key e.key --trust a --trust b --trust-system --crl c --profile BCP195 " +
            "--tls-version 1.2,1.3 " +
            "--cipher A:B --cipher C --expect-name pacs --sni front --keylog keys --handshake-timeout 2.5");

        Assert.That(settings.IdentityFiles, Is.EqualTo(new IdentityFiles[] { new("r.pem", "r.key"), new("e.pem", "e.key") }));
        Assert.That(settings.Trust.Paths, Is.EqualTo(["a", "b"]));
        Assert.That(settings.Trust.CrlPaths, Is.EqualTo(["c"]));
        Assert.That(settings.Trust.UseSystemRoots, Is.True);
        Assert.That(settings.Profile.Name, Is.EqualTo("bcp195"));
        Assert.That(settings.Versions, Is.EqualTo(["1.2", "1.3"]));
        Assert.That(settings.CipherSuites, Is.EqualTo(["A", "B", "C"]));
        Assert.That((settings.ExpectedName, settings.ServerName, settings.KeyLogFile), Is.EqualTo(("pacs", "front", "keys")));
        Assert.That(settings.HandshakeTimeout.TotalSeconds, Is.EqualTo(2.5));
    }

    [Test]
    public void A_pin_is_a_whole_trust_list_and_every_role_has_the_flags_about_names([Values] TlsRole role)
    {
        TlsSettings settings = Read(role, "--tls --pin a.pem --pin b.pem --strict-names --send-ca-names --groups x25519,secp384r1");

        Assert.That(settings.Trust.AllPaths, Is.EqualTo(new[] { "a.pem", "b.pem" }).And.EqualTo(settings.Trust.PinPaths));
        Assert.That((settings.StrictNames, settings.SendCaNames), Is.EqualTo((true, true)));
        Assert.That(settings.Groups, Is.EqualTo(new[] { "x25519", "secp384r1" }));
    }

    [Test]
    public void A_named_trust_list_is_the_whole_list_and_only_a_server_keeps_its_default_certificate()
    {
        TlsSettings server = Read(TlsRole.Server, "--tls --trust devices.pem");

        Assert.That(server.Trust.Paths, Is.EqualTo(new[] { "devices.pem" }));
        Assert.That(server.IdentityFiles.Single().Certificate, Does.EndWith(Path.Combine("certs", "server.pem")));
        Assert.That(Read(TlsRole.Client, "--tls --trust ca.pem").IdentityFiles, Is.Empty);
    }

    [TestCase("0.0005")]
    [TestCase("0.00000001")]
    public void A_handshake_timeout_below_a_millisecond_is_one_millisecond(string seconds)
    {
        TlsSettings settings = Read(TlsRole.Client, $"--tls --trust t --handshake-timeout {seconds}");

        Assert.That(settings.HandshakeTimeout, Is.EqualTo(TimeSpan.FromMilliseconds(1)));
    }

    [TestCase("--tls", "there is no '")]
    [TestCase("--tls --key k", "0 --cert and 1 --key")]
    [TestCase("--tls --trust t --profile modern", "Use one of: 8996, 8996-mod")]
    [TestCase("--tls --trust t --client-auth maybe", "require, optional or none")]
    [TestCase("--tls --trust t --client-auth require", "needs our certificate")]
    [TestCase("--tls --trust t --client-auth none --cert c", "--cert would have no effect")]
    [TestCase("--tls --trust t --expect-name a --no-name-check", "contradict")]
    [TestCase("--tls --trust t --strict-names --no-name-check", "contradict")]
    [TestCase("--tls --trust t --handshake-timeout soon", "takes seconds")]
    [TestCase("--tls --trust t --handshake-timeout 0", "more than 0")]
    [TestCase("--tls --trust t --handshake-timeout NaN", "more than 0")]
    public void A_mistake_is_named(string flags, string message) =>
        Assert.That(() => Read(TlsRole.Client, flags), Throws.TypeOf<CommandException>().With.Message.Contains(message));

    private static TlsSettings Read(TlsRole role, string flags)
    {
        var command = new Command("x");
        var options = new TlsOptions(role);
        options.AddTo(command);
        return options.Read(command.Parse(flags));
    }
}
