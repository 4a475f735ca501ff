namespace MiniPacs.Pki.Tests;

/// <summary>
/// NIST's conformance suite for RFC 5280, from the folder that MINIPACS_PKITS names (with certs/ and crls/). Each end entity is
/// judged under the default policy settings, with every other certificate as a candidate and a CRL demanded at every level.
/// </summary>
[Parallelizable(ParallelScope.All)]
[Corpus]
public sealed class PkitsTests
{
    private static readonly DateTimeOffset WithinLifetime = new(2020, 1, 1, 0, 0, 0, TimeSpan.Zero);

    private Dictionary<string, Certificate> certificates;
    private TrustStore store;

    [OneTimeSetUp]
    public void ReadSuite()
    {
        string folder = Environment.GetEnvironmentVariable("MINIPACS_PKITS");
        if (string.IsNullOrEmpty(folder))
        {
            throw ExpectedSkip.Because("Set MINIPACS_PKITS to the folder of NIST's PKITS, with certs/ and crls/, to run this test.");
        }

        // TLS has no DSA keys under any of DICOM's profiles.
        Dictionary<string, string> files = Directory.GetFiles(Path.Combine(folder, "certs"))
            .Where(file => !Path.GetFileName(file).Contains("DSA", StringComparison.Ordinal))
            .ToDictionary(file => Path.GetFileNameWithoutExtension(file));
        certificates = files.ToDictionary(file => file.Key, file => Certificate.LoadAll(file.Value)[0]);
        store = TrustStore.Load(new()
        {
            Paths = [files["TrustAnchorRootCertificate"]],
            CrlPaths = [Path.Combine(folder, "crls")],
            Revocation = RevocationCheck.Chain,
        });
    }

    [Test]
    public void Every_valid_path_is_accepted()
    {
        Dictionary<string, TrustResult> results = JudgeAll("Valid");

        Assert.That(results, Has.Count.EqualTo(86));
        Assert.That(results.Where(one => !one.Value.IsTrusted).Select(one => $"{one.Key}: {one.Value.Message}"), Is.Empty);
    }

    [Test]
    public void Every_invalid_path_is_refused()
    {
        Dictionary<string, TrustResult> results = JudgeAll("Invalid");

        Assert.That(results, Has.Count.EqualTo(114));
        Assert.That(results.Where(one => one.Value.IsTrusted).Select(one => one.Key), Is.Empty);
    }

    [TestCase("InvalidNegativeSerialNumberTest15EE", TrustCause.Revoked, "serial -01")]
    [TestCase("InvalidcRLIssuerTest31EE", TrustCause.Revoked, "was revoked")]
    [TestCase("InvalidonlySomeReasonsTest16EE", TrustCause.Revoked, "was put on hold")]
    [TestCase("InvalidonlySomeReasonsTest17EE", TrustCause.CrlUnavailable, "only some reasons")]
    [TestCase("InvaliddeltaCRLIndicatorNoBaseTest1EE", TrustCause.CrlUnavailable, "needs its base")]
    [TestCase("InvalidkeyUsageCriticalcRLSignFalseTest4EE", TrustCause.CrlUnavailable, "lacks cRLSign")]
    [TestCase("InvalidUnknownCRLExtensionTest10EE", TrustCause.CrlUnavailable, "unknown critical extension")]
    [TestCase("InvalidDNSnameConstraintsTest31EE", TrustCause.WrongPurpose, "name constraints")]
    [TestCase("InvalidpathLenConstraintTest5EE", TrustCause.NotACa, "path length")]
    public void A_refusal_has_the_cause_that_the_suite_means(string name, TrustCause cause, string words) =>
        Assert.That(Judge(certificates[name]), Has.Property("Cause").EqualTo(cause).And.Message.Contain(words));

    private Dictionary<string, TrustResult> JudgeAll(string prefix) => certificates
        .Where(one => one.Key.StartsWith(prefix, StringComparison.Ordinal))
        .ToDictionary(one => one.Key, one => Judge(one.Value));

    private TrustResult Judge(Certificate leaf) =>
        store.Verify([leaf, .. certificates.Values.Except([leaf])], new TrustRequest(CertificateRole.Client, WithinLifetime));
}
