using Org.BouncyCastle.Pkcs;
using Org.BouncyCastle.Security;

namespace MiniPacs.Pki;

/// <summary>The two types of keystore that Java reads.</summary>
public enum JavaStoreType
{
    Pkcs12,
    Jks,
}

/// <summary>Writes certificates as a trust store for Java, which passes over a PKCS#12 certificate that lacks Oracle's attribute.</summary>
public static class JavaTrustStore
{
    /// <summary>The certificates that Java may be given. It knows no marks, so any that a mark bars from a TLS role is left out.</summary>
    public static IReadOnlyList<Certificate> Exportable(TrustStore store)
    {
        CertificateRole[] roles = Enum.GetValues<CertificateRole>();
        return [.. store.Certificates.Where(certificate => roles.All(role => store.RejectionOf(certificate, role) is null))];
    }

    /// <param name="certificates">What Java is to trust.</param>
    /// <param name="type">The kind of keystore.</param>
    /// <param name="password">Only guards against changes. Nothing is encrypted, so Java finds the certificates without it too.</param>
    public static byte[] Encode(IReadOnlyList<Certificate> certificates, JavaStoreType type, string? password) =>
        type == JavaStoreType.Jks ? EncodeJks(certificates, password ?? "") : EncodePkcs12(certificates, password ?? "");

    private static byte[] EncodeJks(IReadOnlyList<Certificate> certificates, string password)
    {
        var store = new JksStore();
        foreach ((string alias, Certificate certificate) in WithAliases(certificates))
        {
            store.SetCertificateEntry(alias, certificate.Parsed);
        }

        using var bytes = new MemoryStream();
        store.Save(bytes, password.AsSpan());
        return bytes.ToArray();
    }

    private static byte[] EncodePkcs12(IReadOnlyList<Certificate> certificates, string password)
    {
        if (password.AsSpan().ContainsAnyExceptInRange(' ', '~'))
        {
            throw new PkiException("Java takes only a password of plain ASCII for a PKCS#12 file. Choose another.");
        }

        Pkcs12Store store =
            new Pkcs12StoreBuilder().SetUseDerEncoding(true).SetCertAlgorithm(null).SetEnableOracleTrustedKeyUsage(true).Build();
        foreach ((string alias, Certificate certificate) in WithAliases(certificates))
        {
            store.SetCertificateEntry(alias, new X509CertificateEntry(certificate.Parsed));
        }

        using var bytes = new MemoryStream();
        store.Save(bytes, password.Length == 0 ? null : password.ToCharArray(), new SecureRandom());
        return bytes.ToArray();
    }

    /// <summary>Java ignores the case of an alias, and a second entry of one alias replaces the first.</summary>
    private static IEnumerable<(string Alias, Certificate Certificate)> WithAliases(IEnumerable<Certificate> certificates)
    {
        var taken = new HashSet<string>();
        foreach (Certificate certificate in certificates)
        {
            string name = string.Concat(certificate.Name.Select(c => char.IsAsciiLetterOrDigit(c) ? char.ToLowerInvariant(c) : '-'));
            string alias = name;
            for (int number = 2; alias.Length == 0 || taken.Contains(alias); number++)
            {
                alias = $"{name}-{number}";
            }

            taken.Add(alias);
            yield return (alias, certificate);
        }
    }
}
