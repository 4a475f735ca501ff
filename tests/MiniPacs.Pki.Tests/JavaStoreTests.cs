using static MiniPacs.Pki.Tests.Fixtures;

namespace MiniPacs.Pki.Tests;

/// <summary>Keystores that Java's keytool writes, and trust stores that Java reads.</summary>
[Parallelizable(ParallelScope.All)]
[Peer]
public sealed class JavaStoreTests
{
    private static readonly PasswordSource Secret = PasswordSource.FromText("Schlüssel");

    private TempFolder folder;
    private Issuer ca;
    private Issuer other;
    private Identity node;

    [OneTimeSetUp]
    public async Task MakeKeystore()
    {
        folder = new TempFolder();
        (ca, other) = (Issuer.CreateRoot(Spec("Röntgen CA")), Issuer.CreateRoot(Spec("Röntgen CA")));
        node = ca.Issue(Spec("node")).WithIssuersFrom([ca.Certificate]);
        Pkcs12File.Save(folder["node.p12"], node, "export", new() { Name = "node" });
        folder.Write("other.pem", other.Certificate.ToPem());
        folder.Write("key.txt", "Schlüssel");
        await KeytoolAsync(
            "-importkeystore -srckeystore node.p12 -srcstorepass export -srcalias node -destkeystore node.jks -deststoretype JKS " +
            "-deststorepass changeit -destkeypass:file key.txt");
        await KeytoolAsync("-importcert -file other.pem -keystore node.jks -storepass changeit");
    }

    [OneTimeTearDown]
    public void DeleteFiles() => folder.Dispose();

    [Test]
    public void A_JKS_key_opens_with_its_own_password()
    {
        Assert.That(Identity.Load(folder["node.jks"], null, Secret).Chain, Is.EqualTo(node.Chain));
        Assert.That(Failure(() => Identity.Load(folder["node.jks"])), Does.Contain("no password was given"));
        Assert.That(Failure(() => Identity.Load(folder["node.jks"], null, PasswordSource.FromText("changeit"))),
            Does.Contain("is wrong").And.Contain("not the store's"));
    }

    [Test]
    public void A_JKS_trusts_what_it_does_in_Java_and_needs_no_password_for_that() =>
        Assert.That(TrustStore.Load(new() { Paths = [folder["node.jks"]] }).Certificates, Is.EquivalentTo([other.Certificate, node.Leaf]));

    [Test]
    public void A_JKS_that_is_cut_short_is_called_damaged([Values(5, 40, 300, -1)] int length)
    {
        byte[] bytes = File.ReadAllBytes(folder["node.jks"]);
        string file = folder.Write($"cut{length}.jks", length < 0 ? bytes[..^1] : bytes[..length]);

        Assert.That(Failure(() => PkiFile.Read(file)), Does.Contain("cut short").And.Contain("Java keystore").And.Not.Contain("password"));
    }

    [Test]
    public async Task A_JCEKS_keystore_is_named_with_the_way_to_convert_it()
    {
        await KeytoolAsync("-importcert -file other.pem -keystore old -storetype JCEKS -storepass changeit");

        Assert.That(Failure(() => PkiFile.Read(folder["old"])), Does.Contain("JCEKS").And.Contain("keytool -importkeystore"));
    }

    [Test]
    public async Task A_PKCS12_trust_store_of_keytool_opens_with_its_password()
    {
        await KeytoolAsync("-importcert -file other.pem -keystore theirs.p12 -storetype PKCS12 -storepass changeit");

        Assert.That(Certificate.LoadAll(folder["theirs.p12"], PasswordSource.FromText("changeit")), Is.EqualTo([other.Certificate]));
        Assert.That(Failure(() => Certificate.LoadAll(folder["theirs.p12"])), Does.Contain("no password was given"));
        Assert.That(Assert.Catch<PkiException>(() => TrustStore.Load(new() { Paths = [folder["theirs.p12"]], Password = Secret }))!.Message,
            Does.Contain("the password of our own key").And.Contain("keytool -list -rfc"));
    }

    [Test]
    public async Task Java_takes_our_trust_store_with_two_CAs_of_one_name(
        [Values] JavaStoreType type, [Values("changeit", null)] string? password)
    {
        Certificate[] both = [ca.Certificate, other.Certificate];
        string name = $"trust-{type}-{password}";
        folder.Write(name, JavaTrustStore.Encode(both, type, password));

        string listing = await KeytoolAsync($"-list -keystore {name}" + (password is null ? "" : $" -storepass {password}"));

        Assert.That(listing.Split("trustedCertEntry"), Has.Length.EqualTo(3), listing);
        Assert.That(listing.Replace(":", ""), Does.Contain(both[0].Fingerprint).And.Contain(both[1].Fingerprint));
        Assert.That(Certificate.LoadAll(folder[name]), Is.EquivalentTo(both));
    }

    private async Task<string> KeytoolAsync(string line)
    {
        string[] options = ["-J-Dfile.encoding=UTF-8", "-J-Duser.language=en", "-J-XX:TieredStopAtLevel=1"];
        string[] quiet = line.StartsWith("-import", StringComparison.Ordinal) ? ["-noprompt"] : [];
        ProcessResult result =
            await ChildProcess.RunAsync(Tool.Require("keytool"), [.. options, .. line.Split(' '), .. quiet], folder.Path);
        Assert.That(result.ExitCode, Is.Zero, result.ToString());
        return result.Output;
    }
}
