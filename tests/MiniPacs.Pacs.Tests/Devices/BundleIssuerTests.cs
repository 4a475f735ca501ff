using System.Security.Cryptography;
using System.Text;
using MiniPacs.Pki;

namespace MiniPacs.Pacs.Tests;

[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
[Parallelizable(ParallelScope.All)]
public sealed class BundleIssuerTests : IDisposable
{
    private const string Pem = "CT,CT1,ct.example.org,104,yes";
    private const string Pkcs12 = Pem + ",,p12";
    private const string Request = Pem + ",,csr";

    private readonly TempFolder folder = new();
    private readonly CaFolder ca;
    private BundleOptions options;
    private string[] warnings = [];

    public BundleIssuerTests()
    {
        ca = CreateCa("ca");
        options = new BundleOptions(folder["out"]);
    }

    private Identity Own => Identity.Load(folder["out/CT/CT.pem"], folder["out/CT/CT.key"]);

    private Certificate Leaf => Certificate.LoadAll(folder["out/CT/CT.pem"])[0];

    public void Dispose() => folder.Dispose();

    [Test]
    public async Task A_second_run_changes_not_a_byte_and_a_new_row_only_adds()
    {
        string[] rows = [Pem, "MR,MR1,192.0.2.7,104,no,8996-mod,p12", "US,US1,,,,,p12-legacy", "CR,CR1,cr,,,,csr"];
        Assert.That(await RunAsync(rows), Is.EqualTo("Issued Issued Issued Waiting"));
        string[] before = Snapshot("");

        Assert.That(await RunAsync(rows), Is.EqualTo("Unchanged Unchanged Unchanged Waiting"));
        Assert.That(Snapshot(""), Is.EqualTo(before));

        before = Snapshot("out");
        Assert.That(await RunAsync([.. rows, "XA,XA1,xa"]), Does.EndWith("Waiting Issued"));
        Assert.That(Snapshot("out"), Is.SupersetOf(before));
        Assert.That(Certificate.LoadAll(folder["out/MR/MR-ecdsa.pem"])[0].KeyType, Is.EqualTo(KeyType.Ecdsa));
    }

    [Test]
    public async Task A_name_stays_one_common_name_and_one_folder()
    {
        await RunAsync("\"PET/CT, O=Ärzte\\2\",CT1,ct.example.org");

        Certificate certificate = Certificate.LoadAll(folder["out/PET_CT, O=Ärzte_2/PET_CT, O=Ärzte_2.pem"])[0];
        Assert.That(certificate.Name, Is.EqualTo("PET/CT, O=Ärzte\\2"));
        Assert.That(certificate.Names, Is.EqualTo(new[] { "ct.example.org" }));
    }

    [Test]
    public async Task Near_expiry_the_same_key_is_certified_again_and_packed_with_the_same_password()
    {
        options = options with { NotAfter = DateTimeOffset.UtcNow.AddDays(29) };
        await RunAsync(Pkcs12);
        (Certificate old, string password) = (Leaf, File.ReadAllLines(folder["out/CT/password.txt"])[0]);

        options = options with { NotAfter = null };
        Assert.That(await RunAsync(Pkcs12), Is.EqualTo("Renewed"));
        Assert.That(Leaf.HasSameKeyAs(old) && Leaf.NotAfter > old.NotAfter.AddYears(1));
        Assert.That(Unpack(password), Is.EqualTo(Leaf));
    }

    [Test]
    public async Task A_changed_host_gets_a_new_certificate_for_the_same_key()
    {
        await RunAsync(Pem);
        Certificate old = Leaf;

        Assert.That(await RunAsync("CT,CT1,192.0.2.9"), Is.EqualTo("Renewed"));
        Assert.That(Leaf.HasSameKeyAs(old));
        Assert.That(Leaf.Names, Is.EqualTo(new[] { "192.0.2.9" }));
    }

    [Test]
    public async Task A_changed_format_or_password_keeps_the_certificate()
    {
        await RunAsync(Pem);
        Certificate first = Leaf;
        Assert.That(await RunAsync(Pkcs12), Is.EqualTo("Updated"));

        options = options with { Password = "chosen" };
        Assert.That(await RunAsync(Pkcs12), Is.EqualTo("Updated"));
        Assert.That(folder["out/CT/password.txt"], Does.Not.Exist);
        Assert.That(await RunAsync(Pkcs12 + "-legacy"), Is.EqualTo("Updated"));
        Assert.That(Pkcs12File.IsLegacy(folder["out/CT/CT.p12"]));

        options = options with { Password = null };
        Assert.That(await RunAsync(Pkcs12 + "-legacy"), Is.EqualTo("Unchanged"));
        Assert.That(Unpack("chosen"), Is.EqualTo(first));
        Assert.That(await RunAsync(Pem), Is.EqualTo("Updated"));
        Assert.That(folder["out/CT/CT.p12"], Does.Not.Exist);
    }

    [TestCase("CT.pem")]
    [TestCase("CT.key")]
    [TestCase("CT.p12")]
    [TestCase("cacert.pem")]
    [TestCase("README.txt")]
    public async Task A_missing_file_comes_back_without_a_new_certificate(string name)
    {
        await RunAsync(Pkcs12);
        Certificate first = Leaf;
        File.Delete(folder[$"out/CT/{name}"]);

        Assert.That(await RunAsync(Pkcs12), Is.EqualTo("Updated"));
        Assert.That(folder[$"out/CT/{name}"], Does.Exist);
        Assert.That(Own.Leaf, Is.EqualTo(first));
    }

    [Test]
    public async Task A_key_that_an_interrupted_run_left_is_certified()
    {
        var key = PrivateKey.Generate(KeyType.Ecdsa);
        folder.Write("out/CT/CT.key", key.ToPem());

        Assert.That(await RunAsync(Pem), Is.EqualTo("Issued"));
        Assert.That(key.BelongsTo(Leaf));
        if (!OperatingSystem.IsWindows())
        {
            Assert.That(File.GetUnixFileMode(folder["out/CT/CT.key"]), Is.EqualTo(UnixFileMode.UserRead | UnixFileMode.UserWrite));
        }
    }

    [Test]
    public async Task A_revoked_key_is_kept_aside_and_never_certified_again([Values] bool certificateIsDeleted)
    {
        await RunAsync(Pem);
        (Certificate old, string oldKey) = (Leaf, File.ReadAllText(folder["out/CT/CT.key"]));
        ca.Revoke(old);
        if (certificateIsDeleted)
        {
            File.Delete(folder["out/CT/CT.pem"]);
        }

        Assert.That(await RunAsync(Pem), Is.EqualTo("Replaced"));
        Assert.That(Own.Leaf.HasSameKeyAs(old), Is.False);
        string[] kept = Directory.GetFiles(folder["out/CT/replaced"], "CT.key", SearchOption.AllDirectories);
        Assert.That(kept.Select(File.ReadAllText), Is.EqualTo(new[] { oldKey }));
        Assert.That(await RunAsync(Pem), Is.EqualTo("Unchanged"));
    }

    [Test]
    public async Task An_unreadable_key_is_left_alone_and_holds_up_no_other_device()
    {
        folder.Write("out/CT/CT.key", "damaged");

        Assert.That(await RunAsync(Pem, "MR,MR1,mr"), Is.EqualTo("Failed Issued"));
        Assert.That(File.ReadAllText(folder["out/CT/CT.key"]), Is.EqualTo("damaged"));
    }

    [Test]
    public async Task A_request_is_signed_once_under_the_listed_name()
    {
        await RunAsync(Pem);
        Assert.That(await RunAsync(Request), Is.EqualTo("Waiting"));
        Assert.That(folder["out/CT/CT.key"], Does.Exist);

        PrivateKey key = PutRequest();
        Assert.That(await RunAsync(Request), Is.EqualTo("Replaced"));
        Assert.That((Leaf.Name, Leaf.Names.Single(), key.BelongsTo(Leaf)), Is.EqualTo(("CT", "ct.example.org", true)));
        Assert.That(folder["out/CT/CT.key"], Does.Not.Exist);
        Assert.That(await RunAsync(Request), Is.EqualTo("Unchanged"));

        ca.Revoke(Leaf);
        Assert.That(await RunAsync(Request), Is.EqualTo("Failed"));
        PutRequest();
        Assert.That(await RunAsync(Request), Is.EqualTo("Replaced"));
    }

    [Test]
    public async Task A_request_whose_key_the_profile_cannot_use_is_not_signed()
    {
        PutRequest();

        Assert.That(await RunAsync(Pem + ",aes,csr"), Is.EqualTo("Failed"));
        Assert.That(ca.List(), Is.Empty);
    }

    [Test]
    public async Task Another_CA_stops_the_run_before_anything_is_written()
    {
        await RunAsync(Pem);
        string[] before = Snapshot("out");
        CaFolder other = CreateCa("other");

        Assert.That(() => RunAsync(other, "MR,MR1,mr", Pem), Throws.TypeOf<PkiException>().With.Message.Contains("another CA"));
        Assert.That(Snapshot("out"), Is.EqualTo(before));
    }

    [TestCase("out/CT")]
    [TestCase("out/CT/replaced")]
    [TestCase("out/CT/CT.key")]
    [Platform("Linux")]
    public void A_link_in_the_output_folder_is_not_followed(string link)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(folder[link])!);
        File.CreateSymbolicLink(folder[link], folder.CreateFolder("elsewhere"));

        Assert.That(() => RunAsync(Pem), Throws.TypeOf<PkiException>().With.Message.Contains("is a link"));
        Assert.That(Directory.GetFileSystemEntries(folder["elsewhere"]), Is.Empty);
    }

    [Test]
    public void The_folder_of_the_CA_is_never_taken_for_a_bundle()
    {
        options = new BundleOptions(folder.Path);

        Assert.That(() => RunAsync("ca,CT1,ct"), Throws.TypeOf<PkiException>().With.Message.Contains("a CA's folder"));
    }

    [Test]
    public async Task A_removed_row_is_warned_of_until_its_certificate_is_revoked()
    {
        await RunAsync(Pem);
        await RunAsync("MR,MR1,mr");
        Assert.That(warnings, Has.One.Contains("'CT' is not in the list"));

        ca.Revoke(Own.Leaf);
        await RunAsync("MR,MR1,mr");
        Assert.That(warnings, Is.Empty);
    }

    [Test]
    public async Task Two_runs_at_once_issue_one_certificate()
    {
        string[] outcomes = await Task.WhenAll(Task.Run(() => RunAsync(Pem)), Task.Run(() => RunAsync(Pem)));

        Assert.That(outcomes, Is.EquivalentTo(new[] { "Issued", "Unchanged" }));
        Assert.That(ca.List(), Has.Count.EqualTo(1));
    }

    private CaFolder CreateCa(string name) => CaFolder.Create(folder[name], new CertificateSpec(name) { KeyType = KeyType.Ecdsa });

    private Task<string> RunAsync(params string[] rows) => RunAsync(ca, rows);

    private async Task<string> RunAsync(CaFolder signer, params string[] rows)
    {
        byte[] content = Encoding.UTF8.GetBytes("name,aet,host,port,tls,profile,format\n" + string.Join('\n', rows));
        var list = DeviceList.Parse(content, "devices.csv");
        using BundleIssuer issuer = await BundleIssuer.OpenAsync(list, signer, options, waiting: () => { }, CancellationToken.None);
        string outcomes = string.Join(' ', list.Devices.Select(device => issuer.Update(device).Outcome));
        warnings = [.. issuer.Warnings()];
        return outcomes;
    }

    private PrivateKey PutRequest()
    {
        (SigningRequest request, PrivateKey key) =
            SigningRequest.Create(new CertificateSpec("PACS") { KeyType = KeyType.Ecdsa, Names = ["pacs.example.org"] });
        folder.Write("out/CT/export.REQ", request.ToPem());
        return key;
    }

    private Certificate Unpack(string password) =>
        Identity.Load(folder["out/CT/CT.p12"], keyFile: null, PasswordSource.FromText(password)).Leaf;

    private string[] Snapshot(string under) =>
    [
        .. Directory.GetFiles(folder[under], "*", SearchOption.AllDirectories).Order(StringComparer.Ordinal)
            .Select(path => $"{path} {File.GetLastWriteTimeUtc(path):O} {Convert.ToHexString(SHA256.HashData(File.ReadAllBytes(path)))}"),
    ];
}
