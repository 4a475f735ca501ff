using System.Buffers.Binary;

namespace MiniPacs.Dicom;

/// <summary>
/// The bytes that the parser has yet to read. Where a header can be read in more than one way, what follows it tells which is right.
/// </summary>
internal readonly ref struct Lookahead(ReadOnlySpan<byte> bytes, bool isLast, long position, Level level)
{
    /// <summary>The size of an item's header, and of an attribute's if it is implicit or has a 16-bit length.</summary>
    public const int ShortHeader = 8;

    /// <summary>The size of an explicit header that has two reserved bytes and a 32-bit length.</summary>
    public const int LongHeader = 12;

    // Where the fields of a header begin (PS3.5 7.1). LengthOffset is for an item or an implicit header, and the others are explicit.
    public const int LengthOffset = 4;
    public const int VrOffset = 4;
    public const int ShortLengthOffset = 6;
    public const int LongLengthOffset = 8;

    /// <summary>The most that is ever looked at: a value with a 16-bit length, and the headers on both sides of it.</summary>
    public const int Window = ushort.MaxValue + (2 * LongHeader);

    /// <summary>The group of items and delimiters, which have no VR in any encoding.</summary>
    public const ushort MarkerGroup = 0xFFFE;

    private const int LongestCreator = 64;

    public ReadOnlySpan<byte> Bytes { get; } = bytes;

    public int Length => Bytes.Length;

    /// <summary>Whether the data set ends with these bytes.</summary>
    public bool IsLast => isLast;

    public long Position => position;

    public Level Level => level;

    /// <summary>Whether both bytes in the place of a VR are capital letters, as those of any present or future VR are.</summary>
    public static bool AreCapitals(Vr vr) => char.IsAsciiLetterUpper((char)((int)vr >> 8)) && char.IsAsciiLetterUpper((char)(byte)vr);

    /// <summary>No more than so many bytes, so that a verdict does not depend on how the bytes were divided on their way here.</summary>
    public Lookahead Take(int count) => Length < count ? this : new Lookahead(Bytes[..count], isLast: false, position, level);

    public Lookahead Skip(int count) => new(Bytes[count..], isLast, position + count, level);

    public ushort UInt16At(int offset) => level.IsBigEndian
        ? BinaryPrimitives.ReadUInt16BigEndian(Bytes[offset..])
        : BinaryPrimitives.ReadUInt16LittleEndian(Bytes[offset..]);

    public uint UInt32At(int offset) => level.IsBigEndian
        ? BinaryPrimitives.ReadUInt32BigEndian(Bytes[offset..])
        : BinaryPrimitives.ReadUInt32LittleEndian(Bytes[offset..]);

    /// <summary>The tag of the header at this offset, or the default if there is no room for a header.</summary>
    public Tag TagAt(long offset)
    {
        if (offset + ShortHeader > Length)
        {
            return default;
        }

        // Group and element are read as one number, which in little-endian order has the group in its low half.
        uint both = UInt32At((int)offset);
        return new Tag(level.IsBigEndian ? both : uint.RotateLeft(both, 16));
    }

    /// <summary>The two bytes where the header at this offset has its VR, whatever they are.</summary>
    public Vr VrAt(int offset) => (Vr)BinaryPrimitives.ReadUInt16BigEndian(Bytes[(offset + VrOffset)..]);

    public bool EndsAt(long offset) => isLast && offset == Length;

    /// <summary>Whether an item or the end of a sequence stands at this offset.</summary>
    public bool HasItemOrEndAt(long offset)
    {
        Tag tag = TagAt(offset);
        return tag == Tags.Item || tag == Tags.SequenceDelimitationItem;
    }

    /// <summary>Whether a header stands at this offset that could follow the attribute <paramref name="previous"/>.</summary>
    public bool HasHeaderAt(long offset, Tag previous)
    {
        Tag tag = TagAt(offset);
        if (tag == Tags.Item)
        {
            return level.Scope != Scope.Item || position + offset >= level.End;
        }

        if (tag == Tags.ItemDelimitationItem || tag == Tags.SequenceDelimitationItem)
        {
            return !level.IsTop;
        }

        // The attribute may belong to an outer item, if the lengths of those within it have run out.
        for (Level? item = level; item is { Scope: Scope.Item }; item = item.Outer?.Outer)
        {
            long last = item == level ? Math.Max(level.LastTag, previous.Value) : item.LastTag;
            if (tag.Value > last && (tag.Group == Level.GroupOf(last) || HasKnownAttributeAt((int)offset)))
            {
                return true;
            }

            if (position + offset < item.End)
            {
                break;
            }
        }

        return false;
    }

    /// <summary>Whether the header at this offset is that of a standard attribute, a group length or a private creator.</summary>
    public bool HasKnownAttributeAt(int offset) => TagAt(offset) switch
    {
        { Group: 0 or MarkerGroup } => false,
        { IsGroupLength: true } => VrAt(offset) == Vr.UL || UInt32At(offset + LengthOffset) == sizeof(uint),
        { IsPrivateCreator: true } => VrAt(offset) is Vr.LO or Vr.UN || UInt32At(offset + LengthOffset) is > 0 and <= LongestCreator,
        var tag => TagRegistry.VrOf(tag) != Vr.UN,
    };

    /// <summary>
    /// Whether the bytes are the rest of the open item: attributes in order, up to the end that its length or a delimiter gives.
    /// What goes on in order beyond the bytes at hand counts as such.
    /// </summary>
    public bool ContinuesItem()
    {
        long offset = 0;
        long last = level.LastTag;

        // How many sequences and items of undefined length are open. What they hold is passed over.
        int depth = 0;
        while (position + offset < level.End)
        {
            if (offset + ShortHeader > Length)
            {
                return !isLast;
            }

            Tag tag = TagAt(offset);
            bool isDelimiter = tag.Group == MarkerGroup && tag != Tags.Item;
            if (depth == 0)
            {
                if (isDelimiter)
                {
                    return tag == Tags.ItemDelimitationItem && IsDelimiterOfItem(offset + ShortHeader);
                }

                bool mayContinueSequence = level.EndsWithSequence && last == level.LastTag;
                bool isInOrder = tag == Tags.Item ? mayContinueSequence : tag.Value > last;
                if (!isInOrder)
                {
                    return false;
                }

                if (tag != Tags.Item)
                {
                    last = tag.Value;
                }
            }

            (int size, uint length) = SizesAt((int)offset);
            offset += size;
            if (isDelimiter)
            {
                depth--;
            }
            else if (length == DataSetParser.UndefinedLength)
            {
                depth++;
            }
            else
            {
                offset += length;
            }
        }

        Level sequence = level.Outer!;
        bool sequenceGoesOn = sequence.End != Level.Open || (level.End != sequence.Outer!.End && HasItemOrEndAt(offset));
        return depth == 0 && position + offset == level.End && sequenceGoesOn;
    }

    /// <summary>Whether the item delimiter that ends at this offset is the open item's, and not that of the item around it.</summary>
    private bool IsDelimiterOfItem(long end)
    {
        if (level.End != Level.Open)
        {
            return position + end == level.End && position < level.Outer!.End;
        }

        Level sequence = level.Outer!;
        if (position < sequence.End || sequence.Outer is not { End: Level.Open, Outer: { } outerSequence })
        {
            return true;
        }

        return !HasItemOrEndAt(end) && position + end != outerSequence.End;
    }

    private (int Header, uint Value) SizesAt(int offset)
    {
        Vr vr = VrAt(offset);
        if (!level.IsExplicit || UInt16At(offset) == MarkerGroup || !vr.IsKnown())
        {
            return (ShortHeader, UInt32At(offset + LengthOffset));
        }

        if (!vr.HasLongLength())
        {
            return (ShortHeader, UInt16At(offset + ShortLengthOffset));
        }

        uint length = offset + LongHeader <= Length ? UInt32At(offset + LongLengthOffset) : 0;
        return (LongHeader, length);
    }
}
