using MiniPacs.Pki;
using Org.BouncyCastle.Crypto;
using Org.BouncyCastle.Tls;
using Org.BouncyCastle.Tls.Crypto;
using Org.BouncyCastle.Tls.Crypto.Impl.BC;
using Certificate = MiniPacs.Pki.Certificate;

namespace MiniPacs.Tls;

/// <summary>
/// A certificate as the engine sees it: bytes to send, and a key that checks the peer's handshake signature. Whether it is trusted
/// and fit for its purpose is for <see cref="TrustStore"/> alone to say.
/// </summary>
internal sealed class WireCertificate(Handshake handshake, Certificate certificate) : BcTlsCertificate(handshake.Crypto, certificate.Der)
{
    public Certificate Certificate => certificate;

    /// <summary>The engine wants this only for a channel binding that nobody here uses, and fails over a hash that it lacks.</summary>
    public override string? SigAlgOid => null;

    public override byte[] GetEncoded() => certificate.Der;

    public override TlsVerifier CreateVerifier(short signatureAlgorithm) =>
        new Verifier(handshake, base.CreateVerifier(signatureAlgorithm));

    public override Tls13Verifier CreateVerifier(int signatureScheme)
    {
        // RFC 8446 4.4.3 leaves PKCS#1 v1.5 and SHA-1 to certificates, though they share one list with the handshake's schemes.
        bool forbidden = SignatureScheme.GetSignatureAlgorithm(signatureScheme) == SignatureAlgorithm.rsa
            || signatureScheme == SignatureScheme.ecdsa_sha1;
        if (handshake.IsTls13 && forbidden)
        {
            throw new TlsFatalAlert(AlertDescription.illegal_parameter, $"it signed the handshake with {TlsNames.Scheme(signatureScheme)}");
        }

        if (TlsSchemes.CurveOf(signatureScheme) is { } curve && KeyKind.Of(certificate).Curve != curve)
        {
            handshake.Transcript.Warn(
                $"The {handshake.Peer} signed as {TlsNames.Scheme(signatureScheme)}, but its key is {KeyKind.Of(certificate)}. " +
                "TLS 1.3 forbids that.");
        }

        return new Verifier13(handshake, base.CreateVerifier(signatureScheme));
    }

    protected override AsymmetricKeyParameter GetPublicKey() => certificate.PublicKey;

    protected override bool SupportsKeyUsage(int keyUsageBits) => true;

    // The engine takes a key's limits only if they equal the scheme's, but its salt length is a minimum (RFC 4055 3.3).
    protected override bool SupportsRsa_Pss_Pss(short signatureAlgorithm) =>
        KeyKind.Of(certificate) is { Algorithm: KeyAlgorithm.RsaPss } kind
        && kind.AllowsPss(TlsSchemes.HashOf(SignatureScheme.From(HashAlgorithm.Intrinsic, signatureAlgorithm)));

    /// <summary>Refuses a signature that does not verify with our own cause, where the engine would only send an alert.</summary>
    private static bool RequireVerified(Handshake handshake, bool verified)
    {
        if (!verified)
        {
            throw handshake.RefuseWrongKey();
        }

        return true;
    }

    private sealed class Verifier(Handshake handshake, TlsVerifier inner) : TlsVerifier
    {
        public TlsStreamVerifier? GetStreamVerifier(DigitallySigned digitallySigned) =>
            inner.GetStreamVerifier(digitallySigned) is { } verifier ? new StreamVerifier(handshake, verifier) : null;

        public bool VerifyRawSignature(DigitallySigned digitallySigned, byte[] hash) =>
            RequireVerified(handshake, inner.VerifyRawSignature(digitallySigned, hash));
    }

    private sealed class StreamVerifier(Handshake handshake, TlsStreamVerifier inner) : TlsStreamVerifier
    {
        public Stream Stream => inner.Stream;

        public bool IsVerified() => RequireVerified(handshake, inner.IsVerified());
    }

    private sealed class Verifier13(Handshake handshake, Tls13Verifier inner) : Tls13Verifier
    {
        public Stream Stream => inner.Stream;

        public bool VerifySignature(byte[] signature) => RequireVerified(handshake, inner.VerifySignature(signature));
    }
}
