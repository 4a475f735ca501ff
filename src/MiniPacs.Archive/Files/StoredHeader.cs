using System.Buffers;
using System.Buffers.Binary;
using System.IO.Hashing;
using System.Text;
using MiniPacs.Dicom;

namespace MiniPacs.Archive;

/// <summary>
/// The Part 10 header of a stored file. Its Private Information (0002,0102) holds all that the index knows beyond the data
/// set, which is what lets an index be rebuilt, and a torn file be told, from the files alone. docs/reference/archive.md has the layout.
/// </summary>
internal sealed record StoredHeader(string SopClassUid, string SopInstanceUid, string TransferSyntaxUid)
{
    /// <summary>No header written here is longer.</summary>
    public const int MaxLength = 4096;

    private const string CreatorUid = "2.25.43220709366175315848138879868867918237";
    private const byte StampVersion = 1;
    private const int StampFixedLength = 50;
    private const int FirstElement = 132;

    public string? CallingAe { get; init; }

    public Guid? AssociationId { get; init; }

    public string? FallbackCharacterSet { get; init; }

    public DuplicatePolicy Policy { get; init; }

    /// <summary>Microseconds since 1970, UTC.</summary>
    public long ReceivedAt { get; init; }

    public long DataSetLength { get; init; }

    /// <summary>XxHash128 of the data set.</summary>
    public UInt128 Checksum { get; init; }

    public string ChecksumText => Checksum.ToString("x32", null);

    /// <summary>Its length does not depend on the time, length and checksum, so room can be left for it before they are known.</summary>
    public byte[] Encode()
    {
        string fallback = FallbackCharacterSet ?? "";
        byte[] stamp = new byte[StampFixedLength + fallback.Length + (fallback.Length & 1) + sizeof(ulong)];
        stamp[0] = StampVersion;
        stamp[1] = (byte)Policy;
        BinaryPrimitives.WriteInt64LittleEndian(stamp.AsSpan(2), ReceivedAt);
        BinaryPrimitives.WriteInt64LittleEndian(stamp.AsSpan(10), DataSetLength);
        BinaryPrimitives.WriteUInt128BigEndian(stamp.AsSpan(18), Checksum);
        AssociationId?.TryWriteBytes(stamp.AsSpan(34), bigEndian: true, out _);
        Encoding.Latin1.GetBytes(fallback, stamp.AsSpan(StampFixedLength));

        var output = new ArrayBufferWriter<byte>(640);
        output.GetSpan(128)[..128].Clear();
        output.Advance(128);
        output.Write("DICM"u8);
        WriteElement(output, 0x0000, "UL", [0, 0, 0, 0]);
        WriteElement(output, 0x0001, "OB", [0, 1]);
        WriteText(output, 0x0002, "UI", SopClassUid);
        WriteText(output, 0x0003, "UI", SopInstanceUid);
        WriteText(output, 0x0010, "UI", TransferSyntaxUid);
        WriteText(output, 0x0012, "UI", Implementation.ClassUid);
        WriteText(output, 0x0013, "SH", Implementation.VersionName);
        WriteText(output, 0x0016, "AE", CallingAe);
        WriteText(output, 0x0100, "UI", CreatorUid);
        WriteElement(output, 0x0102, "OB", stamp);

        byte[] bytes = output.WrittenSpan.ToArray();
        BinaryPrimitives.WriteInt32LittleEndian(bytes.AsSpan(FirstElement + 8), bytes.Length - FirstElement - 12);
        BinaryPrimitives.WriteUInt64BigEndian(bytes.AsSpan(^8), XxHash3.HashToUInt64(bytes.AsSpan(..^8)));
        return bytes;
    }

    /// <summary>Null if the bytes do not begin with a header written by an archive.</summary>
    /// <param name="start">The start of a file.</param>
    /// <param name="length">Where the data set begins.</param>
    /// <param name="intact">Whether the header's own checksum holds.</param>
    public static StoredHeader? Decode(ReadOnlySpan<byte> start, out int length, out bool intact)
    {
        (length, intact) = (FirstElement, false);
        var texts = new Dictionary<int, string>();
        while (start.Length - length >= 12 && BinaryPrimitives.ReadUInt16LittleEndian(start[length..]) == 2)
        {
            ReadOnlySpan<byte> element = start[length..];
            int number = BinaryPrimitives.ReadUInt16LittleEndian(element[2..]);
            (int head, long size) = element[4..6].SequenceEqual("OB"u8)
                ? (12, BinaryPrimitives.ReadUInt32LittleEndian(element[8..]))
                : (8, (long)BinaryPrimitives.ReadUInt16LittleEndian(element[6..]));
            if (size > element.Length - head)
            {
                return null;
            }

            ReadOnlySpan<byte> value = element.Slice(head, (int)size);
            length += head + value.Length;
            if (number != 0x0102)
            {
                texts[number] = Text(value);
            }
            else if (texts.GetValueOrDefault(0x0100) == CreatorUid && value.Length >= StampFixedLength + 8 && value[0] == StampVersion)
            {
                intact = BinaryPrimitives.ReadUInt64BigEndian(value[^8..]) == XxHash3.HashToUInt64(start[..(length - 8)]);
                return FromStamp(value, texts);
            }
        }

        return null;
    }

    private static StoredHeader FromStamp(ReadOnlySpan<byte> stamp, Dictionary<int, string> texts)
    {
        var association = new Guid(stamp[34..50], bigEndian: true);
        return new StoredHeader(
            texts.GetValueOrDefault(0x0002, ""), texts.GetValueOrDefault(0x0003, ""), texts.GetValueOrDefault(0x0010, ""))
        {
            CallingAe = KeyText.Storable(texts.GetValueOrDefault(0x0016)),
            Policy = (DuplicatePolicy)stamp[1],
            ReceivedAt = Math.Clamp(BinaryPrimitives.ReadInt64LittleEndian(stamp[2..]), 0, DateTimeOffset.MaxValue.ToMicroseconds()),
            DataSetLength = BinaryPrimitives.ReadInt64LittleEndian(stamp[10..]),
            Checksum = BinaryPrimitives.ReadUInt128BigEndian(stamp[18..]),
            AssociationId = association == Guid.Empty ? null : association,
            FallbackCharacterSet = Text(stamp[StampFixedLength..^8]) is { Length: > 0 } fallback ? fallback : null,
        };
    }

    private static string Text(ReadOnlySpan<byte> value) => Encoding.UTF8.GetString(value).TrimEnd('\0', ' ');

    private static void WriteText(ArrayBufferWriter<byte> output, ushort element, string vr, string? text)
    {
        if (text is not null)
        {
            bool odd = (Encoding.UTF8.GetByteCount(text) & 1) == 1;
            WriteElement(output, element, vr, Encoding.UTF8.GetBytes(!odd ? text : vr == "UI" ? text + '\0' : text + ' '));
        }
    }

    private static void WriteElement(ArrayBufferWriter<byte> output, ushort element, string vr, ReadOnlySpan<byte> value)
    {
        Span<byte> head = [2, 0, (byte)element, (byte)(element >> 8), (byte)vr[0], (byte)vr[1], 0, 0, 0, 0, 0, 0];
        BinaryPrimitives.WriteUInt16LittleEndian(head[(vr == "OB" ? 8 : 6)..], (ushort)value.Length);
        output.Write(head[..(vr == "OB" ? 12 : 8)]);
        output.Write(value);
    }
}
