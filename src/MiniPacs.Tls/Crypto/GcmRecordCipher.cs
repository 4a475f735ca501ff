using System.Buffers;
using System.Buffers.Binary;
using System.Security.Cryptography;
using MiniPacs.Pki;
using Org.BouncyCastle.Tls;
using Org.BouncyCastle.Tls.Crypto;
using Org.BouncyCastle.Tls.Crypto.Impl;

namespace MiniPacs.Tls;

/// <summary>
/// AES-GCM records through the platform. The base class derives the keys and opens records in place. Sealing is done here, into
/// one buffer, because the base class allocates a new one for each record.
/// </summary>
internal sealed class GcmRecordCipher(TlsCryptoParameters parameters, int keySize)
    : TlsAeadCipher(parameters, new Direction(), new Direction(), keySize, TagLength, AEAD_GCM), IDisposable
{
    private const int TagLength = 16;
    private const int NonceLength = 12;
    private const int Aes128KeyLength = 16;

    private byte[]? record = ArrayPool<byte>.Shared.Rent(TlsRecord.MaxLength);

    public static bool IsSupported { get; } = PlatformPrimitive.Works(SelfTest);

    public override TlsEncodeResult EncodePlaintext(
        long seqNo, short contentType, ProtocolVersion recordVersion, int headerAllocation, ReadOnlySpan<byte> plaintext)
    {
        ObjectDisposedException.ThrowIf(record is null, this);

        // RFC 8446 5.3 masks the sequence number with the IV. RFC 5288 3 appends it to a 4-byte salt, and sends it too.
        Span<byte> nonce = stackalloc byte[NonceLength];
        nonce.Clear();
        BinaryPrimitives.WriteInt64BigEndian(nonce[^sizeof(long)..], seqNo);
        for (int i = 0; i < m_encryptNonce.Length; i++)
        {
            nonce[i] ^= m_encryptNonce[i];
        }

        // The part of the nonce that is sent is empty under TLS 1.3.
        nonce[(NonceLength - m_record_iv_length)..].CopyTo(record.AsSpan(headerAllocation));
        int start = headerAllocation + m_record_iv_length;
        int contentTypeLength = m_isTlsV13 ? 1 : 0;
        Span<byte> body = record.AsSpan(start, plaintext.Length + contentTypeLength);
        if (m_isTlsV13)
        {
            // TLS 1.3 hides the content type at the end of the plaintext, and labels every record as application data (RFC 8446 5.2).
            plaintext.CopyTo(body);
            body[^1] = (byte)contentType;
            plaintext = body;
            contentType = ContentType.application_data;
        }

        int end = start + body.Length + TagLength;
        byte[] header = GetAdditionalData(seqNo, contentType, recordVersion, end - headerAllocation, body.Length);
        ((Direction)m_encryptCipher).Key.Encrypt(nonce, plaintext, body, record.AsSpan(end - TagLength, TagLength), header);
        return new TlsEncodeResult(record, 0, end, contentType);
    }

    public void Dispose()
    {
        ((Direction)m_encryptCipher).Dispose();
        ((Direction)m_decryptCipher).Dispose();
        if (Interlocked.Exchange(ref record, null) is { } rented)
        {
            ArrayPool<byte>.Shared.Return(rented);
        }
    }

    /// <summary>Seals and opens in place, as records are.</summary>
    private static bool SelfTest()
    {
        using var key = new AesGcm(new byte[Aes128KeyLength], TagLength);
        byte[] nonce = new byte[NonceLength];
        byte[] text = [1, 2, 3];
        byte[] tag = new byte[TagLength];
        key.Encrypt(nonce, text, text, tag, nonce);
        key.Decrypt(nonce, text, tag, text, nonce);
        return text is [1, 2, 3];
    }

    /// <summary>Holds one direction's key. The base class calls the rest only to decrypt.</summary>
    private sealed class Direction : TlsAeadCipherImpl, IDisposable
    {
        private AesGcm? key;
        private byte[] nonce = [];

        public AesGcm Key => key ?? throw new InvalidOperationException("No key has been set.");

        public void SetKey(byte[] key, int keyOff, int keyLen) => SetKey(key.AsSpan(keyOff, keyLen));

        public void SetKey(ReadOnlySpan<byte> key)
        {
            this.key?.Dispose();
            this.key = new AesGcm(key, TagLength);
        }

        public void Init(byte[] nonce, int macSize, byte[] additionalData) => this.nonce = nonce;

        public int GetOutputSize(int inputLength) => inputLength - TagLength;

        public int DoFinal(byte[] input, int inputOffset, int inputLength, byte[] output, int outputOffset) =>
            DoFinal([], input, inputOffset, inputLength, output, outputOffset);

        public int DoFinal(byte[] additionalData, byte[] input, int inputOffset, int inputLength, byte[] output, int outputOffset)
        {
            int length = inputLength - TagLength;
            Key.Decrypt(
                nonce,
                input.AsSpan(inputOffset, length),
                input.AsSpan(inputOffset + length, TagLength),
                output.AsSpan(outputOffset, length),
                additionalData);
            return length;
        }

        public void Reset() => nonce = [];

        public void Dispose() => key?.Dispose();
    }
}
