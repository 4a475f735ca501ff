namespace MiniPacs.Pki;

/// <summary>The certificates that go into a trust store for Java, and warnings about those that do not.</summary>
public sealed record ExportedTrust(IReadOnlyList<Certificate> Certificates, IReadOnlyList<string> Warnings)
{
    /// <param name="paths">Each is a CA's folder, or a file or folder of certificates.</param>
    public static ExportedTrust Load(IEnumerable<string> paths)
    {
        TrustStore store = TrustStore.Load(new()
        {
            Paths = [.. paths.Select(path => CaFolder.Exists(path) ? CaFolder.Open(path).TrustFile : path)],
            Password = PasswordSource.Standard(option: null),
            SuggestsPins = false,
        });
        IReadOnlyList<Certificate> certificates = JavaTrustStore.Exportable(store);
        if (certificates.Count == 0)
        {
            throw new PkiException("None of these files holds a certificate that is trusted for TLS clients and servers. Name a CA's.");
        }

        IEnumerable<string> leftOut = store.Certificates.Except(certificates).Select(limited =>
            $"{limited} is left out: it is marked as trusted for one TLS role only, and Java would trust it for both.");
        return new ExportedTrust(certificates, [.. store.Warnings, .. leftOut]);
    }
}
