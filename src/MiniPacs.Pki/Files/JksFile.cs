using Org.BouncyCastle.Asn1.Pkcs;
using Org.BouncyCastle.Pkcs;
using Org.BouncyCastle.Security;
using Org.BouncyCastle.X509;

namespace MiniPacs.Pki;

/// <summary>
/// A Java keystore of the type JKS. Its certificates are not encrypted, so they are read without the store's password, as Java reads
/// a trust store that is given none. Each key has a password of its own, which is usually the store's.
/// </summary>
internal sealed class JksFile
{
    private const string HowToConvert = "Convert it to PKCS#12 with: keytool -importkeystore";

    private readonly JksStore store = new();
    private readonly string path;
    private readonly string[] keyAliases;

    public JksFile(string path, byte[] bytes)
    {
        this.path = path;
        try
        {
            store.LoadUnchecked(new MemoryStream(bytes));
        }
        catch (Exception e) when (UntrustedData.IsMalformed(e) || e is OutOfMemoryException)
        {
            // The library blames the password, though none was used, and takes a damaged length for memory to reserve.
            throw new FormatException("it is a Java keystore whose entries cannot be read", e);
        }

        string[] aliases = [.. store.Aliases.Order(StringComparer.Ordinal)];
        keyAliases = [.. aliases.Where(store.IsKeyEntry)];
        Trusted = Parse(aliases.Select(store.GetCertificate));
        Certificates = [.. Parse(keyAliases.SelectMany(alias => store.GetCertificateChain(alias) ?? [])).Union(Trusted)];
    }

    public IReadOnlyList<Certificate> Certificates { get; }

    /// <summary>What Java trusts in it: the certificate entries and each key's own certificate, but not the CAs above a key.</summary>
    public IReadOnlyList<Certificate> Trusted { get; }

    public bool HasKey => keyAliases.Length > 0;

    public static bool Is(byte[] bytes) => bytes is [0xFE, 0xED, 0xFE, 0xED, ..];

    /// <summary>The keys that the password opens, in the order of their aliases. There is at least one.</summary>
    public List<PrivateKey> OpenKeys(PasswordSource? password)
    {
        var keys = new List<PrivateKey>();
        PkiException? failure = null;
        foreach (string alias in keyAliases)
        {
            try
            {
                PrivateKeyInfo key = KeyFormats.Unlock(
                    path, password, HowToConvert, secret => PrivateKeyInfoFactory.CreatePrivateKeyInfo(store.GetKey(alias, secret)));
                keys.Add(PrivateKey.From(key));
            }
            catch (PkiException e)
            {
                failure = e;
            }
        }

        if (keys.Count == 0)
        {
            throw new PkiException($"{failure?.Message} In a Java keystore the key's password counts, not the store's.", failure);
        }

        return keys;
    }

    private static Certificate[] Parse(IEnumerable<X509Certificate?> certificates) =>
        [.. certificates.OfType<X509Certificate>().Select(one => Certificate.Parse(one.CertificateStructure.GetEncoded())).Distinct()];
}
