using System.Buffers.Binary;

namespace MiniPacs.Imaging;

/// <summary>Walks the marker segments of a JPEG or JPEG-LS stream (T.81 B.1.1).</summary>
internal ref struct JpegSegments
{
    private readonly ReadOnlySpan<byte> data;

    public JpegSegments(ReadOnlySpan<byte> data)
    {
        if (data is not [JpegMarker.Prefix, JpegMarker.StartOfImage, ..])
        {
            throw Codestream.Damaged("JPEG", "it does not begin with a start-of-image marker");
        }

        this.data = data;
        Position = 2;
    }

    /// <summary>Where the current segment ends, and the search for the next one begins.</summary>
    public int Position { get; set; }

    public byte Marker { get; private set; }

    public ReadOnlySpan<byte> Body { get; private set; }

    /// <summary>Whether the walk ended at the end-of-image marker, and not for lack of bytes.</summary>
    public readonly bool IsComplete => Marker == JpegMarker.EndOfImage;

    /// <summary>Moves to the next segment, passing over coded data, fill bytes and restart markers.</summary>
    public bool MoveNext()
    {
        if (!MoveToMarker())
        {
            return false;
        }

        // A segment's length follows its marker, and counts its own two bytes.
        ReadOnlySpan<byte> rest = data[(Position + 1)..];
        int length = rest.Length >= sizeof(ushort) ? BinaryPrimitives.ReadUInt16BigEndian(rest) : 0;
        if (length < sizeof(ushort) || length > rest.Length)
        {
            throw Codestream.Damaged("JPEG", $"its segment FF{Marker:X2} is cut short");
        }

        Body = rest[sizeof(ushort)..length];
        Position += 1 + length;
        return true;
    }

    private bool MoveToMarker()
    {
        do
        {
            int prefix = data[Position..].IndexOf(JpegMarker.Prefix);
            if (prefix < 0 || Position + prefix + 1 == data.Length)
            {
                return false;
            }

            Position += prefix + 1;
            Marker = data[Position];
            if (Marker == JpegMarker.EndOfImage)
            {
                return false;
            }
        }
        while (!JpegMarker.StartsSegment(Marker));

        return true;
    }
}
