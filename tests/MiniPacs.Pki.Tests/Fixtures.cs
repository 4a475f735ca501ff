namespace MiniPacs.Pki.Tests;

internal static class Fixtures
{
    public const string Ca = "basicConstraints=critical,CA:TRUE";

    /// <summary>ECDSA keys take no time to make.</summary>
    public static CertificateSpec Spec(string subject, params string[] names) => new(subject) { KeyType = KeyType.Ecdsa, Names = names };

    public static TrustResult Judge(this TrustStore store, IReadOnlyList<Certificate> chain,
        CertificateRole role = CertificateRole.Client, string? host = null) =>
        store.Verify(chain, new TrustRequest(role, DateTimeOffset.UtcNow) { ExpectedHost = host });

    public static string Failure(Action action) => Assert.Throws<PkiException>(action)!.Message;
}
