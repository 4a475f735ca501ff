using static MiniPacs.Dicom.Lookahead;

namespace MiniPacs.Dicom;

// The part of the parser that reads an attribute's header, and tells a value from a sequence and from fragments.
internal sealed partial class DataSetParser
{
    private const int MaxOutOfOrder = 10_000;

    private int outOfOrderCount;

    private bool ReadElement(Tag tag, in Lookahead ahead)
    {
        if (!TryReadHeader(ahead, out ElementHeader header))
        {
            return false;
        }

        bool lacksVr = header.Vr is Vr.None or Vr.UN;
        Vr vr = lacksVr ? TagRegistry.VrOf(tag) : header.Vr;
        bool isUndefined = header.Length == UndefinedLength;
        if (tag == Tags.PixelData)
        {
            return ReadPixels(header, vr, ahead);
        }

        bool mayHoldItems = header.Vr is Vr.OB or Vr.OW && (isUndefined || TagRegistry.VrOf(tag) == Vr.SQ);
        if (mayHoldItems)
        {
            return ReadBytesWithItems(tag, header, ahead);
        }

        if (vr == Vr.SQ || (isUndefined && lacksVr))
        {
            BeginSequence(tag, header);
            return true;
        }

        if (tag == Tags.NumberOfFrames && ahead.Level.IsTop && !TryNoteFrames(header, ahead))
        {
            return false;
        }

        return ReadPlainValue(tag, header, vr, ahead);
    }

    private bool TryReadHeader(in Lookahead ahead, out ElementHeader header)
    {
        header = default;
        if (!ahead.Level.IsExplicit)
        {
            header = new ElementHeader(ShortHeader, Vr.None, ahead.UInt32At(LengthOffset));
            return true;
        }

        Vr vr = ahead.VrAt(0);
        ushort shortLength = ahead.UInt16At(ShortLengthOffset);
        bool isLong = vr.HasLongLength();
        if (!isLong && vr.IsKnown())
        {
            header = new ElementHeader(ShortHeader, vr, shortLength);
            return true;
        }

        // In a long header, the two bytes in the place of a 16-bit length are reserved, and must be zero.
        bool isSoundLongHeader = isLong && shortLength == 0;
        if (!isSoundLongHeader)
        {
            if (MustAwait(ahead, Window))
            {
                return false;
            }

            header = ElementHeader.Guess(ahead.Take(Window));
            CheckIsAttribute(header, ahead.Take(Window));
            return true;
        }

        if (ahead.Length < LongHeader)
        {
            bytesNeeded = LongHeader;
            return false;
        }

        header = new ElementHeader(LongHeader, vr, ahead.UInt32At(LongLengthOffset));
        bool lengthMayBeNextTag = vr == Vr.UN && header.Length > ushort.MaxValue && !ahead.Level.IsBigEndian;
        if (!lengthMayBeNextTag)
        {
            return true;
        }

        if (MustAwait(ahead, 2 * ShortHeader))
        {
            return false;
        }

        if (ElementHeader.IsEmptyShortUnknown(ahead))
        {
            header = new ElementHeader(ShortHeader, vr, Length: 0, Defect.ShortLength);
        }

        return true;
    }

    /// <summary>Bytes with neither a likely tag nor a sound VR are no header, but the place to which a false length has led.</summary>
    private void CheckIsAttribute(in ElementHeader header, Lookahead ahead)
    {
        Tag tag = ahead.TagAt(0);

        // Any small 32-bit number looks like the tag of a group length.
        bool isInDictionary = tag.IsGroupLength ? header.Length == sizeof(uint) : TagRegistry.VrOf(tag) != Vr.UN;
        bool isLikely = ahead.VrAt(0).IsKnown() || tag.Group == ahead.Level.LastGroup || isInDictionary;

        // A private group may begin without its creator. Unlike 16 bits of length, 32 hardly lead to a header by chance.
        bool isConfirmed = tag.IsPrivate && tag.Value > ahead.Level.LastTag && header.Has32BitLength && header.LeadsToHeader(ahead);
        if (!isLikely && !isConfirmed)
        {
            throw ParseFault.Malformed(Position, "no attribute starts where the one before says that it ends");
        }
    }

    private bool ReadPlainValue(Tag tag, in ElementHeader header, Vr vr, in Lookahead ahead)
    {
        Level item = ahead.Level;
        long excess = Position + header.Size + header.Length - item.End;
        bool isDoubtful = ValueReader.IsDoubtful(header.Length, vr);
        bool mayBeCorrected = isDoubtful && excess <= ValueReader.LargestCorrection;
        bool runsPastItem = excess > 0 && Position < item.End && header.Length != UndefinedLength;
        if (runsPastItem && !mayBeCorrected)
        {
            if (MustAwait(ahead, Window))
            {
                return false;
            }

            CheckItemIsShort(tag, ahead.Take(Window));
        }

        bool isDoubtfulText = isDoubtful && vr.IsText() && header.Length <= ushort.MaxValue;
        if (isDoubtfulText && MustAwait(ahead, header.Size + (int)header.Length))
        {
            return false;
        }

        TakeElement(tag, header);
        var value = new ValueHeader(tag, header.Vr, vr, header.Length, item.IsBigEndian);
        if (isDoubtful || header.Length > ahead.Length - header.Size)
        {
            CheckLength(tag, header.Length);
            bool holdsHeaders = isDoubtfulText && HoldsHeaders(header, ahead);
            valueReader.BeginValue(value, Position, mayCorrectLength: !holdsHeaders);
            return true;
        }

        valueReader.ReadWhole(value, ahead.Bytes.Slice(header.Size, (int)header.Length), Position);
        Position += header.Length;
        nesting.LeaveEnded(Position);
        return true;
    }

    /// <summary>Text with a zero byte inside has taken in headers, so its length is wrong by more than a correction mends.</summary>
    private static bool HoldsHeaders(in ElementHeader text, in Lookahead ahead)
    {
        int certain = Math.Max((int)text.Length - ValueReader.LargestCorrection, 0);
        ReadOnlySpan<byte> value = ahead.Take(text.Size + certain).Bytes[text.Size..];
        return value.TrimEnd("\0 "u8).Contains((byte)0);
    }

    /// <summary>For a value that runs past the end of its item. If a header stands there, it is the value's length that is false.</summary>
    private void CheckItemIsShort(Tag tag, Lookahead ahead)
    {
        long end = ahead.Level.End - Position;
        bool isEndAtHand = end + ShortHeader <= ahead.Length || ahead.IsLast;
        if (!isEndAtHand || ahead.EndsAt(end) || ahead.HasHeaderAt(end, tag) || MayLieOutside(ahead.Level, tag))
        {
            throw RunsPastItem(tag);
        }
    }

    /// <summary>Whether an attribute across the end of an item may follow the sequence, if both lengths are too great.</summary>
    private static bool MayLieOutside(Level item, Tag tag) => item.Outer!.End <= item.End && !item.IsOnlyPlaceFor(tag);

    private DicomFormatException RunsPastItem(Tag tag) =>
        ParseFault.Malformed(Position, $"{tag.Describe()} runs past the end of {nesting.Current.Owner.Describe()}");

    /// <summary>OB or OW that has an undefined length, or should be a sequence. Its first bytes show what it is.</summary>
    private bool ReadBytesWithItems(Tag tag, in ElementHeader header, in Lookahead ahead)
    {
        int itemContent = header.Size + ShortHeader;
        if (MustAwait(ahead, itemContent + ShortHeader))
        {
            return false;
        }

        bool hasItem = header.Length >= ShortHeader && ahead.TagAt(header.Size) == Tags.Item;
        if (header.Length != UndefinedLength && !hasItem)
        {
            return ReadPlainValue(tag, header, header.Vr, ahead);
        }

        if (TagRegistry.VrOf(tag) == Vr.SQ || (hasItem && ahead.HasKnownAttributeAt(itemContent)))
        {
            defects.Note(Defect.WrongVr, tag);
            BeginSequence(tag, header);
        }
        else
        {
            BeginFragments(tag, header);
        }

        return true;
    }

    private void BeginSequence(Tag tag, in ElementHeader header)
    {
        TakeElement(tag, header);
        Level sequence = nesting.Enter(Scope.Sequence, tag, header.Length, Position);
        if (header.Vr == Vr.UN)
        {
            // What UN holds is in Implicit VR Little Endian (PS3.5 6.2.2), unless its first attribute shows otherwise.
            sequence.IsExplicit = false;
            sequence.IsBigEndian = false;
            sequence.IsUnproven = true;
        }

        nesting.LeaveEnded(Position);
    }

    private void TakeElement(Tag tag, in ElementHeader header)
    {
        Level item = nesting.Current;
        bool crossesEndOfItem = Position < item.End && Position + header.Size > item.End;
        if (crossesEndOfItem && MayLieOutside(item, tag))
        {
            throw RunsPastItem(tag);
        }

        TakeHeader(header.Size);
        FirstTag ??= tag;
        isImage |= tag == Tags.SamplesPerPixel && item.IsTop;
        if (header.Defect != Defect.None)
        {
            defects.Note(header.Defect, tag);
        }

        if (tag.Value <= item.LastTag)
        {
            defects.Note(Defect.OutOfOrder, tag);
            outOfOrderCount++;
            if (outOfOrderCount > MaxOutOfOrder)
            {
                throw ParseFault.OverLimit($"{MaxOutOfOrder} attributes that are repeated or out of order");
            }
        }

        item.LastTag = Math.Max(item.LastTag, tag.Value);
        item.EndsWithSequence = false;
    }

    private void CheckLength(Tag tag, uint length)
    {
        if (length == UndefinedLength)
        {
            throw ParseFault.Malformed(Position, $"{tag.Describe()} has an undefined length, which its VR does not allow");
        }

        if (Position + length > TotalLength)
        {
            throw ParseFault.Truncated($"{Position + length - TotalLength} bytes of {tag.Describe()} are missing");
        }
    }
}
