using static MiniPacs.Dicom.Lookahead;

namespace MiniPacs.Dicom;

// The part of the parser that reads Pixel Data and its fragments (PS3.5 A.4).
internal sealed partial class DataSetParser
{
    private bool awaitsOffsetTable;
    private bool isImage;

    public uint? UnencapsulatedLength { get; private set; }

    /// <summary>An image may come without pixels, but not if a defect explains where they went.</summary>
    private void CheckPixelsAreNotLost()
    {
        // Of the three attributes that hold pixels, Float Pixel Data has the lowest tag.
        if (!isImage || nesting.Current.LastTag >= Tags.FloatPixelData.Value)
        {
            return;
        }

        if (levelWithZeros is not null)
        {
            throw ParseFault.Truncated("it turns into zeros before its pixels");
        }

        if (defects.Has(Defect.WrongLength))
        {
            throw ParseFault.Malformed(Position, "a sequence has a false length, and no pixels follow it");
        }
    }

    private bool TryNoteFrames(in ElementHeader header, in Lookahead ahead)
    {
        int length = header.Length <= FrameTally.LongestNumber ? (int)header.Length : 0;
        if (MustAwait(ahead, header.Size + length))
        {
            return false;
        }

        frames.Declare(ahead.Take(header.Size + length).Bytes[header.Size..]);
        return true;
    }

    private bool ReadPixels(in ElementHeader header, Vr vr, in Lookahead ahead)
    {
        Tag tag = Tags.PixelData;
        bool isTop = ahead.Level.IsTop;
        if (header.Length == UndefinedLength)
        {
            // OW is not allowed either, but so many writers use it that every reader takes it.
            if (header.Vr is not (Vr.OB or Vr.OW or Vr.None))
            {
                defects.Note(Defect.WrongVr, tag);
            }

            if (isTop && syntax.IsUncompressed)
            {
                defects.Note(Defect.CompressedPixels, tag);
            }

            BeginFragments(tag, header);
            return true;
        }

        Vr nativeVr = vr == Vr.SQ ? Vr.OB : vr;
        bool mustBeEncapsulated = isTop && header.Length > 0 && syntax is { IsEncapsulated: true, IsKnown: true };
        if (!mustBeEncapsulated)
        {
            return ReadPlainValue(tag, header, nativeVr, ahead);
        }

        if (MustAwait(ahead, header.Size + FrameTally.StartLength))
        {
            return false;
        }

        bool holdsItems = ahead.TagAt(header.Size) == Tags.Item;
        if (!holdsItems && !FrameTally.StartsFrame(ahead.Bytes[header.Size..]))
        {
            defects.Note(Defect.UncompressedPixels, tag);
            UnencapsulatedLength = header.Length;
            return ReadPlainValue(tag, header, nativeVr, ahead);
        }

        defects.Note(Defect.DefinedPixelLength, tag);
        BeginFragments(tag, header);
        if (!holdsItems)
        {
            AddEmptyOffsetTable(ahead.Skip(header.Size));
            CheckLength(tag, header.Length);
            valueReader.BeginFragment(tag, header.Length, Position, isFrameData: true);
        }

        return true;
    }

    private void BeginFragments(Tag tag, in ElementHeader header)
    {
        TakeElement(tag, header);
        nesting.Enter(Scope.Fragments, tag, header.Length, Position);
        awaitsOffsetTable = true;
    }

    private bool ReadInFragments(Tag tag, in Lookahead ahead)
    {
        if (tag == Tags.Item)
        {
            return ReadFragment(ahead);
        }

        if (tag == Tags.SequenceDelimitationItem)
        {
            return ReadDelimiter(tag, ahead);
        }

        // One byte beyond the header shows whether the data set ends with it.
        if (MustAwait(ahead, ShortHeader + 1))
        {
            return false;
        }

        bool isZeros = tag.Value == 0;
        if (TryLeaveWholePixels(isZeros))
        {
            // Some writers end the file with another tag in place of the delimiter.
            if (ahead.EndsAt(ShortHeader))
            {
                Position += ShortHeader;
            }

            return true;
        }

        if (tag == Tags.ItemDelimitationItem)
        {
            return ReadDelimiter(tag, ahead);
        }

        if (isZeros)
        {
            throw ParseFault.Truncated($"it turns into zeros inside {ahead.Level.Owner.Describe()}");
        }

        throw ParseFault.Malformed(Position, $"{ahead.Level.Owner.Describe()} holds {tag} where an item should start");
    }

    private bool ReadFragment(in Lookahead ahead)
    {
        Tag owner = ahead.Level.Owner;
        uint length = ahead.UInt32At(LengthOffset);
        if (awaitsOffsetTable && length >= sizeof(uint))
        {
            if (MustAwait(ahead, ShortHeader + FrameTally.StartLength))
            {
                return false;
            }

            if (owner == Tags.PixelData && FrameTally.StartsFrame(ahead.Bytes[ShortHeader..]))
            {
                defects.Note(Defect.NoOffsetTable, owner);
                AddEmptyOffsetTable(ahead);
            }
        }

        TakeHeader(ShortHeader);
        CheckLength(owner, length);
        if (awaitsOffsetTable)
        {
            frames.AddOffsetTable(length);
        }

        valueReader.BeginFragment(owner, length, Position, isFrameData: !awaitsOffsetTable);
        awaitsOffsetTable = false;
        return true;
    }

    private void AddEmptyOffsetTable(in Lookahead ahead)
    {
        frames.AddOffsetTable(length: 0);
        valueReader.BeginFragment(Tags.PixelData, length: 0, Position, isFrameData: false);
        valueReader.ReadEnd(ahead);
        awaitsOffsetTable = false;
    }

    /// <summary>Ends top-level pixels that lack their delimiter, but only if every frame is there.</summary>
    private bool TryLeaveWholePixels(bool zerosFollow)
    {
        Level level = nesting.Current;
        bool inPixels = level is { Scope: Scope.Fragments, Depth: 1, End: Level.Open } && level.Owner == Tags.PixelData;
        if (!inPixels || awaitsOffsetTable || !frames.IsWhole(zerosFollow))
        {
            return false;
        }

        defects.Note(Defect.MissingDelimiter, Tags.PixelData);
        nesting.Leave();
        return true;
    }
}
