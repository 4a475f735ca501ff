using System.Text;
using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.Pkcs;
using Org.BouncyCastle.Asn1.Sec;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Asn1.X9;
using Org.BouncyCastle.Crypto;
using Org.BouncyCastle.OpenSsl;
using Org.BouncyCastle.Pkcs;
using Org.BouncyCastle.Security;

namespace MiniPacs.Pki;

/// <summary>Opens PKCS#1, SEC1 and PKCS#8 keys, plain or encrypted.</summary>
internal static class KeyFormats
{
    private const string HowToConvert = "Convert it with: openssl pkcs8 -topk8 -v2 aes256";
    private const string ScryptOid = "1.3.6.1.4.1.11591.4.11";
    private const int DsaFieldCount = 6;

    public static PrivateKey OpenPlain(Asn1Sequence key) => PrivateKey.From(ToPkcs8(key));

    public static PrivateKey OpenEncrypted(string path, EncryptedPrivateKeyInfo key, PasswordSource? source)
    {
        AlgorithmIdentifier scheme = key.EncryptionAlgorithm;
        DerObjectIdentifier? derivation = scheme.Algorithm.Equals(PkcsObjectIdentifiers.IdPbeS2)
            ? PbeS2Parameters.GetInstance(scheme.Parameters).KeyDerivationFunc.Algorithm
            : null;
        if (derivation is not null && !derivation.Equals(PkcsObjectIdentifiers.IdPbkdf2))
        {
            string name = derivation.Id == ScryptOid ? "scrypt" : derivation.Id;
            throw new PkiException($"'{path}' is encrypted with {name}, which is not supported. {HowToConvert}");
        }

        return PrivateKey.From(Unlock(path, source, HowToConvert, password => PrivateKeyInfoFactory.CreatePrivateKeyInfo(password, key)));
    }

    /// <summary>Opens OpenSSL's old form, in which a header such as <c>DEK-Info: AES-256-CBC,…</c> names the cipher.</summary>
    public static PrivateKey OpenTraditional(string path, string label, string body, PasswordSource? source)
    {
        string[] lines = body.Split(['\r', '\n'], StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        string cipherHeader = lines.First(line => line.StartsWith("DEK-Info:", StringComparison.Ordinal));
        string cipher = cipherHeader.Split(':', ',')[1].Trim();
        if (cipher.Split('-')[0] is not ("AES" or "DES" or "BF" or "RC2"))
        {
            throw new PkiException($"'{path}' is encrypted with {cipher}, which is not supported. {HowToConvert}");
        }

        // A damaged key would otherwise pass for a wrong password.
        string base64 = string.Concat(lines.Where(line => !line.Contains(':')));
        if (PemBlock.FromBase64(base64) is not { Length: > 0 })
        {
            throw new FormatException($"the {label} block is not whole Base64");
        }

        string pem = $"-----BEGIN {label}-----\n{string.Join('\n', lines)}\n-----END {label}-----\n";
        return PrivateKey.From(Unlock(path, source, HowToConvert, Decrypt));

        PrivateKeyInfo Decrypt(char[] password)
        {
            using var reader = new PemReader(new StringReader(pem), new FixedPassword(password));
            var pair = (AsymmetricCipherKeyPair)reader.ReadObject();
            return PrivateKeyInfoFactory.CreatePrivateKeyInfo(pair.Private);
        }
    }

    /// <summary>Tries the password, keeping a missing one, a wrong one and an unsupported algorithm apart.</summary>
    public static T Unlock<T>(string path, PasswordSource? source, string howToConvert, Func<char[], T> open)
    {
        string? given = source?.For(path);
        string password = given ?? "";

        // BouncyCastle takes one byte of each character where OpenSSL takes UTF-8, and both spellings are in use.
        // A password file often ends in spaces that are no part of it: Windows' "echo secret > file" writes one.
        IEnumerable<string> spellings = new[] { password, password.TrimEnd() }
            .SelectMany(text => new[] { Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(text)), text });
        Exception? failure = null;
        foreach (string spelling in spellings.Distinct())
        {
            try
            {
                return Algorithms.WithoutPrimalityTest(() => open(spelling.ToCharArray()));
            }
            catch (Exception e) when (IsUnsupported(e))
            {
                throw new PkiException(
                    $"'{path}' is encrypted in a way that is not supported ({e.Message.TrimEnd('.')}). {howToConvert}", e);
            }
            catch (Exception e) when (UntrustedData.IsMalformed(e))
            {
                failure = e;
            }
        }

        string howToGive = source?.HowToGive ?? "Export its certificates as PEM, or give one.";
        string problem = given switch
        {
            null => $"'{path}' is encrypted, and no password was given. {howToGive}",
            "" => $"The password for '{path}' is wrong: it is empty. In a password file it must be on the first line.",
            _ when given.Trim() is ['"', .., '"'] => $"The password for '{path}' is wrong. Its quotation marks count as part of it.",
            _ => $"The password for '{path}' is wrong. Check it for typing mistakes and stray spaces.",
        };
        throw new PkiException(problem, new PasswordException(failure));
    }

    public static bool IsUnsupported(Exception e) => e.GetBaseException() is SecurityUtilityException or NotSupportedException;

    /// <summary>Every form begins with its version, and its second field tells which it is.</summary>
    private static PrivateKeyInfo ToPkcs8(Asn1Sequence key)
    {
        if (key[1] is Asn1OctetString)
        {
            Asn1Encodable curve = ECPrivateKeyStructure.GetInstance(key).Parameters;
            return new PrivateKeyInfo(new AlgorithmIdentifier(X9ObjectIdentifiers.IdECPublicKey, curve), key);
        }

        if (key[1] is DerInteger && key.Count == DsaFieldCount)
        {
            // OpenSSL's form of a DSA key has the version, p, q, g, the public key and the private key.
            var group = new DerSequence(key[1], key[2], key[3]);
            return new PrivateKeyInfo(new AlgorithmIdentifier(X9ObjectIdentifiers.IdDsa, group), key[5]);
        }

        if (key[1] is DerInteger)
        {
            return new PrivateKeyInfo(new AlgorithmIdentifier(PkcsObjectIdentifiers.RsaEncryption, DerNull.Instance), key);
        }

        return PrivateKeyInfo.GetInstance(key);
    }

    private sealed class FixedPassword(char[] password) : IPasswordFinder
    {
        public char[] GetPassword() => password;
    }
}
