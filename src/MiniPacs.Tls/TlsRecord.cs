using System.Buffers.Binary;

namespace MiniPacs.Tls;

/// <summary>The framing of TLS on the wire (RFC 8446 5.1).</summary>
public static class TlsRecord
{
    internal const int HeaderLength = 5;
    internal const int MaxPlaintext = 16 * 1024;
    internal const int MaxLength = HeaderLength + MaxPlaintext + MaxExpansion;

    /// <summary>How much encryption may add to a record (RFC 5246 6.2.3).</summary>
    private const int MaxExpansion = 2048;

    private const int LengthOffset = 3;
    private const byte AlertType = 0x15;
    private const byte HandshakeType = 0x16;
    private const byte MajorVersion = 0x03;

    /// <summary>A whole record: an alert of TLS 1.2 with two bytes, which say fatal (2) and unexpected_message (10).</summary>
    internal static ReadOnlyMemory<byte> UnexpectedMessageAlert { get; } = new byte[] { AlertType, MajorVersion, 3, 0, 2, 2, 10 };

    /// <summary>Whether the first two bytes from a peer are those of a TLS handshake or alert.</summary>
    public static bool StartsWith(ReadOnlySpan<byte> firstBytes) => firstBytes is [AlertType or HandshakeType, MajorVersion, ..];

    /// <summary>How many bytes follow a record's header.</summary>
    internal static int BodyLength(ReadOnlySpan<byte> header) => BinaryPrimitives.ReadUInt16BigEndian(header[LengthOffset..]);
}
