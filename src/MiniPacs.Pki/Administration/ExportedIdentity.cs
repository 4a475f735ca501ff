namespace MiniPacs.Pki;

/// <summary>Gathers what goes into the PKCS#12 file for a device.</summary>
public static class ExportedIdentity
{
    /// <summary>The environment variable that may hold the password for an exported file.</summary>
    public const string PasswordVariable = "MINIPACS_EXPORT_PASSWORD";

    /// <param name="certificateFile">The certificate, perhaps with its intermediate CAs.</param>
    /// <param name="keyFile">By default the .key file beside the certificate, else the certificate's own file.</param>
    /// <param name="password">For the key.</param>
    /// <param name="issuersPath">A CA's folder or a file, whose certificates complete the chain. Null adds none.</param>
    public static Identity Load(string certificateFile, string? keyFile, PasswordSource password, string? issuersPath)
    {
        string keyBeside = Path.ChangeExtension(certificateFile, ".key");
        if (keyFile is null && File.Exists(keyBeside))
        {
            keyFile = keyBeside;
        }

        Identity identity = Identity.Load(certificateFile, keyFile, password);
        return issuersPath is null ? identity : WithIssuers(identity, issuersPath);
    }

    private static Identity WithIssuers(Identity identity, string path)
    {
        IReadOnlyList<Certificate> issuers = Directory.Exists(path) ? CaFolder.Open(path).Chain : Certificate.LoadAll(path);
        Identity whole = identity.WithIssuersFrom(issuers);
        if (!whole.Chain.Intersect(issuers).Any())
        {
            throw new PkiException($"{identity.Leaf} comes from '{identity.Chain[^1].Issuer}', which is not in '{path}'. Name that CA.");
        }

        return whole;
    }
}
