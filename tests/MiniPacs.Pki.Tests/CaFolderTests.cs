using Microsoft.Extensions.Time.Testing;
using static MiniPacs.Pki.Tests.Fixtures;

namespace MiniPacs.Pki.Tests;

[Parallelizable(ParallelScope.All)]
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
public sealed class CaFolderTests : IDisposable
{
    private readonly OpenSsl ssl = new();

    public void Dispose() => ssl.Dispose();

    [Test]
    public void The_folder_of_the_default_certificates_is_answered_with_the_CA_inside_it()
    {
        string inner = Path.Combine(ssl["certs"], "ca");
        CaFolder.Create(inner, new("CN=root") { KeyType = KeyType.Ecdsa });

        Assert.That(() => CaFolder.Open(ssl["certs"]), Throws.TypeOf<PkiException>().With.Message.EndsWith($"There is one in '{inner}'."));
    }

    [TestCase(KeyType.Rsa, null)]
    [TestCase(KeyType.Ecdsa, 384)]
    [Peer]
    public async Task A_chain_passes_the_strict_check_of_OpenSSL_in_both_roles(KeyType type, int? bits)
    {
        CaFolder root = CaFolder.Create(ssl["root"], new("CN=Röntgen  ROOT, O=Clinic\\, Inc., C=DE") { KeyType = type, KeyBits = bits });
        CaFolder middle = CaFolder.Create(ssl["middle"], Spec("/O=Clinic/CN=middle"), "secret", root);
        Identity node = CaFolder.Open(ssl["middle"], PasswordSource.FromText("secret"))
            .Issue(Spec("node", "pacs.example.org", "::1") with { KeyType = type });
        node.Save(ssl["node.pem"], ssl["node.key"], "hush");

        const string Verify = "verify -x509_strict -check_ss_sig -auth_level 2 -untrusted node.pem";
        await ssl.RunAsync(
            $"{Verify} -CAfile root/cacert.pem -purpose sslclient -crl_check_all -CRLfile root/crl.pem -CRLfile middle/crl.pem node.pem",
            $"{Verify} -CApath root/certs -purpose sslserver -verify_hostname pacs.example.org -verify_ip ::1 node.pem",
            "pkey -in node.key -passin pass:hush -check -noout");
        Assert.That(root.Certificate.Subject, Is.EqualTo("CN=Röntgen  ROOT, O=Clinic\\, Inc., C=DE"));
        Assert.That(await ssl.RunAsync("x509 -in middle/cacert.pem -noout -subject -nameopt RFC2253"), Does.Contain("CN=middle,O=Clinic"));
        Assert.That(Certificate.LoadAll(middle.TrustFile), Is.EqualTo([middle.Certificate, root.Certificate]));
        if (!OperatingSystem.IsWindows())
        {
            Assert.That(new[] { File.GetUnixFileMode(ssl["node.key"]), File.GetUnixFileMode(root.KeyFile) },
                Is.All.EqualTo(UnixFileMode.UserRead | UnixFileMode.UserWrite));
        }
    }

    [Test]
    [Peer]
    public async Task OpenSSL_and_we_can_take_turns_on_one_folder()
    {
        CaFolder ca = CaFolder.Create(ssl["my $ca"], Spec("ca"));
        File.Copy(ssl["my $ca/openssl.cnf"], ssl["ca.cnf"]);
        ca.Renew(ca.Issue(Spec("Müller")).Leaf);
        ca.Revoke(ca.Issue(Spec("lost")).Leaf, RevocationReason.KeyCompromise);
        await ssl.CertifyAsync("device", null);

        await ssl.RunAsync(
            "ca -config ca.cnf -batch -in device.csr -out device.crt", "ca -config ca.cnf -revoke device.crt -crl_reason superseded");
        Identity last = ca.Issue(Spec("last"));

        Assert.That(last.Leaf.SerialNumber, Is.EqualTo("05"));
        Assert.That(ca.List().Where(entry => entry.RevokedAt is not null).Select(entry => entry.Reason),
            Is.EqualTo([RevocationReason.KeyCompromise, RevocationReason.Superseded]));
        Assert.That(ca.UpdateCrl().Revoked.Keys, Is.EquivalentTo(["03", "04", DefectiveCertificates.RevokedSerialNumber]));
        File.Copy(ca.CrlFile, ssl["crl.pem"]);
        Assert.That(await ssl.RunAsync("crl -in crl.pem -noout -text"), Does.Contain("Key Compromise").And.Contain("Superseded"));
    }

    /// <summary>The two commands of dcmtk_ca.pl's mkcert, with the answers that a script gives to their questions.</summary>
    [Test]
    [Peer]
    public async Task The_commands_of_dcmtk_ca_issue_from_our_folder([Values] bool madeByVersion1)
    {
        CaFolder ca = CaFolder.Create(ssl["ca"], Spec("ca"));
        if (madeByVersion1)
        {
            string text = await File.ReadAllTextAsync(ssl["ca/openssl.cnf"]);
            text = text[..text.IndexOf("\n[ policy_anything ]", StringComparison.Ordinal)].Replace("$dir/newcerts", "$dir/certs");
            ssl.Folder.Write("ca/openssl.cnf", text.Replace("default_days = 730", "default_days = 9"));
        }

        ca.Issue(Spec("ours"));
        ca.UpdateCrl();
        string request = "req -config ca/openssl.cnf -nodes -newkey rsa:2048 -keyout node.key -out request.pem";
        await AnswerAsync(request, "DE\nBayern\nMünchen\nClinic\nCT\nnode\nit@example.org\n\n\n");
        await AnswerAsync("ca -config ca/openssl.cnf -policy policy_anything -in request.pem -out node.pem", "y\ny\n");

        Certificate node = Identity.Load(ssl["node.pem"], ssl["node.key"]).Leaf;
        Assert.That(node.Subject, Is.EqualTo("emailAddress=it@example.org, CN=node, OU=CT, O=Clinic, L=München, ST=Bayern, C=DE"));
        Assert.That((node.NotAfter - node.NotBefore).TotalDays, Is.EqualTo(madeByVersion1 ? 9 : 730).Within(1));
        Assert.That(Certificate.LoadAll(ssl["ca/newcerts/02.pem"]), Is.EqualTo([node]), "The script takes its copy from there.");
        Assert.That(new TrustStore([ca.Certificate]).Judge([node]).IsTrusted);
        Assert.That(ca.RevokeAll("node").Revoked.Select(entry => entry.SerialNumber), Is.EqualTo(["02"]));

        async Task AnswerAsync(string line, string answers)
        {
            using ChildProcess openssl = ChildProcess.Start(Tool.Require("openssl"), line.Split(' '), ssl.Folder.Path);
            await openssl.Input.WriteAsync(answers);
            openssl.Input.Close();
            Assert.That((await openssl.WaitForExitAsync()).ExitCode, Is.Zero, openssl.Output);
        }
    }

    [Test]
    public void Every_certificate_of_a_device_is_revoked_and_none_of_another([Values("ct-1", "CT-1", "04")] string device)
    {
        CaFolder ca = CaFolder.Create(ssl["ca"], Spec("ca"));
        ca.Revoke(ca.Issue(Spec("ct-1")).Leaf, RevocationReason.Superseded);
        ca.Issue(Spec("ct-10"));
        ca.Renew(ca.Issue(Spec("/O=Clinic/CN=ct-1/emailAddress=it@example.org")).Leaf);
        File.Delete(ssl["ca/certs/02.pem"]);
        File.Delete(ssl["ca/certs/03.pem"]);

        (_, IReadOnlyList<CaEntry> revoked) = ca.RevokeAll(device, RevocationReason.KeyCompromise);

        Assert.That(revoked.Select(entry => entry.SerialNumber), Is.EqualTo(["03", "04"]));
        Assert.That(ca.List()[0].Reason, Is.EqualTo(RevocationReason.Superseded));
        Assert.That(ca.ReadCrl().Revoked.Keys, Is.EquivalentTo(["01", "03", "04", DefectiveCertificates.RevokedSerialNumber]));
        Assert.That(ca.RevokeAll(device).Revoked, Is.Empty);
    }

    [Test]
    public void The_name_of_a_device_is_not_taken_for_the_serial_number_of_another()
    {
        CaFolder ca = CaFolder.Create(ssl["ca"], Spec("ca"));
        ca.Issue(Spec("pacs"));
        ca.Issue(Spec("1"));

        Assert.That(ca.RevokeAll("1").Revoked.Select(entry => entry.SerialNumber), Is.EqualTo(["02"]));
    }

    [Test]
    public void An_emptied_register_takes_no_revocation_back()
    {
        CaFolder ca = CaFolder.Create(ssl["ca"], Spec("ca"));
        ca.Revoke(ca.Issue(Spec("lost")).Leaf);
        ssl.Folder.Write("ca/index.txt", "");

        Assert.That(ca.UpdateCrl().Revoked.Keys, Is.EquivalentTo(["01", DefectiveCertificates.RevokedSerialNumber]));
    }

    [TestCase(RevocationReason.KeyCompromise, true)]
    [TestCase(RevocationReason.CertificateHold, false)]
    public void A_register_from_a_backup_takes_back_a_hold_but_no_revocation(RevocationReason reason, bool stays)
    {
        CaFolder ca = CaFolder.Create(ssl["ca"], Spec("ca"));
        Certificate lost = ca.Issue(Spec("lost")).Leaf;
        string backup = File.ReadAllText(ssl["ca/index.txt"]);
        ca.Revoke(lost, reason);
        ssl.Folder.Write("ca/index.txt", backup);

        Assert.That(ca.UpdateCrl().Revoked.ContainsKey(lost.SerialNumber), Is.EqualTo(stays));
        Assert.That(ca.List().Single().Reason, Is.EqualTo(stays ? reason : RevocationReason.Unspecified));
    }

    [Test]
    public void CRL_numbers_rise_though_their_file_is_lost()
    {
        CaFolder ca = CaFolder.Create(ssl["ca"], Spec("ca"));
        RevocationList before = ca.UpdateCrl();
        File.Delete(ssl["ca/crlnumber"]);

        Assert.That(ca.UpdateCrl().Number.IntValue, Is.EqualTo(before.Number.IntValue + 1));
    }

    [TestCase("rsa:2048")]
    [TestCase("dsa:dsa.pem")]
    [Peer]
    public async Task A_folder_in_the_manner_of_dcmtk_ca_is_continued_and_its_CA_extended(string key)
    {
        // What dcmtk_ca.pl has OpenSSL do: an encrypted key, a 30-day CA, and certificates that name their issuer by its serial.
        ssl.Folder.Write("old/index.txt", "");
        ssl.Folder.Write("old/serial", "01\n");
        ssl.Folder.CreateFolder("old/private");
        ssl.Folder.CreateFolder("old/certs");
        ssl.Folder.Write("old.cnf", """
            [ca]
            default_ca=c
            [c]
            database=old/index.txt
            serial=old/serial
            new_certs_dir=old/certs
            certificate=old/cacert.pem
            private_key=old/private/cakey.pem
            default_md=sha256
            policy=p
            x509_extensions=leaf
            [p]
            commonName=supplied
            emailAddress=optional
            [leaf]
            basicConstraints=CA:FALSE
            subjectKeyIdentifier=hash
            authorityKeyIdentifier=keyid,issuer:always
            [req]
            distinguished_name=p
            x509_extensions=root
            string_mask=nombstr
            [root]
            basicConstraints=CA:TRUE
            keyUsage=cRLSign,keyCertSign
            nsCertType=sslCA
            subjectAltName=email:copy
            subjectKeyIdentifier=hash
            authorityKeyIdentifier=keyid:always,issuer:always
            """);
        await ssl.CertifyAsync("device", null);
        await ssl.RunAsync(
        [
            .. key.StartsWith("dsa", StringComparison.Ordinal) ? ["dsaparam -out dsa.pem 2048"] : Array.Empty<string>(),
            $"req -config old.cnf -x509 -newkey {key} -subj /C=DE/CN=Old/emailAddress=ca@example.org -passout pass:secret -keyout " +
            "old/private/cakey.pem -out old/cacert.pem",
            "ca -config old.cnf -batch -passin pass:secret -days 730 -in device.csr -out first.pem",
        ]);
        var clock = new FakeTimeProvider(DateTimeOffset.UtcNow.AddDays(40));
        CaFolder ca = CaFolder.Open(ssl["old"], PasswordSource.FromText("secret"), clock);

        Assert.That(Failure(() => ca.Issue(Spec("early"))), Does.Contain("expired").And.Contain("minipacs ca renew"));
        ca = ca.RenewItself();
        ssl.Folder.Write("second.pem", ca.Renew(ca.Find("device"), names: ["device.example.org"]).ToPem());
        string verify = $"verify -attime {clock.GetUtcNow().ToUnixTimeSeconds()} -CAfile old/cacert.pem";
        await ssl.RunAsync($"{verify} first.pem", $"{verify} -x509_strict -verify_hostname device.example.org second.pem");
        Assert.That(ca.Revoke(ca.Find(ssl["first.pem"])) && !ca.Revoke(ca.Find("1")));

        Assert.That(
            (await ssl.TryAsync($"{verify} -crl_check -CRLfile old/crl.pem first.pem")).Output, Does.Contain("certificate revoked"));
        Assert.That(Identity.Load(ssl["second.pem"], ssl["device.key"]).Leaf.SerialNumber, Is.EqualTo("02"));
        Assert.That(
            await ssl.RunAsync("ca -config old.cnf -batch -passin pass:secret -days 1 -in device.csr"), Does.Contain("Serial Number: 3 "));
        Assert.That(Failure(() => CaFolder.Open(ssl["old"]).UpdateCrl()), Does.Contain("no password was given"));
    }

    [Test]
    [Peer]
    public async Task A_request_gives_its_key_and_subject_but_cannot_make_itself_a_CA()
    {
        CaFolder ca = CaFolder.Create(ssl["ca"], Spec("ca"));
        await ssl.RunAsync(
            "req -new -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /O=Clinic/CN=ct -keyout ct.key -outform DER -out ct.csr " +
            $"-addext subjectAltName=DNS:ct.example.org,IP:192.0.2.7 -addext {Ca}");
        SigningRequest request = SigningRequest.Load(ssl["ct.csr"]);

        Certificate signed = ca.Sign(request, new(request.Subject) { Names = request.Names });

        Assert.That((signed.Subject, signed.IsCa), Is.EqualTo(("CN=ct, O=Clinic", false)));
        Assert.That(signed.Names, Is.EqualTo(["ct.example.org", "192.0.2.7"]));
        Assert.That(Identity.Load(ssl.Folder.Write("ct.pem", signed.ToPem()), ssl["ct.key"]).Leaf, Is.EqualTo(signed));
        byte[] altered = await File.ReadAllBytesAsync(ssl["ct.csr"]);
        altered[altered.AsSpan().IndexOf("Clinic"u8)] = (byte)'K';
        Assert.That(Failure(() => ca.Sign(SigningRequest.Load(ssl.Folder.Write("bad.csr", altered)), new("x"))),
            Does.Contain("signature does not fit"));
    }

    [Test]
    [Peer]
    public async Task OpenSSL_accepts_our_request()
    {
        ssl.Folder.Write("ours.csr", SigningRequest.Create(Spec("pacs", "pacs.example.org")).Request.ToPem());

        Assert.That(
            await ssl.RunAsync("req -in ours.csr -verify -noout -text"), Does.Contain("verify OK").And.Contain("DNS:pacs.example.org"));
    }

    [Test]
    public async Task Runs_at_the_same_time_share_no_serial_and_lose_no_entry()
    {
        CaFolder.Create(ssl["ca"], Spec("ca"));

        await Task.WhenAll(Enumerable.Range(0, 12).Select(n => Task.Factory.StartNew(() =>
        {
            CaFolder ca = CaFolder.Open(ssl["ca"]);
            ca.Revoke(ca.Issue(Spec($"node{n}")).Leaf);
        }, TaskCreationOptions.LongRunning)));

        CaFolder after = CaFolder.Open(ssl["ca"]);
        Assert.That(after.List().Select(entry => entry.SerialNumber).ToArray(), Is.Unique.And.Length.EqualTo(12));
        Assert.That(after.ReadCrl().Revoked.Keys, Is.SupersetOf(after.List().Select(entry => entry.SerialNumber)));
    }

    [TestCase("01\n")]
    [TestCase("")]
    public void A_serial_file_that_is_behind_repeats_nothing(string serial)
    {
        CaFolder ca = CaFolder.Create(ssl["ca"], Spec("ca"));
        ca.Issue(Spec("one"));
        string index = File.ReadAllText(ssl["ca/index.txt"]);
        ca.Issue(Spec("not in the index, as after a crash"));
        ssl.Folder.Write("ca/index.txt", "\uFEFF" + index.ReplaceLineEndings("\r\n"));
        ssl.Folder.Write("ca/serial", serial);

        Assert.That(ca.Issue(Spec("three")).Leaf.SerialNumber, Is.EqualTo("03"));
    }

    [Test]
    public void A_damaged_or_missing_register_stops_the_CA_and_takes_no_revocation_back()
    {
        CaFolder ca = CaFolder.Create(ssl["ca"], Spec("ca"));
        ca.Revoke(ca.Issue(Spec("lost")).Leaf);

        File.AppendAllText(ssl["ca/index.txt"], "R\tsoon\n");
        Assert.That(Failure(() => ca.UpdateCrl()), Does.Contain("Line 2"));
        File.Delete(ssl["ca/index.txt"]);
        Assert.That(Failure(() => ca.UpdateCrl()), Does.Contain("is missing"));
        Assert.That(ca.ReadCrl().Revoked, Does.ContainKey("01"));
    }

    [Test]
    public void A_new_CA_overwrites_only_its_own_unfinished_attempt()
    {
        CaFolder.Create(ssl["ca"], Spec("ca"));

        Assert.That(Failure(() => CaFolder.Create(ssl["ca"], Spec("again"))), Does.Contain("holds a CA already"));
        File.Delete(ssl["ca/cacert.pem"]);
        Assert.That(Failure(() => CaFolder.Create(ssl["ca"], Spec("again"))), Does.Contain("cakey.pem already"));
        ssl.Folder.Write("ca/.unfinished", "");
        Assert.That(CaFolder.Create(ssl["ca"], Spec("again")).Issue(Spec("node")).Leaf.Issuer, Is.EqualTo("CN=again"));
    }

    [Test]
    public void What_the_CA_did_not_issue_or_has_revoked_is_refused()
    {
        CaFolder ca = CaFolder.Create(ssl["ca"], Spec("ca"));
        Certificate own = ca.Issue(Spec("twin")).Leaf;
        ca.Renew(own);
        string foreign = ssl.Folder.Write("foreign.pem", Issuer.CreateRoot(Spec("ca")).Issue(Spec("twin")).ChainPem());

        Assert.That(Failure(() => ca.Find(foreign)), Does.Contain("not from the CA"));
        Assert.That(Failure(() => ca.Find("twin")), Does.Contain("fits several"));
        Assert.That(Failure(() => ca.Revoke(ca.Certificate)), Does.Contain("the CA's own certificate"));
        ca.Revoke(own);
        Assert.That(Failure(() => ca.Renew(own)), Does.Contain("was revoked"));
    }

    [TestCase("pacs:2762")]
    [TestCase("a,b")]
    [TestCase("10.0.0.256")]
    [TestCase("10.1")]
    [TestCase("")]
    public void A_mistyped_host_name_is_refused(string name) =>
        Assert.That(Failure(() => Issuer.SelfSigned(Spec("node", name))), Does.Contain($"'{name}' is neither"));

    [Test]
    [Peer]
    public async Task The_default_certificates_are_made_once_by_servers_that_start_together()
    {
        DefaultCertificates certs = DefaultCertificates.In(ssl["certs"]);
        IReadOnlyList<string> trustedFromTheStart = certs.TrustPaths;

        bool[] created = await Task.WhenAll(Enumerable.Range(0, 3).Select(_ =>
            Task.Factory.StartNew(() => certs.Ensure(["pacs.example.org", "0.0.0.0"]), TaskCreationOptions.LongRunning)));

        Assert.That(created, Has.One.True);
        Assert.That(trustedFromTheStart, Is.EqualTo(certs.TrustPaths).And.Contain(certs.Crl));
        Identity server = Identity.Load(certs.ServerCertificate, certs.ServerKey);
        Assert.That(server.Leaf.Names, Is.SupersetOf(["localhost", "127.0.0.1", "::1", "pacs.example.org"]).And.No.Member("0.0.0.0"));
        await ssl.RunAsync("verify -x509_strict -CAfile certs/ca/cacert.pem certs/server.pem certs/client.pem");

        byte[] key = await File.ReadAllBytesAsync(certs.ClientKey);
        File.Delete(certs.ClientCertificate);
        Assert.That(certs.Ensure());
        Assert.That(await File.ReadAllBytesAsync(certs.ClientKey), Is.EqualTo(key));
        Assert.That(Identity.Load(certs.ServerCertificate, certs.ServerKey).Leaf, Is.EqualTo(server.Leaf));
        Assert.That(TrustStore.Load(new() { Paths = certs.TrustPaths })
            .Judge(Identity.Load(certs.ClientCertificate, certs.ClientKey).Chain).IsTrusted);
    }
}
