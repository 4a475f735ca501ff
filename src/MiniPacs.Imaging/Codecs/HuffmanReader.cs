using static MiniPacs.Imaging.HuffmanTable;

namespace MiniPacs.Imaging;

/// <summary>Reads the Huffman codes of a JPEG scan (T.81 F.2.2, H.1.2.2).</summary>
internal ref struct HuffmanReader(ReadOnlySpan<byte> data, int position)
{
    private const int BufferBits = 64;
    private const int CoefficientsPerBlock = 64;
    private const int EndOfBlock = 0;

    // The largest category of a difference stands for one value, and no bits follow it.
    private const int LargestCategory = 16;
    private const int LargestDifference = 32768;

    private readonly ReadOnlySpan<byte> data = data;

    // The bits that have been fetched but not used, beginning with the highest.
    private ulong bits;
    private int bitCount;

    public int Position { get; private set; } = position;

    /// <summary>A difference is coded as its category, which is its number of bits, and then those bits.</summary>
    public int ReadDifference(HuffmanTable table)
    {
        int category = Read(table, out int value);
        if (category == 0)
        {
            return 0;
        }

        if (category < LargestCategory)
        {
            // A value whose first bit is zero stands for a negative difference (T.81 F.2.2.1).
            bool isNegative = value >> (category - 1) == 0;
            return isNegative ? value - (1 << category) + 1 : value;
        }

        if (category > LargestCategory)
        {
            throw Codestream.Damaged("JPEG", "it holds a difference of more than 16 bits");
        }

        return LargestDifference;
    }

    /// <summary>Passes the coefficients of a block.</summary>
    public void SkipBlock(HuffmanTable dc, HuffmanTable ac)
    {
        Read(dc, out _);
        int coefficients = 1;
        while (coefficients < CoefficientsPerBlock)
        {
            int symbol = Read(ac, out _);
            if (symbol == EndOfBlock)
            {
                return;
            }

            int zerosBefore = symbol >> 4;
            coefficients += zerosBefore + 1;
        }
    }

    /// <summary>Passes the restart marker that must stand here. Its number shows whether an interval was lost.</summary>
    public void Restart(int number)
    {
        ReadOnlySpan<byte> rest = data[Position..];
        int marker = rest.IndexOfAnyExcept(JpegMarker.Prefix);
        bool hasUnusedByte = bitCount >= 8;
        if (hasUnusedByte || marker < 1 || rest[marker] != JpegMarker.FirstRestart + (number % JpegMarker.RestartCount))
        {
            throw Codestream.Damaged("JPEG", "a restart marker is missing or out of place");
        }

        Position += marker + 1;
        bits = 0;
        bitCount = 0;
    }

    /// <summary>Returns a symbol. Its low four bits count the bits that follow its code, and <paramref name="value"/> gets those.</summary>
    private int Read(HuffmanTable table, out int value)
    {
        if (bitCount < 2 * MaxCodeLength)
        {
            Fill();
        }

        int symbol = table.Find(First16(bits), out int codeLength);
        int valueLength = symbol & 0xF;
        value = First16(bits << codeLength) >> (MaxCodeLength - valueLength);
        bits <<= codeLength + valueLength;
        bitCount -= codeLength + valueLength;
        if (bitCount < 0)
        {
            throw Codestream.Damaged("JPEG", "it ends before the last pixel");
        }

        return symbol;
    }

    private static int First16(ulong bits) => (int)(bits >> (BufferBits - MaxCodeLength));

    /// <summary>Fetches bytes until the buffer is full or a marker comes.</summary>
    private void Fill()
    {
        const int ShiftOfFirstByte = BufferBits - 8;
        while (bitCount <= ShiftOfFirstByte && Position < data.Length)
        {
            byte next = data[Position];
            if (next == JpegMarker.Prefix)
            {
                // In coded data, a zero is stuffed after each FF. Anything else makes it a marker.
                if (data[Position..] is not [_, 0, ..])
                {
                    return;
                }

                Position++;
            }

            Position++;
            bits |= (ulong)next << (ShiftOfFirstByte - bitCount);
            bitCount += 8;
        }
    }
}
