using System.Security.Cryptography;
using MiniPacs.Pki;
using Org.BouncyCastle.Crypto.Prng;
using Org.BouncyCastle.Security;
using Org.BouncyCastle.Tls;
using Org.BouncyCastle.Tls.Crypto;
using Org.BouncyCastle.Tls.Crypto.Impl;
using Org.BouncyCastle.Tls.Crypto.Impl.BC;

namespace MiniPacs.Tls;

/// <summary>
/// The engine's cryptography for one connection. What common peers choose (AES-GCM, the NIST curves, RSA and ECDSA) runs on the
/// platform's library, which is several times faster and needs no warm-up. Everything else, and whatever the platform lacks, stays
/// with BouncyCastle.
/// </summary>
internal sealed class PlatformCrypto(Handshake? handshake = null) : BcTlsCrypto(Random), TlsNonceGenerator, IDisposable
{
    private static readonly SecureRandom Random = new(new CryptoApiRandomGenerator());
    private readonly List<IDisposable> handles = [];
    private bool hasKeys;

    private Handshake Handshake => handshake ?? throw new InvalidOperationException("This instance only tells which algorithms exist.");

    public override TlsCertificate CreateCertificate(short type, byte[] encoding)
    {
        try
        {
            return new WireCertificate(Handshake, Handshake.Plan.Certificates.Parse(encoding));
        }
        catch (PkiException e)
        {
            throw Handshake.Refuse(
                AlertDescription.bad_certificate,
                Causes.ProtocolError,
                $"The {Handshake.Peer} sent {encoding.Length} bytes that we cannot read as an X.509 certificate. {e.Message}",
                $"Install the certificate on the {Handshake.Peer} again.");
        }
    }

    public override TlsCipher CreateCipher(TlsCryptoParameters cryptoParams, int encryptionAlgorithm, int macAlgorithm)
    {
        Handshake.NoteKeys(cryptoParams.SecurityParameters, first: !hasKeys);
        hasKeys = true;
        return base.CreateCipher(cryptoParams, encryptionAlgorithm, macAlgorithm);
    }

    public override TlsECDomain CreateECDomain(TlsECConfig ecConfig)
    {
        NoteGroupBefore13(ecConfig.NamedGroup);
        if (PlatformEcdh.Supports(ecConfig.NamedGroup))
        {
            return Own(new PlatformEcdh(this, ecConfig.NamedGroup));
        }

        return base.CreateECDomain(ecConfig);
    }

    public override TlsDHDomain CreateDHDomain(TlsDHConfig dhConfig)
    {
        NoteGroupBefore13(dhConfig.NamedGroup);
        return base.CreateDHDomain(dhConfig);
    }

    public override TlsNonceGenerator CreateNonceGenerator(ReadOnlySpan<byte> additionalSeedMaterial) => this;

    public byte[] GenerateNonce(int size) => RandomNumberGenerator.GetBytes(size);

    public void Dispose()
    {
        foreach (IDisposable handle in handles)
        {
            handle.Dispose();
        }

        handles.Clear();
    }

    protected override TlsAeadCipher CreateCipher_Aes_Gcm(TlsCryptoParameters cryptoParams, int cipherKeySize, int macSize)
    {
        if (GcmRecordCipher.IsSupported)
        {
            return Own(new GcmRecordCipher(cryptoParams, cipherKeySize));
        }

        return base.CreateCipher_Aes_Gcm(cryptoParams, cipherKeySize, macSize);
    }

    // Under TLS 1.3 a client makes a key share before anything is chosen, so the group is noted with the keys instead.
    private void NoteGroupBefore13(int group)
    {
        if (group > 0 && Handshake.Transcript.VersionCode < TlsNames.Tls13)
        {
            Handshake.NoteGroup(group);
        }
    }

    /// <summary>Keeps a holder of the platform's keys, to be disposed of with the connection.</summary>
    private T Own<T>(T handle)
        where T : IDisposable
    {
        handles.Add(handle);
        return handle;
    }
}
