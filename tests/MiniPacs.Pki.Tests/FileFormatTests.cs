using System.Text;
using Org.BouncyCastle.Pkcs;
using static MiniPacs.Pki.Tests.Fixtures;

namespace MiniPacs.Pki.Tests;

[Parallelizable(ParallelScope.All)]
[Peer]
public sealed class FileFormatTests
{
    private static readonly PasswordSource Secret = PasswordSource.FromText("secret");
    private OpenSsl ssl;

    [OneTimeSetUp]
    public async Task MakeFiles()
    {
        ssl = new OpenSsl();
        await ssl.CertifyAsync("root", null, Ca);
        await ssl.CertifyAsync("middle", "root", Ca);
        await ssl.CertifyAsync("ec", "middle", "subjectAltName=DNS:localhost");
        await ssl.RunAsync("req -x509 -newkey rsa:2048 -nodes -subj /CN=rsa -keyout rsa.key -out rsa.pem");
        ssl.Join("issuers.pem", "root.pem", "middle.pem");
    }

    [OneTimeTearDown]
    public void DeleteFiles() => ssl.Dispose();

    [Test]
    public async Task Every_form_of_a_key_gives_the_same_identity(
        [Values("rsa", "ec")] string pair,
        [Values(
            "pkey -traditional", "pkey", "KIND -outform DER", "pkcs8 -topk8 -nocrypt -outform DER",
            "pkcs8 -topk8 -passout pass:secret", "pkcs8 -topk8 -v2 des3 -passout pass:secret -outform DER",
            "pkcs8 -topk8 -v1 PBE-SHA1-3DES -passout pass:secret", "pkey -traditional -aes256 -passout pass:secret",
            "pkey -traditional -des3 -passout pass:secret")] string conversion)
    {
        string key = await ConvertAsync($"{conversion.Replace("KIND", pair)} -in {pair}.key");

        Identity identity = Identity.Load(ssl[$"{pair}.pem"], key, Secret);

        byte[] signature = identity.Key.Signer().Sign([1, 2, 3]);
        ssl.Folder.Write(key + ".sig", signature);
        ssl.Folder.Write(key + ".txt", [1, 2, 3]);
        Assert.That(
            await ssl.RunAsync($"dgst -sha256 -prverify {pair}.key -signature {Path.GetFileName(key)}.sig {Path.GetFileName(key)}.txt"),
            Does.Contain("Verified OK"));
    }

    [TestCase("ec -no_public")]
    [TestCase("ec -conv_form compressed")]
    public async Task An_EC_key_needs_no_plain_copy_of_its_public_point(string conversion) =>
        Assert.That(Identity.Load(ssl["ec.pem"], await ConvertAsync($"{conversion} -in ec.key")).Key.Bits, Is.EqualTo(256));

    [TestCase("pkcs8 -topk8 -in rsa.key")]
    [TestCase("pkey -traditional -aes128 -in rsa.key")]
    [TestCase("pkcs12 -export -in rsa.pem -inkey rsa.key")]
    public async Task A_missing_and_a_wrong_password_are_told_apart(string conversion)
    {
        string key = await ConvertAsync($"{conversion} -passout pass:secret");

        Assert.That(Failure(() => Identity.Load(ssl["rsa.pem"], key)), Does.Contain("no password was given").And.Contain(key));
        Assert.That(Failure(() => Identity.Load(ssl["rsa.pem"], key, PasswordSource.FromText("Secret"))),
            Does.Contain("is wrong").And.Contain(key));
    }

    [TestCase("ec.pem", "root.key", "belongs to another pair")]
    [TestCase("ec.pem", "rsa.key", "belongs to another pair")]
    [TestCase("ec.key", "ec.pem", "are swapped")]
    [TestCase("ec.pem", null, "holds a certificate, but no private key")]
    [TestCase("ec.csr", "ec.key", "it has a signing request")]
    [TestCase("ec.ext", "ec.key", "nothing in PEM, DER")]
    [TestCase("nothing.pem", "ec.key", "There is no file")]
    [TestCase(".", "ec.key", "is a folder")]
    public void Each_mix_up_of_files_has_its_own_message(string certificate, string? key, string message) =>
        Assert.That(Failure(() => Identity.Load(ssl[certificate], key is null ? null : ssl[key])), Does.Contain(message));

    [TestCase("pkcs8 -topk8 -in rsa.key")]
    [TestCase("pkcs8 -topk8 -v1 PBE-SHA1-3DES -in rsa.key")]
    [TestCase("pkey -traditional -aes128 -in rsa.key")]
    [TestCase("pkcs12 -export -in rsa.pem -inkey rsa.key")]
    [TestCase("pkcs12 -export -keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES -in rsa.pem -inkey rsa.key")]
    public async Task A_password_may_have_any_letters(string conversion)
    {
        string key = await ConvertAsync($"{conversion} -passout pass:Schlüssel-鍵");
        string file = ssl.Folder.Write(key + ".txt", [.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes("Schlüssel-鍵 \r\n")]);

        Assert.That(Identity.Load(ssl["rsa.pem"], key, PasswordSource.Standard(file)).Leaf.Name, Is.EqualTo("rsa"));
    }

    [TestCase("pkcs8 -topk8 -scrypt", "scrypt")]
    [TestCase("pkey -traditional -camellia128", "CAMELLIA-128-CBC")]
    public async Task An_unsupported_encryption_is_named_and_the_password_not_blamed(string conversion, string message)
    {
        string key = await ConvertAsync($"{conversion} -in ec.key -passout pass:secret");

        Assert.That(Failure(() => Identity.Load(ssl["ec.pem"], key, Secret)), Does.Contain(message));
    }

    [Test]
    public async Task Old_and_new_PKCS12_load_with_their_chain(
        [Values("", " -keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES -macalg sha1",
            " -legacy", " -keypbe NONE -certpbe NONE -nomac")] string style,
        [Values("secret", "")] string password)
    {
        string file = await ConvertAsync($"pkcs12 -export -in ec.pem -inkey ec.key -certfile issuers.pem -passout pass:{password}{style}");

        Identity identity = Identity.Load(file, null, password.Length > 0 ? Secret : null);

        Assert.That(identity.Chain.Select(link => link.Name), Is.EqualTo(["ec", "middle", "root"]));
    }

    [TestCase(false, "secret", "AES-256-CBC")]
    [TestCase(false, "", "AES-256-CBC")]
    [TestCase(false, "Schlüssel", "AES-256-CBC")]
    [TestCase(true, "secret", "3-KeyTripleDES-CBC")]
    [TestCase(true, "", "3-KeyTripleDES-CBC")]
    [TestCase(true, "Schlüssel", "3-KeyTripleDES-CBC")]
    public async Task OpenSSL_opens_our_PKCS12(bool legacy, string password, string cipher)
    {
        string name = $"ours-{legacy}-{password.Length}.p12";
        Identity identity = Identity.Load(ssl.Join(name + ".pem", "ec.pem", "issuers.pem"), ssl["ec.key"]);

        Pkcs12File.Save(ssl[name], identity, password, new Pkcs12Options { Legacy = legacy });

        string info = await ssl.RunAsync($"pkcs12 -info -nodes -in {name} -passin pass:{password}");
        Assert.That(info.Split('\n').Where(line => line.Contains("Iteration") && !line.StartsWith("MAC", StringComparison.Ordinal)),
            Has.Exactly(2).Items.And.All.Contain(cipher));
        Assert.That(info, Does.Contain(legacy ? "MAC: sha1" : "MAC: sha256"));
        Assert.That(Identity.Load(ssl.Folder.Write(name + ".back", info)).Chain, Is.EqualTo(identity.Chain));
        Assert.That(Identity.Load(ssl[name], null, PasswordSource.FromText(password)).Chain, Is.EqualTo(identity.Chain));
    }

    [Test]
    public async Task OpenSSL_finds_an_exported_key_as_it_was([Values("ed25519", "rsa-pss")] string kind, [Values] bool legacy)
    {
        string name = $"{kind}-{legacy}";
        await ssl.RunAsync($"req -x509 -newkey {kind} -nodes -subj /CN=node -keyout {name}.key -out {name}.pem");

        Pkcs12File.Save(ssl[name], Identity.Load(ssl[$"{name}.pem"], ssl[$"{name}.key"]), "secret", new() { Legacy = legacy });

        Assert.That(await ssl.RunAsync($"pkcs12 -nodes -in {name} -passin pass:secret"),
            Does.Contain(File.ReadAllText(ssl[$"{name}.key"])));
    }

    [Test]
    public void A_bundle_is_put_in_order_and_strangers_are_left_out()
    {
        string file = ssl.Join("all.pem", "root.pem", "ec.key", "rsa.pem", "ec.pem", "middle.pem", "root.pem");

        Assert.That(Identity.Load(file).Chain.Select(link => link.Name), Is.EqualTo(["ec", "middle", "root"]));
    }

    [TestCase("x509 -in ec.pem -outform DER", 1)]
    [TestCase("x509 -in ec.pem -text", 1)]
    [TestCase("x509 -in ec.pem -trustout -addtrust serverAuth", 1)]
    [TestCase("crl2pkcs7 -nocrl -certfile issuers.pem -certfile ec.pem", 3)]
    [TestCase("crl2pkcs7 -nocrl -certfile issuers.pem -certfile ec.pem -outform DER", 3)]
    public async Task Certificates_are_told_by_their_content(string conversion, int count) =>
        Assert.That(Identity.Load(await ConvertAsync(conversion), ssl["ec.key"]).Chain, Has.Count.EqualTo(count));

    [Test]
    public async Task PEM_survives_editors_and_mail([Values("utf-8", "utf-16", "utf-16BE", "utf-32")] string name, [Values] bool mark)
    {
        string key = await ConvertAsync("pkey -traditional -aes256 -passout pass:secret -in ec.key");
        string text = "0 Schlüssel\n" + await File.ReadAllTextAsync(key) + await File.ReadAllTextAsync(ssl["ec.pem"]);
        Encoding encoding = Encoding.GetEncoding(name);
        byte[] bytes =
            [.. mark || name == "utf-32" ? encoding.Preamble : [], .. encoding.GetBytes(text.Replace("\n", " \r\n  ").TrimEnd())];

        Assert.That(Identity.Load(ssl.Folder.Write(key + ".txt", bytes), null, Secret).Leaf.Name, Is.EqualTo("ec"));
    }

    [Test]
    public void A_certificate_that_is_cut_short_is_called_damaged()
    {
        string text = File.ReadAllText(ssl["issuers.pem"]);

        Assert.That(Failure(() => Certificate.LoadAll(ssl.Folder.Write("cut.pem", text[..^100]))), Does.Contain("damaged or cut short"));
    }

    [TestCase("", "it is empty")]
    [TestCase("\n<!doctype html><title>Sign in</title>", "a web page")]
    [TestCase("PK\u0003\u0004", "ZIP archive")]
    [TestCase("ssh-ed25519 AAAA me@desk", "an SSH key")]
    [TestCase("version https://git-lfs.github.com/spec/v1", "Git LFS")]
    [TestCase("-----BEGIN PGP PUBLIC KEY BLOCK-----\n\nAA=x\n-----END PGP PUBLIC KEY BLOCK-----", "a PGP block")]
    [TestCase("\u2014\u2013BEGIN CERTIFICATE\u2014\u2013\nMIIB", "five plain dashes")]
    [TestCase("MIIB\nAAAA\n-----END CERTIFICATE-----\n", "END in line 3 has no '-----BEGIN'")]
    [TestCase("-----BEGIN CERTIFICATE----\nMIIB\n-----END CERTIFICATE-----", "not closed by five dashes")]
    [TestCase("\n-----BEGIN A-----\nMIIB\n-----BEGIN B-----\nMIIB\n-----END B-----", "begins in line 2 has no '-----END'")]
    [TestCase("> -----BEGIN CERTIFICATE-----\n> MIIB\n> -----END CERTIFICATE-----", "line 2 has the character '>'")]
    [TestCase("-----BEGIN CERTIFICATE-----\nMIIBA\n-----END CERTIFICATE-----", "characters are missing")]
    public void A_file_that_is_something_else_or_mangled_is_called_what_it_is(string text, string message)
    {
        string file = ssl.Folder.Write(Path.GetRandomFileName(), text);

        Assert.That(Failure(() => Certificate.LoadAll(file)), Does.Contain(message).And.Contain(file));
    }

    [TestCase("pkey -in ec.key -pubout", "only a public key")]
    [TestCase("pkey -in ec.key -pubout -outform DER", "only a public key")]
    [TestCase("ecparam -name prime256v1", "only key parameters")]
    [TestCase("crl2pkcs7 -nocrl", "an empty PKCS#7 bundle")]
    [TestCase("rsa -in rsa.key -outform PVK -pvk-none", "PVK")]
    public async Task What_OpenSSL_writes_besides_certificates_is_called_what_it_is(string conversion, string message)
    {
        string file = await ConvertAsync(conversion);

        Assert.That(Failure(() => Certificate.LoadAll(file)), Does.Contain(message));
    }

    [Test]
    public void PEM_may_follow_any_text_and_have_its_line_ends_spelled_out()
    {
        string pem = File.ReadAllText(ssl["ec.pem"]);

        Assert.That(Certificate.LoadAll(ssl.Folder.Write("zeros.pem", "000 of 1\n" + pem))[0].Name, Is.EqualTo("ec"));
        Assert.That(Certificate.LoadAll(ssl.Folder.Write("json.pem", $"\"{pem.Replace("\n", @"\r\n")}\""))[0].Name, Is.EqualTo("ec"));
    }

    [Test]
    public async Task A_PKCS12_file_of_certificates_alone_gives_them_all(
        [Values("", " -legacy")] string style, [Values("secret", "")] string password)
    {
        string file = await ConvertAsync($"pkcs12 -export -nokeys -in issuers.pem -passout pass:{password}{style}");

        Assert.That(Certificate.LoadAll(file, Secret), Is.EqualTo(Certificate.LoadAll(ssl["issuers.pem"])));
    }

    [TestCase("\nsecret\n", "it is empty")]
    [TestCase("\"secret\" \r\n", "quotation marks")]
    public async Task A_password_file_that_misleads_is_explained(string text, string message)
    {
        string key = await ConvertAsync("pkcs8 -topk8 -in ec.key -passout pass:secret");

        Assert.That(Failure(() => Identity.Load(ssl["ec.pem"], key, PasswordSource.Standard(ssl.Folder.Write(key + ".txt", text)))),
            Does.Contain(message));
    }

    [Test]
    public async Task An_encrypted_key_that_has_lost_a_character_is_not_blamed_on_the_password()
    {
        string key = await ConvertAsync("pkey -traditional -aes128 -in ec.key -passout pass:secret");
        string text = await File.ReadAllTextAsync(key);

        Assert.That(Failure(() => Identity.Load(ssl["ec.pem"], ssl.Folder.Write(key, text.Remove(text.Length - 60, 1)), Secret)),
            Does.Contain("damaged"));
    }

    [Test]
    public void A_changed_byte_gives_a_clean_error_or_a_refusal()
    {
        IReadOnlyList<Certificate> issuers = Certificate.LoadAll(ssl["issuers.pem"]);
        Certificate good = Certificate.LoadAll(ssl["ec.pem"])[0];
        var store = new TrustStore([issuers[0]]);
        Assert.That(store.Judge([good, issuers[1]]).IsTrusted, "The unchanged certificate is the control.");

        var random = new Random(1);
        int judged = 0;
        for (int position = 0; position < good.Der.Length; position++)
        {
            byte[] der = [.. good.Der];
            der[position] ^= (byte)random.Next(1, 256);
            if (TryParse(der) is { } changed)
            {
                judged++;

                // The outer framing is not signed, and some of it can be spelled in two ways.
                bool isSameContent = changed.Parsed.GetTbsCertificate().SequenceEqual(good.Parsed.GetTbsCertificate());
                Assert.That(isSameContent || !store.Judge([changed, issuers[1]]).IsTrusted, $"byte {position}");
            }
        }

        Assert.That(judged, Is.GreaterThan(good.Der.Length / 4), "Most changes leave a certificate that can be judged.");
    }

    [Test]
    public void A_PKCS12_file_whose_password_fits_but_whose_key_does_not_open_is_not_blamed_on_the_password(
        [Values("secret", "")] string password)
    {
        string file = ssl[$"two-passwords-{password}.p12"];
        Pkcs12File.Save(file, Identity.Load(ssl["ec.pem"], ssl["ec.key"]), "other", new Pkcs12Options { Legacy = true });

        // The conversion computes the MAC anew with the password that it is given, and leaves the contents as they are.
        File.WriteAllBytes(file, Pkcs12Utilities.ConvertToDefiniteLength(File.ReadAllBytes(file), password.ToCharArray()));

        Assert.That(Failure(() => Identity.Load(file, null, PasswordSource.FromText(password))), Does.StartWith("The password fits"));
    }

    private static Certificate? TryParse(byte[] der)
    {
        try
        {
            return Certificate.Parse(der);
        }
        catch (PkiException)
        {
            return null;
        }
    }

    private async Task<string> ConvertAsync(string line)
    {
        string name = Path.GetRandomFileName();
        await ssl.RunAsync($"{line} -out {name}");
        return ssl[name];
    }
}
