using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.Nist;
using Org.BouncyCastle.Asn1.Pkcs;
using Org.BouncyCastle.Pkcs;
using Org.BouncyCastle.Security;

namespace MiniPacs.Pki;

/// <summary>Writes PKCS#12 (.p12, .pfx), old and new.</summary>
public static class Pkcs12File
{
    // Modest, because a device's small processor derives three keys from the password, and importers cap the total.
    private const int Iterations = 10_000;
    private const int SaltLength = 20;

    /// <summary>Writes the identity to a file that only its owner can read.</summary>
    /// <param name="path">The file.</param>
    /// <param name="identity">The key and every certificate to include.</param>
    /// <param name="password">May be empty.</param>
    /// <param name="options">The encryption and the name.</param>
    public static void Save(string path, Identity identity, string password, Pkcs12Options options)
    {
        PkiFileWriter.CheckTargets(options.Overwrite, path);

        // The platform protects the file better, but stores no name and knows only its own kinds of key.
        bool platformHasKey = identity.Key is { Rsa: not null } or { Ecdsa: not null } && identity.Leaf.KeyType != KeyType.Other;
        bool platformWillDo = platformHasKey && options is { Legacy: false, Name: null };
        if (!platformWillDo && !options.Legacy && !System.Text.Ascii.IsValid(password))
        {
            // For AES, BouncyCastle encodes other letters in a way that no other program can open.
            string what = options.Name is null ? "this kind of key" : "a friendly name";
            throw new PkiException($"A PKCS#12 file with {what} needs a password of plain ASCII. Choose another.");
        }

        byte[] bytes = platformWillDo ? EncodeByPlatform(identity, password) : Encode(identity, password, options);
        PkiFileWriter.Write(path, bytes, options.Overwrite, secret: true);
    }

    /// <summary>Whether a file names the cipher of <see cref="Pkcs12Options.Legacy"/>, which shows without the password.</summary>
    public static bool IsLegacy(string path) =>
        PkiFile.ReadBytes(path).AsSpan().IndexOf(PkcsObjectIdentifiers.PbeWithShaAnd3KeyTripleDesCbc.GetDerEncoded()) >= 0;

    private static byte[] Encode(Identity identity, string password, Pkcs12Options options)
    {
        Pkcs12StoreBuilder builder = new Pkcs12StoreBuilder().SetUseDerEncoding(true);
        if (options.Legacy)
        {
            builder.SetKeyAlgorithm(PkcsObjectIdentifiers.PbeWithShaAnd3KeyTripleDesCbc)
                .SetCertAlgorithm(PkcsObjectIdentifiers.PbeWithShaAnd3KeyTripleDesCbc);
        }
        else
        {
            builder.SetKeyAlgorithm(NistObjectIdentifiers.IdAes256Cbc, PkcsObjectIdentifiers.IdHmacWithSha256)
                .SetCertAlgorithm(NistObjectIdentifiers.IdAes256Cbc, PkcsObjectIdentifiers.IdHmacWithSha256);
        }

        Pkcs12Store store = builder.Build();
        store.SetKeyEntry(options.Name ?? identity.Leaf.Name, new AsymmetricKeyEntry(identity.Key.ToBouncyCastle()),
            [.. identity.Chain.Select(certificate => new X509CertificateEntry(certificate.Parsed))]);
        using var bytes = new MemoryStream();
        store.Save(bytes, password.ToCharArray(), new SecureRandom());
        if (identity.Key.Type == KeyType.Other)
        {
            return WithExactKey(bytes.ToArray(), identity.Key, password.ToCharArray(), options.Legacy);
        }

        return bytes.ToArray();
    }

    /// <summary>
    /// BouncyCastle's store encodes the key anew: an RSA-PSS key as a plain one, which then does not fit its certificate, and an
    /// EdDSA key in a form that OpenSSL 3.0 cannot read. This puts the key in as it came.
    /// </summary>
    private static byte[] WithExactKey(byte[] saved, PrivateKey key, char[] password, bool legacy)
    {
        PrivateKeyInfo given = PrivateKeyInfo.GetInstance(key.Pkcs8);
        var plain = new PrivateKeyInfo(given.PrivateKeyAlgorithm, given.ParsePrivateKey());
        byte[] salt = RandomNumberGenerator.GetBytes(SaltLength);
        EncryptedPrivateKeyInfo encrypted = legacy
            ? EncryptedPrivateKeyInfoFactory.CreateEncryptedPrivateKeyInfo(
                PkcsObjectIdentifiers.PbeWithShaAnd3KeyTripleDesCbc.Id, password, salt, Iterations, plain)
            : EncryptedPrivateKeyInfoFactory.CreateEncryptedPrivateKeyInfo(
                NistObjectIdentifiers.IdAes256Cbc, PkcsObjectIdentifiers.IdHmacWithSha256, password, salt, Iterations, new(), plain);

        // The store writes the keys first and the certificates second.
        Pfx pfx = Pfx.GetInstance(saved);
        ContentInfo[] parts = Pkcs12Reader.PartsOf(pfx);
        SafeBag bag = Pkcs12Reader.Bags(parts[..1], password).Single();
        parts[0] = Plain(new DerSequence(new SafeBag(bag.BagID, encrypted, bag.BagAttributes)));

        // The conversion computes the file's MAC again.
        return Pkcs12Utilities.ConvertToDefiniteLength(new Pfx(Plain(new AuthenticatedSafe(parts)), pfx.MacData).GetEncoded(), password);

        static ContentInfo Plain(Asn1Encodable content) => new(PkcsObjectIdentifiers.Data, new DerOctetString(content));
    }

    private static byte[] EncodeByPlatform(Identity identity, string password)
    {
        using X509Certificate2 leaf = X509Certificate2.CreateFromPem(identity.Leaf.ToPem(), identity.Key.ToPem());
        X509Certificate2Collection all =
            [leaf, .. identity.Chain.Skip(1).Select(issuer => X509CertificateLoader.LoadCertificate(issuer.Der))];
        return all.ExportPkcs12(new PbeParameters(PbeEncryptionAlgorithm.Aes256Cbc, HashAlgorithmName.SHA256, Iterations), password);
    }
}

/// <summary>How a PKCS#12 file is written.</summary>
public sealed record Pkcs12Options
{
    /// <summary>3DES and SHA-1 instead of AES-256, for Windows before Server 2019 and other old devices.</summary>
    public bool Legacy { get; init; }

    /// <summary>The friendly name, if the file is to have a certain one.</summary>
    public string? Name { get; init; }

    public bool Overwrite { get; init; }
}
