using System.Formats.Asn1;
using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Crypto;
using Org.BouncyCastle.Security;
using Org.BouncyCastle.X509;

namespace MiniPacs.Pki;

/// <summary>BouncyCastle's certificate, corrected where its validator would refuse one that real CAs issue.</summary>
internal sealed class ParsedCertificate(byte[] der) : X509Certificate(der)
{
    private readonly byte[] encoding = der;
    private AsymmetricKeyParameter? verifiedKey;

    /// <summary>
    /// Checks the signature of a certificate or CRL over the bytes as they came. BouncyCastle encodes them anew, and so misses
    /// it where an old tool did not write strict DER, as with the order of two attributes in one part of a name.
    /// </summary>
    public static bool IsSignedAsEncoded(byte[] der, IVerifierFactory verifier, byte[] signature)
    {
        ReadOnlyMemory<byte> content = new AsnReader(der, AsnEncodingRules.BER).ReadSequence().ReadEncodedValue();
        IStreamCalculator<IVerifier> calculator = verifier.CreateCalculator();
        using (Stream stream = calculator.Stream)
        {
            stream.Write(content.Span);
        }

        return calculator.GetResult().IsVerified(signature);
    }

    /// <summary>A device presents the same certificate on every connection, and its signature is most of the cost of judging it.</summary>
    public override bool IsSignatureValid(AsymmetricKeyParameter key)
    {
        if (!ReferenceEquals(key, verifiedKey) && !base.IsSignatureValid(key))
        {
            return false;
        }

        verifiedKey = key;
        return true;
    }

    public override void Verify(AsymmetricKeyParameter key)
    {
        if (!IsSignatureValid(key))
        {
            throw new InvalidKeyException("The signature does not fit the issuer's key.");
        }
    }

    public override Asn1OctetString? GetExtensionValue(DerObjectIdentifier oid)
    {
        Asn1OctetString? value = base.GetExtensionValue(oid);
        if (value is null || !oid.Equals(X509Extensions.NameConstraints))
        {
            return value;
        }

        return new DerOctetString(NameSubtrees.WithoutEmptyPermits(NameConstraints.GetInstance(value.GetOctets())));
    }

    protected override bool CheckSignatureValid(IVerifierFactory verifier) =>
        SignatureAlgorithm.Equals(CertificateStructure.TbsCertificate.Signature)
            ? IsSignedAsEncoded(encoding, verifier, GetSignature())
            : base.CheckSignatureValid(verifier);
}
