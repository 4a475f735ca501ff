namespace MiniPacs.Dicom;

/// <summary>
/// Passes the bytes of a value or fragment to the builder. If its length is of a kind that devices get wrong, the last bytes are held
/// back until the header that follows shows where it really ends.
/// </summary>
internal sealed class ValueReader(DataSetBuilder builder, Defects defects, FrameTally frames)
{
    /// <summary>The most by which a length is shortened.</summary>
    public const int LargestCorrection = 3;

    /// <summary>How many bytes <see cref="ReadEnd"/> needs.</summary>
    public const int EndWindow = MaxHeldBack + (2 * Lookahead.ShortHeader);

    // The end-of-image marker of a frame, and a byte of padding.
    private const int FrameEndLength = 3;
    private const int MaxHeldBack = LargestCorrection + FrameEndLength;

    // Old GE workstations write 13 for 10, and a Siemens one 6 for a single UL.
    private const uint GeFalseLength = 13;
    private const uint SiemensFalseLength = 6;

    // What may have to be added to a stated length, in the order in which it is tried. An odd length may leave out the padding.
    private static readonly int[] OddCorrections = [1];
    private static readonly int[] GeCorrections = [-3, 1];
    private static readonly int[] SiemensCorrections = [-2];
    private static readonly int[] FragmentCorrections = [-1, -2, -3, 1];

    private int[] corrections = [];
    private uint statedLength;
    private int heldBack;
    private bool isWanted;
    private bool isFrameFragment;

    public bool IsReading { get; private set; }

    public Tag Tag { get; private set; }

    /// <summary>Bytes still to come that certainly belong to the value.</summary>
    public long Certain { get; private set; }

    /// <summary>Bytes still to come by the stated length.</summary>
    public long Left => IsReading ? Certain + heldBack : 0;

    public long Skippable => isWanted ? 0 : Certain;

    public bool NeedsLookahead => corrections.Length > 0;

    public static bool IsDoubtful(uint length, Vr vr) => length % 2 != 0 || (length == SiemensFalseLength && vr == Vr.UL);

    /// <summary>Reads a value whose length is not in doubt and whose bytes are all at hand, as nearly all are.</summary>
    public void ReadWhole(in ValueHeader header, ReadOnlySpan<byte> bytes, long position)
    {
        if (builder.BeginValue(header, position))
        {
            builder.Append(bytes);
        }

        builder.EndValue(position + bytes.Length);
    }

    public void BeginValue(in ValueHeader header, long position, bool mayCorrectLength)
    {
        isWanted = builder.BeginValue(header, position);
        isFrameFragment = false;
        corrections = mayCorrectLength ? CorrectionsOf(header.Length, header.Vr) : [];
        Begin(header.Tag, header.Length);
    }

    /// <param name="pixels">The attribute that it belongs to.</param>
    /// <param name="length">As stated.</param>
    /// <param name="position">Where its bytes begin.</param>
    /// <param name="isFrameData">False for the offset table.</param>
    public void BeginFragment(Tag pixels, uint length, long position, bool isFrameData)
    {
        isWanted = builder.BeginFragment(length, position);
        isFrameFragment = isFrameData;
        corrections = isFrameData ? FragmentCorrections : [];
        Begin(pixels, length);
    }

    /// <summary>Takes what is certain of these bytes, and returns how many that is.</summary>
    public int Read(ReadOnlySpan<byte> bytes)
    {
        int count = (int)Math.Min(Certain, bytes.Length);
        if (isWanted)
        {
            builder.Append(bytes[..count]);
        }

        Certain -= count;
        return count;
    }

    public void Skip(long count) => Certain -= count;

    /// <summary>Takes the bytes that were held back, and returns how many there really are.</summary>
    public int ReadEnd(Lookahead ahead)
    {
        int correction = NeedsLookahead ? FindCorrection(ahead) : 0;
        int count = heldBack + correction;
        if (count > ahead.Length)
        {
            throw ParseFault.Truncated($"{count - ahead.Length} bytes of {Tag.Describe()} are missing");
        }

        if (correction != 0)
        {
            defects.Note(Defect.WrongValueLength, Tag);
            builder.DropOffsetTable();
        }
        else if (statedLength % 2 != 0)
        {
            defects.Note(Defect.OddLength, Tag);
        }

        if (isWanted && count > 0)
        {
            builder.Append(ahead.Bytes[..count]);
        }

        if (isFrameFragment)
        {
            frames.AddFragment(ahead.Bytes[..count]);
        }

        builder.EndValue(ahead.Position + count);
        IsReading = false;
        return count;
    }

    private static int[] CorrectionsOf(uint length, Vr vr) => length switch
    {
        GeFalseLength => GeCorrections,
        SiemensFalseLength when vr == Vr.UL => SiemensCorrections,
        _ when length % 2 != 0 => OddCorrections,
        _ => [],
    };

    private void Begin(Tag tag, uint length)
    {
        Tag = tag;
        statedLength = length;
        heldBack = NeedsLookahead ? (int)Math.Min(length, MaxHeldBack) : 0;
        Certain = length - heldBack;
        IsReading = true;
    }

    // Only a header can show that a length is false. The end of the data cannot, as the data may be truncated.
    private int FindCorrection(Lookahead ahead)
    {
        if (ahead.HasHeaderAt(heldBack, Tag))
        {
            return 0;
        }

        foreach (int correction in corrections)
        {
            if (heldBack + correction >= 0 && ahead.HasHeaderAt(heldBack + correction, Tag))
            {
                return correction;
            }
        }

        return 0;
    }
}
