using System.Buffers.Binary;
using static MiniPacs.Dicom.Lookahead;

namespace MiniPacs.Dicom;

/// <summary>
/// Takes every length as it is stated, and never looks ahead. This is how version 1.0 read, so its archives may hold anything that
/// this accepts. What it accepts and how it reads that must therefore never change. <see cref="FileReading"/> decides when it is used.
/// </summary>
internal sealed class LiteralParser(TransferSyntax syntax, DataSetBuilder builder, Defects defects, ReadOptions options, ScanPlan plan)
    : IDataSetParser
{
    private const int MaxOutOfOrder = 10_000;
    private const uint UndefinedLength = DataSetParser.UndefinedLength;

    private readonly byte[] header = new byte[LongHeader];
    private int headerBytesHeld;
    private long valueLeft;
    private bool keepsValue;
    private bool isInPadding;
    private int elementCount;
    private int outOfOrderCount;
    private Tag currentTag;

    // Version 1.0 did not know GE's syntax, and began every unknown one as explicit.
    private Level level = new(outer: null)
    {
        IsExplicit = syntax.IsExplicitVr || syntax.HasBigEndianPixels,
        IsBigEndian = syntax.IsBigEndian,
        IsUnproven = true,
    };

    public bool Stopped { get; private set; }

    public long Position { get; private set; }

    public long ValueEnd => Position + valueLeft;

    public long Skippable => keepsValue ? 0 : valueLeft;

    public TransferSyntax Encoding { get; private set; } = syntax;

    public Tag? FirstTag { get; private set; }

    public uint? UnencapsulatedLength => null;

    private Tag HeldTag => new(UInt16At(0), UInt16At(2));

    public void Feed(ReadOnlySpan<byte> bytes)
    {
        while (!bytes.IsEmpty && !Stopped)
        {
            int count = ReadSome(bytes);
            bytes = bytes[count..];
        }
    }

    public void Skip(long count)
    {
        Position += count;
        valueLeft -= count;
        if (valueLeft == 0)
        {
            builder.EndValue(Position);
            LeaveEnded();
        }
    }

    public void Complete()
    {
        bool endsInHeader = headerBytesHeld > 0 && (elementCount == 0 || header.AsSpan(0, headerBytesHeld).ContainsAnyExcept((byte)0));
        if (valueLeft > 0 || !level.IsTop || endsInHeader)
        {
            throw ParseFault.Truncated($"it ends in or after {currentTag.Describe()}");
        }

        if (headerBytesHeld > 0)
        {
            defects.Note(Defect.TrailingZeros);
        }
    }

    private ushort UInt16At(int offset) => level.IsBigEndian
        ? BinaryPrimitives.ReadUInt16BigEndian(header.AsSpan(offset))
        : BinaryPrimitives.ReadUInt16LittleEndian(header.AsSpan(offset));

    private uint UInt32At(int offset) => level.IsBigEndian
        ? BinaryPrimitives.ReadUInt32BigEndian(header.AsSpan(offset))
        : BinaryPrimitives.ReadUInt32LittleEndian(header.AsSpan(offset));

    private void Require(bool isSound)
    {
        if (!isSound)
        {
            throw ParseFault.Malformed(Position, "its lengths and headers contradict each other");
        }
    }

    /// <summary>Returns how many of the bytes it has used.</summary>
    private int ReadSome(ReadOnlySpan<byte> bytes)
    {
        if (valueLeft > 0)
        {
            return ReadValue(bytes);
        }

        if (isInPadding)
        {
            return ReadPadding(bytes);
        }

        return ReadHeader(bytes);
    }

    private int ReadValue(ReadOnlySpan<byte> bytes)
    {
        int count = (int)Math.Min(valueLeft, bytes.Length);
        if (keepsValue)
        {
            builder.Append(bytes[..count]);
        }

        Skip(count);
        return count;
    }

    private int ReadPadding(ReadOnlySpan<byte> bytes)
    {
        Require(!bytes.ContainsAnyExcept((byte)0));
        Position += bytes.Length;
        return bytes.Length;
    }

    private int ReadHeader(ReadOnlySpan<byte> bytes)
    {
        int size = headerBytesHeld < ShortHeader ? ShortHeader : LongHeader;
        int count = Math.Min(size - headerBytesHeld, bytes.Length);
        bytes[..count].CopyTo(header.AsSpan(headerBytesHeld));
        headerBytesHeld += count;
        Position += count;
        if (headerBytesHeld == size && TryTakeHeader())
        {
            headerBytesHeld = 0;
            LeaveEnded();
        }

        return count;
    }

    /// <summary>False if the header has four more bytes.</summary>
    private bool TryTakeHeader()
    {
        var vr = (Vr)BinaryPrimitives.ReadUInt16BigEndian(header.AsSpan(VrOffset));
        bool isLettered = char.IsAsciiLetterUpper((char)header[VrOffset]) && char.IsAsciiLetterUpper((char)header[VrOffset + 1]);
        if (level is { IsUnproven: true, Scope: Scope.Item } && UInt16At(0) != MarkerGroup)
        {
            ProveEncoding(vr, isLettered);
        }

        Tag tag = HeldTag;
        if (level.IsTop && plan.StopAt?.Invoke(tag) == true)
        {
            Position -= headerBytesHeld;
            Stopped = true;
            return true;
        }

        if (tag.Group == MarkerGroup)
        {
            TakeMarker(tag, UInt32At(LengthOffset));
            return true;
        }

        Require(level.Scope == Scope.Item);
        bool isHeaderOfZeros = tag.Value == 0 && UInt32At(LengthOffset) == 0;
        if (isHeaderOfZeros && level is { Outer: null, LastTag: > 0 })
        {
            defects.Note(Defect.TrailingZeros);
            isInPadding = true;
        }
        else if (!level.IsExplicit || !isLettered)
        {
            NoteIf(level.IsExplicit, Defect.MixedEncoding, tag);
            TakeElement(tag, Vr.None, UInt32At(LengthOffset));
        }
        else if (vr.IsKnown() && !vr.HasLongLength())
        {
            TakeElement(tag, vr, UInt16At(ShortLengthOffset));
        }
        else if (headerBytesHeld < LongHeader)
        {
            return false;
        }
        else
        {
            NoteIf(!vr.IsKnown(), Defect.UnknownVr, tag);
            TakeElement(tag, vr.IsKnown() ? vr : Vr.UN, UInt32At(LongLengthOffset));
        }

        return true;
    }

    private void NoteIf(bool isFound, Defect defect, Tag tag)
    {
        if (isFound)
        {
            defects.Note(defect, tag);
        }
    }

    /// <summary>Takes a level's encoding from its first attribute. The other parser has its own copy, which may change.</summary>
    private void ProveEncoding(Vr vr, bool isLettered)
    {
        bool isBigEndianByGroup = header switch
        {
            [0x00, 0x08, ..] => true,
            [0x08, 0x00, ..] => false,
            _ => level.IsBigEndian,
        };
        bool isBigEndian = level.IsTop && isLettered && isBigEndianByGroup;
        bool isExplicit = isLettered;
        if (!level.IsExplicit)
        {
            isExplicit = vr.IsKnown() && (isBigEndian || vr == Vr.UN || vr == TagRegistry.VrOf(HeldTag));
        }

        isBigEndian &= isExplicit;
        if (!level.IsTop)
        {
            NoteIf(isExplicit != level.IsExplicit, Defect.MixedEncoding, level.Owner);
        }
        else if (isExplicit != Encoding.IsExplicitVr || isBigEndian != Encoding.IsBigEndian)
        {
            Encoding = defects.NoteEncoding(Encoding, isExplicit, isBigEndian);
        }

        level.IsExplicit = isExplicit;
        level.IsBigEndian = isBigEndian;
        level.IsUnproven = false;
    }

    private void TakeElement(Tag tag, Vr encodedVr, uint length)
    {
        CountElement();
        FirstTag ??= tag;
        currentTag = tag;
        if (tag.Value <= level.LastTag)
        {
            defects.Note(Defect.OutOfOrder, tag);
            outOfOrderCount++;
            Require(outOfOrderCount <= MaxOutOfOrder);
        }

        level.LastTag = Math.Max(level.LastTag, tag.Value);
        bool lacksVr = encodedVr is Vr.None or Vr.UN;
        Vr vr = lacksVr ? TagRegistry.VrOf(tag) : encodedVr;
        if (length == UndefinedLength && (tag == Tags.PixelData || encodedVr is Vr.OB or Vr.OW))
        {
            Enter(Scope.Fragments, tag, length);
        }
        else if (vr == Vr.SQ || (lacksVr && length == UndefinedLength))
        {
            Enter(Scope.Sequence, tag, length);
            if (encodedVr == Vr.UN)
            {
                // What UN holds is in Implicit VR Little Endian (PS3.5 6.2.2), unless its first attribute shows otherwise.
                level.IsExplicit = false;
                level.IsBigEndian = false;
                level.IsUnproven = true;
            }
        }
        else
        {
            CheckValue(length);
            bool isWanted = builder.BeginValue(new ValueHeader(tag, encodedVr, vr, length, level.IsBigEndian), Position);
            BeginValue(length, isWanted);
        }
    }

    private void TakeMarker(Tag tag, uint length)
    {
        CountElement();
        if (tag == Tags.Item && level.Scope == Scope.Sequence)
        {
            Enter(Scope.Item, level.Owner, length);
        }
        else if (tag == Tags.Item && level.Scope == Scope.Fragments)
        {
            CheckValue(length);
            bool isWanted = builder.BeginFragment(length, Position);
            BeginValue(length, isWanted);
        }
        else
        {
            TakeDelimiter(tag);
        }
    }

    private void TakeDelimiter(Tag tag)
    {
        bool endsItem = tag == Tags.ItemDelimitationItem;
        Require(endsItem || tag == Tags.SequenceDelimitationItem);
        bool isOpen = level is { Outer: not null, End: Level.Open };
        if (isOpen && endsItem == (level.Scope == Scope.Item))
        {
            Leave();
            return;
        }

        defects.Note(Defect.StrayDelimiter, tag);
        if (isOpen && !endsItem)
        {
            // The last item lacks its own delimiter, and ends with its sequence.
            defects.Note(Defect.MissingDelimiter, level.Owner);
            Leave();
            if (level.End == Level.Open)
            {
                Leave();
            }
        }
    }

    private void CountElement()
    {
        elementCount++;
        Require(elementCount <= options.MaxElements);
    }

    private void CheckValue(uint length)
    {
        Require(length != UndefinedLength && Position + length <= Math.Min(level.Limit, plan.Length));
        NoteIf(length % 2 != 0, Defect.OddLength, currentTag);
    }

    private void BeginValue(uint length, bool isWanted)
    {
        valueLeft = length;
        keepsValue = isWanted;
        if (length == 0)
        {
            builder.EndValue(Position);
        }
    }

    private void Enter(Scope scope, Tag owner, uint length)
    {
        Require(scope != Scope.Sequence || level.SequenceDepth < options.MaxSequenceDepth);
        Require(length == UndefinedLength || Position + length <= level.Limit);
        long end = length == UndefinedLength ? Level.Open : Position + length;
        level = new Level(level)
        {
            Scope = scope,
            Owner = owner,
            End = end,
            Limit = Math.Min(end, level.Limit),
            IsExplicit = level.IsExplicit,
            IsBigEndian = level.IsBigEndian,
            IsUnproven = level.IsUnproven,
        };
        builder.Begin(scope, owner);
    }

    private void Leave()
    {
        builder.End();
        level = level.Outer!;
    }

    private void LeaveEnded()
    {
        while (valueLeft == 0 && Position >= level.Limit)
        {
            Require(Position == level.End);
            Leave();
        }
    }
}
