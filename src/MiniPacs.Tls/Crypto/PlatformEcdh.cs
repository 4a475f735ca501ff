using System.Security.Cryptography;
using MiniPacs.Pki;
using Org.BouncyCastle.Tls;
using Org.BouncyCastle.Tls.Crypto;

namespace MiniPacs.Tls;

/// <summary>
/// One ephemeral key agreement on a NIST curve, through the platform, which also checks that the peer's point is on the curve.
/// </summary>
internal sealed class PlatformEcdh(TlsCrypto crypto, int group) : TlsECDomain, TlsAgreement, IDisposable
{
    private const byte Uncompressed = 4;

    private static readonly Lazy<bool> HasP256 = SelfTest(NamedGroup.secp256r1);
    private static readonly Lazy<bool> HasP384 = SelfTest(NamedGroup.secp384r1);
    private static readonly Lazy<bool> HasP521 = SelfTest(NamedGroup.secp521r1);

    private ECDiffieHellman? ours;
    private ECDiffieHellman? theirs;

    private ECCurve Curve => CurveOf(group);

    public static bool Supports(int group) => group switch
    {
        NamedGroup.secp256r1 => HasP256.Value,
        NamedGroup.secp384r1 => HasP384.Value,
        NamedGroup.secp521r1 => HasP521.Value,
        _ => false,
    };

    public TlsAgreement CreateECDH() => this;

    public byte[] GenerateEphemeral()
    {
        ours = ECDiffieHellman.Create(Curve);
        ECPoint point = ours.ExportParameters(includePrivateParameters: false).Q;
        return [Uncompressed, .. point.X!, .. point.Y!];
    }

    public void ReceivePeerValue(byte[] peerValue)
    {
        // An uncompressed point is a marker byte and two coordinates of the curve's size (RFC 8446 4.2.8.2).
        int size = (NamedGroup.GetCurveBits(group) + 7) / 8;
        if (peerValue.Length != 1 + (2 * size) || peerValue[0] != Uncompressed)
        {
            throw new TlsFatalAlert(AlertDescription.illegal_parameter, "the key share is not an uncompressed point");
        }

        try
        {
            var point = new ECPoint { X = peerValue[1..(1 + size)], Y = peerValue[(1 + size)..] };
            theirs = ECDiffieHellman.Create(new ECParameters { Curve = Curve, Q = point });
        }
        catch (Exception e) when (e is CryptographicException or PlatformNotSupportedException)
        {
            throw new TlsFatalAlert(AlertDescription.illegal_parameter, "the key share is not on the curve", e);
        }
    }

    public TlsSecret CalculateSecret()
    {
        using ECDiffieHellmanPublicKey peer = theirs!.PublicKey;
        byte[] shared = ours!.DeriveRawSecretAgreement(peer);
        TlsSecret secret = crypto.CreateSecret(shared);
        CryptographicOperations.ZeroMemory(shared);
        Dispose();
        return secret;
    }

    public void Dispose()
    {
        ours?.Dispose();
        theirs?.Dispose();
    }

    private static ECCurve CurveOf(int group) => group switch
    {
        NamedGroup.secp256r1 => ECCurve.NamedCurves.nistP256,
        NamedGroup.secp384r1 => ECCurve.NamedCurves.nistP384,
        _ => ECCurve.NamedCurves.nistP521,
    };

    /// <summary>Takes one key through every step of an agreement, as its own peer.</summary>
    private static Lazy<bool> SelfTest(int group) => new(() => PlatformPrimitive.Works(() =>
    {
        using var key = ECDiffieHellman.Create(CurveOf(group));
        using var peer = ECDiffieHellman.Create(key.ExportParameters(includePrivateParameters: false));
        using ECDiffieHellmanPublicKey share = peer.PublicKey;
        return key.DeriveRawSecretAgreement(share).Length > 0;
    }));
}
