using System.Buffers.Binary;

namespace MiniPacs.Network;

/// <summary>PDUs to bytes and back, without I/O (PS3.8 9.3).</summary>
public static class PduCodec
{
    public const int HeaderLength = 6;

    /// <summary>The reserved bytes after the two AE titles of an association request or its acceptance.</summary>
    internal const int ReservedAfterTitles = 32;

    /// <summary>The body of a rejection, a release or an abort.</summary>
    internal const int FixedBodyLength = 4;

    // The header is the type, a reserved byte and the length of the body.
    private const int LengthOffset = 2;

    /// <summary>Reads the six bytes that start a PDU, so that its length can be judged before anyone waits for its body.</summary>
    public static (PduType Type, uint BodyLength) ReadHeader(ReadOnlySpan<byte> header) =>
        ((PduType)header[0], BinaryPrimitives.ReadUInt32BigEndian(header[LengthOffset..]));

    /// <summary>The whole PDU, header included.</summary>
    public static byte[] Encode(Pdu pdu) => PduEncoder.Encode(pdu);

    /// <summary>Decodes a PDU's body. Mistakes that leave the meaning clear are tolerated and told to <paramref name="warn"/>.</summary>
    /// <exception cref="PduFormatException">The bytes are not such a PDU.</exception>
    public static Pdu Decode(PduType type, ReadOnlyMemory<byte> body, Action<string>? warn = null) =>
        new PduDecoder(warn).Decode(type, body);

    public static string Name(PduType type) => type switch
    {
        PduType.AssociateRequest => "A-ASSOCIATE-RQ",
        PduType.AssociateAccept => "A-ASSOCIATE-AC",
        PduType.AssociateReject => "A-ASSOCIATE-RJ",
        PduType.DataTransfer => "P-DATA-TF",
        PduType.ReleaseRequest => "A-RELEASE-RQ",
        PduType.ReleaseResponse => "A-RELEASE-RP",
        PduType.Abort => "A-ABORT",
        _ => $"PDU of unknown type 0x{(byte)type:X2}",
    };

    internal static bool IsKnown(PduType type) => type is >= PduType.AssociateRequest and <= PduType.Abort;

    /// <summary>Fills in the header at the start of a whole PDU.</summary>
    internal static void WriteHeader(Span<byte> pdu, PduType type)
    {
        pdu[0] = (byte)type;
        pdu[1] = 0;
        BinaryPrimitives.WriteInt32BigEndian(pdu[LengthOffset..], pdu.Length - HeaderLength);
    }
}
