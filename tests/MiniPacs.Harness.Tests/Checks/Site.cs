using MiniPacs.Harness.Checks;
using MiniPacs.Harness.Tests.Generated;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Tests.Checks;

/// <summary>A site's CA and nodes, in memory and as files, shared by all tests of the checks.</summary>
internal static class Site
{
    private static readonly TempFolder Folder = new();

    static Site()
    {
        AppDomain.CurrentDomain.ProcessExit += (_, _) => Folder.Dispose();
        CaFolder ca = CaFolder.Create(Folder["ca"], new CertificateSpec("Site CA") { KeyBits = 2048 });
        Ca = ca.Issuer;
        CaFile = ca.CertificateFile;
        CrlFile = ca.CrlFile;
        Node = Ca.Issue(Spec("node") with { Key = PrivateKey.Generate() });
        EcdsaNode = Ca.Issue(Spec("node") with { Key = PrivateKey.Generate(KeyType.Ecdsa) });
        Node.Save(CertFile, KeyFile);
        Trust = new TrustStore([ca.Certificate], [ca.ReadCrl()!]);
    }

    public static Issuer Ca { get; }

    /// <summary>Good for both roles.</summary>
    public static Identity Node { get; }

    public static Identity EcdsaNode { get; }

    public static TrustStore Trust { get; }

    /// <summary>For the test certificates of every run.</summary>
    public static TestKeys Keys { get; } = new();

    public static string CaFile { get; }

    public static string CrlFile { get; }

    public static string CaPath => Folder["ca"];

    public static string CertFile => Folder["node.pem"];

    public static string KeyFile => Folder["node.key"];

    public static string[] DcmtkFlags => ["+tls", KeyFile, CertFile, "+cf", CaFile];

    public static TlsSettings Settings => new() { Identities = [Node], TrustStore = Trust };

    /// <summary>A server that takes every version and suite, and any client.</summary>
    public static TlsProbe Lax => new() { Identities = [Node], Timeout = ChildProcess.Patience };

    /// <summary>
    /// Wrong in every way that a certificate can be at once: from a CA that it does not send, expired, weak, and for nothing here.
    /// </summary>
    public static Identity AllWrong(CertificateRole role)
    {
        Identity whole = Ca.IssueIntermediate(Spec("Ward CA") with { Names = [] }).Issue(new CertificateSpec("all wrong")
        {
            Names = ["elsewhere.invalid"],
            KeyBits = 1024,
            Roles = [role == CertificateRole.Server ? CertificateRole.Client : CertificateRole.Server],
            NotBefore = DateTimeOffset.UtcNow.AddDays(-20),
            NotAfter = DateTimeOffset.UtcNow.AddDays(-10),
        });
        return whole with { Chain = [whole.Leaf] };
    }

    public static CertificateSpec Spec(string name) => new(name) { Names = ["localhost", Loopback.Host], Key = Node?.Key };

    /// <summary>With time enough for a busy machine, and pauses that take none.</summary>
    public static ServerCheckOptions Server(int port, params string[] only) => new(Loopback.Host, port)
    {
        Ca = Ca,
        Trust = Trust,
        Keys = Keys,
        Time = new SimulatedClock(),
        Timeout = ChildProcess.Patience,
        Selection = new CheckSelection(only, []),
    };

    public static ClientCheckOptions Client(Func<int, Task> connect, params string[] only) => new()
    {
        Ca = Ca,
        Trust = Trust,
        Keys = Keys,
        Time = new SimulatedClock(),
        Timeout = ChildProcess.Patience,
        CaseTimeout = ChildProcess.Patience,
        Selection = new CheckSelection(only, []),
        Connect = (now, _) => connect(now.Port),
    };

    /// <summary>A time-out that is meant to run out takes the real clock.</summary>
    public static T Within<T>(this T options, double seconds)
        where T : CheckOptions => (T)((CheckOptions)options with { Timeout = TimeSpan.FromSeconds(seconds), Time = TimeProvider.System });

    public static CheckResult Under(this CheckReport report, string profile, string id) =>
        report.Profiles.Single(result => result.Profile.Name == profile).Checks.Single(check => check.Id == id);

    public static string[] With(this CheckReport report, Verdict verdict) =>
        [.. report.Checks.Where(check => check.Verdict == verdict).Select(check => check.Id)];
}
