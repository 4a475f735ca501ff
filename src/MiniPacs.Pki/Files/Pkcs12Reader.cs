using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.Pkcs;
using Org.BouncyCastle.Crypto;
using Org.BouncyCastle.Pkcs;
using Org.BouncyCastle.Security;

namespace MiniPacs.Pki;

/// <summary>What a PKCS#12 file holds.</summary>
internal sealed record Pkcs12Contents(List<Certificate> Certificates, List<PrivateKey> Keys);

/// <summary>Reads PKCS#12 (.p12, .pfx), old and new.</summary>
internal static class Pkcs12Reader
{
    public static Pkcs12Contents Open(string path, byte[] bytes, PasswordSource? source)
    {
        Pfx pfx = Pfx.GetInstance(bytes);
        ContentInfo[] parts = PartsOf(pfx);

        // A trust store often has nothing that is encrypted, and then needs no password, as in Java.
        if (parts.All(IsPlain) && Bags(parts, password: []).All(IsCertificate))
        {
            return new Pkcs12Contents(CertificatesIn(parts, password: []), Keys: []);
        }

        try
        {
            // Many files have an empty password, so that is tried before anybody is asked.
            bool usesPassword = pfx.MacData is not null || !parts.All(IsPlain) || Bags(parts, password: []).Any(IsEncryptedKey);
            return OpenByBouncyCastle(path, pfx, parts, usesPassword ? [] : null);
        }
        catch (Exception e) when (UntrustedData.IsMalformed(e))
        {
            return KeyFormats.Unlock(path, source, "Export it again with AES-256 or 3DES.", OpenWithPassword);
        }

        // For AES, BouncyCastle encodes letters beyond ASCII in a way of its own.
        Pkcs12Contents OpenWithPassword(char[] password) =>
            System.Text.Ascii.IsValid(password) ? OpenByBouncyCastle(path, pfx, parts, password) : OpenByPlatform(bytes, password);
    }

    public static ContentInfo[] PartsOf(Pfx pfx) =>
        AuthenticatedSafe.GetInstance(Asn1OctetString.GetInstance(pfx.AuthSafe.Content).GetOctets()).GetContentInfo();

    public static IEnumerable<SafeBag> Bags(ContentInfo[] parts, char[] password) =>
        parts.SelectMany(part => ContentOf(part, password)).Select(SafeBag.GetInstance);

    private static bool IsPlain(ContentInfo part) => part.ContentType.Equals(PkcsObjectIdentifiers.Data);

    private static bool IsCertificate(SafeBag bag) => bag.BagID.Equals(PkcsObjectIdentifiers.CertBag);

    private static bool IsEncryptedKey(SafeBag bag) => bag.BagID.Equals(PkcsObjectIdentifiers.Pkcs8ShroudedKeyBag);

    private static Pkcs12Contents OpenByBouncyCastle(string path, Pfx pfx, ContentInfo[] parts, char[]? password)
    {
        Pkcs12Store store = new Pkcs12StoreBuilder().Build();
        try
        {
            Algorithms.WithoutPrimalityTest(() =>
            {
                store.Load(new MemoryStream(pfx.GetEncoded()), password);
                return store;
            });
        }
        catch (Exception e) when (UntrustedData.IsMalformed(e) && !KeyFormats.IsUnsupported(e) && MacFits(pfx, password ?? []))
        {
            throw new PkiException(
                $"The password fits '{path}', but its contents cannot be read ({e.Message.TrimEnd('.')}). " +
                "Perhaps its key has a password of its own: export it again with one password for both.", e);
        }

        IEnumerable<PrivateKeyInfo> keys =
            store.Aliases.Where(store.IsKeyEntry).Select(alias => PrivateKeyInfoFactory.CreatePrivateKeyInfo(store.GetKey(alias).Key));
        return new Pkcs12Contents(CertificatesIn(parts, password ?? []), [.. keys.Select(PrivateKey.From)]);
    }

    /// <summary>
    /// Whether the file has a MAC that the password fits (RFC 7292 5.1). BouncyCastle's store checks that too, but throws the same
    /// type of exception for a wrong password as for contents that it cannot read.
    /// </summary>
    private static bool MacFits(Pfx pfx, char[] password)
    {
        if (pfx.MacData is null)
        {
            return false;
        }

        // Tools differ in how they spell an empty password.
        return Fits(emptyIsTwoZeros: false) || (password.Length == 0 && Fits(emptyIsTwoZeros: true));

        bool Fits(bool emptyIsTwoZeros) =>
            UntrustedData.Passes(() => ComputeMac(pfx, password, emptyIsTwoZeros).SequenceEqual(pfx.MacData.Mac.Digest.GetOctets()));
    }

    private static byte[] ComputeMac(Pfx pfx, char[] password, bool emptyIsTwoZeros)
    {
        MacData stated = pfx.MacData;
        DerObjectIdentifier hash = stated.Mac.DigestAlgorithm.Algorithm;
        Asn1Encodable derivation = PbeUtilities.GenerateAlgorithmParameters(hash, stated.GetSalt(), stated.IterationCount.IntValueExact);
        var mac = (IMac)PbeUtilities.CreateEngine(hash);
        mac.Init(PbeUtilities.GenerateCipherParameters(hash, password, emptyIsTwoZeros, derivation));
        return MacUtilities.DoFinal(mac, Asn1OctetString.GetInstance(pfx.AuthSafe.Content).GetOctets());
    }

    /// <summary>BouncyCastle's store shows only certificates that have a name of their own or lead up from a key.</summary>
    private static List<Certificate> CertificatesIn(ContentInfo[] parts, char[] password) =>
    [
        .. Bags(parts, password).Where(IsCertificate)
            .Select(bag => Asn1OctetString.GetInstance(CertBag.GetInstance(bag.BagValueEncodable).CertValueEncodable).GetOctets())
            .Select(Certificate.Parse)
            .Distinct(),
    ];

    private static Asn1Sequence ContentOf(ContentInfo part, char[] password)
    {
        if (IsPlain(part))
        {
            return Asn1Sequence.GetInstance(Asn1OctetString.GetInstance(part.Content).GetOctets());
        }

        EncryptedData encrypted = EncryptedData.GetInstance(part.Content);
        Asn1Sequence Decrypt(bool emptyIsTwoZeros)
        {
            var cipher = (IBufferedCipher)PbeUtilities.CreateEngine(encrypted.EncryptionAlgorithm);
            ICipherParameters key = PbeUtilities.GenerateCipherParameters(encrypted.EncryptionAlgorithm, password, emptyIsTwoZeros);
            cipher.Init(forEncryption: false, key);
            return Asn1Sequence.GetInstance(cipher.DoFinal(encrypted.Content.GetOctets()));
        }

        try
        {
            return Decrypt(emptyIsTwoZeros: false);
        }
        catch (Exception e) when (password.Length == 0 && UntrustedData.IsMalformed(e))
        {
            // Tools differ in how they spell an empty password.
            return Decrypt(emptyIsTwoZeros: true);
        }
    }

    private static Pkcs12Contents OpenByPlatform(byte[] bytes, char[] password)
    {
        // macOS cannot hold a key in memory alone.
        X509KeyStorageFlags flags = X509KeyStorageFlags.Exportable | (OperatingSystem.IsMacOS() ? 0 : X509KeyStorageFlags.EphemeralKeySet);
        var found = new Pkcs12Contents([], []);
        foreach (X509Certificate2 certificate in X509CertificateLoader.LoadPkcs12Collection(bytes, password, flags))
        {
            using (certificate)
            {
                found.Certificates.Add(Certificate.Parse(certificate.RawData));
                using AsymmetricAlgorithm? key = (AsymmetricAlgorithm?)certificate.GetRSAPrivateKey() ?? certificate.GetECDsaPrivateKey();
                if (key is not null)
                {
                    found.Keys.Add(Export(key));
                }
            }
        }

        return found;
    }

    /// <summary>Windows exports such a key only in encrypted form, so it is encrypted with any password and decrypted again.</summary>
    private static PrivateKey Export(AsymmetricAlgorithm key)
    {
        const string AnyPassword = "x";
        var scheme = new PbeParameters(PbeEncryptionAlgorithm.Aes128Cbc, HashAlgorithmName.SHA256, iterationCount: 1);
        var encrypted = EncryptedPrivateKeyInfo.GetInstance(key.ExportEncryptedPkcs8PrivateKey(AnyPassword, scheme));
        return PrivateKey.From(PrivateKeyInfoFactory.CreatePrivateKeyInfo(AnyPassword.ToCharArray(), encrypted));
    }
}
