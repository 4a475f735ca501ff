using System.Security.Cryptography;
using MiniPacs.Pki;
using Org.BouncyCastle.Crypto.Parameters;
using Org.BouncyCastle.Tls;
using Org.BouncyCastle.Tls.Crypto;
using Org.BouncyCastle.Tls.Crypto.Impl.BC;
using CertificateMessage = Org.BouncyCastle.Tls.Certificate;

namespace MiniPacs.Tls;

/// <summary>Presents one of our identities, and proves that we hold its key.</summary>
internal static class OwnCredentials
{
    public static TlsCredentials Signer(Handshake handshake, TlsContext context, Identity identity, int scheme)
    {
        PrivateKey key = identity.Key;
        TlsSigner signer = key.Kind.Algorithm switch
        {
            KeyAlgorithm.Ed25519 => new BcTlsEd25519Signer(handshake.Crypto, (Ed25519PrivateKeyParameters)key.ToBouncyCastle()),
            KeyAlgorithm.Ed448 => new BcTlsEd448Signer(handshake.Crypto, (Ed448PrivateKeyParameters)key.ToBouncyCastle()),

            // Before TLS 1.2, RSA signs an MD5 and a SHA-1 hash together, which the platform cannot do.
            KeyAlgorithm.Rsa or KeyAlgorithm.RsaPss when scheme == TlsSchemes.Fixed =>
                new BcTlsRsaSigner(handshake.Crypto, (RsaKeyParameters)key.ToBouncyCastle()),
            _ => new HashSigner(key, scheme),
        };
        SignatureAndHashAlgorithm? algorithm = scheme == TlsSchemes.Fixed ? null : SignatureScheme.GetSignatureAndHashAlgorithm(scheme);
        return new DefaultTlsCredentialedSigner(new TlsCryptoParameters(context), signer, Message(handshake, identity), algorithm);
    }

    /// <summary>RSA key transport stays with BouncyCastle, whose decryption hides padding errors as RFC 5246 7.4.7.1 asks.</summary>
    public static TlsCredentials Decryptor(Handshake handshake, Identity identity) =>
        new BcDefaultTlsCredentialedDecryptor(handshake.Crypto, Message(handshake, identity), identity.Key.ToBouncyCastle());

    private static CertificateMessage Message(Handshake handshake, Identity identity)
    {
        // Only TLS 1.3 has a request context, and it is empty during a handshake (RFC 8446 4.4.2).
        byte[]? requestContext = handshake.IsTls13 ? [] : null;
        CertificateEntry[] entries =
            [.. identity.Chain.Select(certificate => new CertificateEntry(new WireCertificate(handshake, certificate), extensions: null))];
        return new CertificateMessage(requestContext, entries);
    }

    private sealed class HashSigner(PrivateKey key, int scheme) : TlsSigner
    {
        public byte[] GenerateRawSignature(SignatureAndHashAlgorithm? algorithm, byte[] hash)
        {
            if (scheme == TlsSchemes.Fixed)
            {
                // Before TLS 1.2 the engine hands over MD5 and SHA-1 together, and ECDSA signs only the second.
                return key.SignHash(hash[^SHA1.HashSizeInBytes..], HashAlgorithmName.SHA1);
            }

            return key.SignHash(hash, TlsSchemes.HashOf(scheme), TlsSchemes.IsPss(scheme));
        }

        public TlsStreamSigner? GetStreamSigner(SignatureAndHashAlgorithm algorithm) => null;
    }
}
