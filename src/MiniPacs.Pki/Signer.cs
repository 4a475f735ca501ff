using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.X509;

namespace MiniPacs.Pki;

/// <summary>A private key with one signature algorithm, as certificates, requests and CRLs need it.</summary>
internal sealed record Signer(AlgorithmIdentifier Algorithm, Func<byte[], byte[]> Sign)
{
    /// <summary>The form that all three have: the content, the algorithm and the signature.</summary>
    public byte[] SignAndEncode(Asn1Encodable content)
    {
        var signature = new DerBitString(Sign(content.GetDerEncoded()));
        return new DerSequence(content, Algorithm, signature).GetDerEncoded();
    }
}
