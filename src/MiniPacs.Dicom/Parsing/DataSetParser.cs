using static MiniPacs.Dicom.Lookahead;

namespace MiniPacs.Dicom;

/// <summary>
/// The parser of PS3.5 7, which corrects slips in VRs, lengths and delimiters by what follows them.
/// It does not recurse. Of a sound data set it keeps a few bytes, and at a defect no more than <see cref="Window"/>.
/// </summary>
/// <remarks>A method that returns false has changed nothing, and is called again when the bytes that it asked for are there.</remarks>
internal sealed partial class DataSetParser : IDataSetParser
{
    public const uint UndefinedLength = 0xFFFFFFFF;

    /// <summary>The group of an item's tag, if that is read in the wrong byte order.</summary>
    private const ushort SwappedMarkerGroup = 0xFEFF;

    private readonly TransferSyntax syntax;
    private readonly Defects defects;
    private readonly ReadOptions options;
    private readonly Nesting nesting;
    private readonly FrameTally frames;
    private readonly ValueReader valueReader;
    private readonly PendingBytes pending = new();
    private int elementCount;

    // How many bytes the step that last returned false is waiting for.
    private int bytesNeeded;

    // The level in which a run of zeros began, until a header follows the run.
    private Level? levelWithZeros;

    public DataSetParser(TransferSyntax syntax, DataSetBuilder builder, Defects defects, ReadOptions options)
    {
        this.syntax = syntax;
        this.defects = defects;
        this.options = options;
        Encoding = syntax;
        nesting = new Nesting(syntax, builder, defects, options.MaxSequenceDepth);
        frames = new FrameTally(syntax);
        valueReader = new ValueReader(builder, defects, frames);
    }

    /// <summary>Ends parsing before the first top-level tag that it accepts.</summary>
    public Func<Tag, bool>? StopAt { get; init; }

    /// <summary>The number of bytes to come, if known, so that a false length is refused before anything is allocated.</summary>
    public long TotalLength { get; init; } = long.MaxValue;

    public bool Stopped { get; private set; }

    public long Position { get; private set; }

    public long ValueEnd => Position + valueReader.Left;

    public long Skippable => valueReader.Skippable;

    public TransferSyntax Encoding { get; private set; }

    public Tag? FirstTag { get; private set; }

    public void Feed(ReadOnlySpan<byte> bytes)
    {
        while (pending.Length > 0 && !bytes.IsEmpty && !Stopped)
        {
            int count = Math.Min(bytes.Length, bytesNeeded - pending.Length);
            pending.Add(bytes[..count]);
            bytes = bytes[count..];
            if (pending.Length == bytesNeeded)
            {
                ParsePending(isLast: false);
            }
        }

        if (!bytes.IsEmpty)
        {
            int used = Parse(bytes, isLast: false);
            if (!Stopped)
            {
                pending.Add(bytes[used..]);
            }
        }
    }

    public void Skip(long count)
    {
        Position += count;
        valueReader.Skip(count);
    }

    public void Complete()
    {
        ParsePending(isLast: true);
        if (Stopped)
        {
            return;
        }

        if (valueReader.IsReading)
        {
            throw ParseFault.Truncated($"{valueReader.Left} bytes of {valueReader.Tag.Describe()} are missing");
        }

        var rest = new Lookahead(pending.Span, isLast: true, Position, nesting.Current);
        bool isBlank = !rest.Bytes.ContainsAnyExcept((byte)0);
        bool lacksOnlyPixelDelimiter = isBlank && TryLeaveWholePixels(zerosFollow: rest.Length > 0);
        if (!nesting.Current.IsTop)
        {
            throw ParseFault.Truncated($"it ends inside {nesting.Current.Owner.Describe()}");
        }

        if (levelWithZeros is { Outer: not null })
        {
            throw ParseFault.Truncated($"it turns into zeros inside {levelWithZeros.Owner.Describe()}");
        }

        CheckPixelsAreNotLost();
        if (rest.Length == 0 || lacksOnlyPixelDelimiter)
        {
            return;
        }

        if (elementCount == 0 || !(isBlank || CannotFollowPixels(rest)))
        {
            throw ParseFault.Truncated("it ends inside an attribute's header");
        }

        defects.Note(isBlank ? Defect.TrailingZeros : Defect.TrailingBytes);
    }

    /// <summary>Whether a few bytes stand after the pixels that are not the start of an attribute which was cut off.</summary>
    private static bool CannotFollowPixels(Lookahead rest)
    {
        // A single byte shows no group, so it passes only as a line end.
        bool startsNoLaterGroup = rest.Length == 1 ? rest.Bytes[0] == '\n' : rest.UInt16At(0) < Tags.PixelData.Group;
        return rest.Level.LastTag >= Tags.PixelData.Value && rest.Length < ShortHeader && startsNoLaterGroup;
    }

    private void ParsePending(bool isLast)
    {
        int used = Parse(pending.Span, isLast);
        pending.Remove(used);
    }

    /// <summary>Returns how many of the bytes it has used.</summary>
    private int Parse(ReadOnlySpan<byte> bytes, bool isLast)
    {
        long start = Position;
        bool hasAdvanced = true;
        while (hasAdvanced && !Stopped)
        {
            var ahead = new Lookahead(bytes[(int)(Position - start)..], isLast, Position, nesting.Current);
            if (valueReader.IsReading)
            {
                hasAdvanced = ReadValue(ahead);
            }
            else
            {
                hasAdvanced = ReadHeader(ahead);
            }
        }

        return (int)(Position - start);
    }

    /// <summary>Whether fewer than so many bytes are at hand and more may come. The count is noted for <see cref="Feed"/>.</summary>
    private bool MustAwait(in Lookahead ahead, int count)
    {
        bytesNeeded = count;
        return ahead.Length < count && !ahead.IsLast;
    }

    private bool ReadValue(in Lookahead ahead)
    {
        if (valueReader.Certain > 0)
        {
            Position += valueReader.Read(ahead.Bytes);
            return ahead.Length > 0;
        }

        if (valueReader.NeedsLookahead && MustAwait(ahead, ValueReader.EndWindow))
        {
            return false;
        }

        Position += valueReader.ReadEnd(ahead.Take(ValueReader.EndWindow));
        nesting.LeaveEnded(Position);
        return true;
    }

    private bool ReadHeader(in Lookahead ahead)
    {
        Level level = ahead.Level;
        if (Position >= level.Limit)
        {
            if (MustAwait(ahead, Window))
            {
                return false;
            }

            if (nesting.LeaveDespiteLength(ahead.Take(Window)))
            {
                return true;
            }
        }

        if (ahead.Length < ShortHeader)
        {
            bytesNeeded = ShortHeader;
            return false;
        }

        bool mustProveEncoding = level is { IsUnproven: true, Scope: Scope.Item } && ahead.UInt16At(0) != MarkerGroup;
        if (mustProveEncoding && !ProveEncoding(ahead))
        {
            return false;
        }

        Tag tag = ahead.TagAt(0);
        if (level.IsTop && StopAt?.Invoke(tag) == true)
        {
            Stopped = true;
            return true;
        }

        bool isHeaderOfZeros = tag.Value == 0 && ahead.UInt32At(LengthOffset) == 0;
        if (isHeaderOfZeros && level.Scope == Scope.Item && elementCount > 0)
        {
            SkipZeros(ahead);
            return true;
        }

        if (levelWithZeros is not null)
        {
            ResumeAfterZeros(ahead);
        }

        return level.Scope switch
        {
            Scope.Sequence => ReadInSequence(tag, ahead),
            Scope.Fragments => ReadInFragments(tag, ahead),
            _ when tag.Group == MarkerGroup => ReadMarkerInItem(tag, ahead),
            _ => ReadElement(tag, ahead),
        };
    }

    // Headers and peers name the wrong syntax, and some writers use explicit VR inside UN. The first element shows the truth.
    private bool ProveEncoding(in Lookahead ahead)
    {
        Level level = ahead.Level;
        Vr vr = ahead.VrAt(0);
        bool hasVr = AreCapitals(vr);
        if (level.IsTop && level.IsExplicit && !hasVr)
        {
            // This is either a spoilt VR or an implicit length.
            if (MustAwait(ahead, Window))
            {
                return false;
            }

            hasVr = ElementHeader.Guess(ahead.Take(Window)).Vr != Vr.None;
        }

        bool isBigEndian = level.IsTop && hasVr && IsBigEndianByFirstGroup(ahead.Bytes, level.IsBigEndian);
        bool isExplicit = hasVr;
        if (!level.IsExplicit)
        {
            // The bytes of an implicit length can spell a VR by chance, so more than that is asked for.
            isExplicit = vr.IsKnown() && (isBigEndian || vr == Vr.UN || vr == TagRegistry.VrOf(ahead.TagAt(0)));
        }

        if (level.IsTop && (isExplicit != level.IsExplicit || isBigEndian != level.IsBigEndian))
        {
            Encoding = defects.NoteEncoding(syntax, isExplicit, isBigEndian);
        }
        else if (isExplicit != level.IsExplicit)
        {
            defects.Note(Defect.MixedEncoding, level.Owner);
        }

        level.IsExplicit = isExplicit;
        level.IsBigEndian = isBigEndian && isExplicit;
        level.IsUnproven = false;
        return true;
    }

    /// <summary>Nearly every data set begins with group 0008, whose two bytes show their order.</summary>
    private static bool IsBigEndianByFirstGroup(ReadOnlySpan<byte> header, bool otherwise) => header switch
    {
        [0x00, 0x08, ..] => true,
        [0x08, 0x00, ..] => false,
        _ => otherwise,
    };

    /// <summary>Passes over zeros in steps of an empty header, as dcmtk does.</summary>
    private void SkipZeros(in Lookahead ahead)
    {
        int zeros = ahead.Bytes.IndexOfAnyExcept((byte)0);
        long count = Math.Min(zeros < 0 ? ahead.Length : zeros, ahead.Level.Limit - Position);
        Position += Math.Max(ShortHeader, count - (count % ShortHeader));
        defects.Note(Defect.TrailingZeros);
        levelWithZeros ??= ahead.Level;
        nesting.LeaveEnded(Position);
    }

    private void ResumeAfterZeros(in Lookahead ahead)
    {
        if (!ahead.HasHeaderAt(0, previous: default))
        {
            throw ParseFault.Malformed(Position, "other bytes follow a run of zeros");
        }

        levelWithZeros = null;
    }

    private bool ReadInSequence(Tag tag, in Lookahead ahead)
    {
        Level sequence = ahead.Level;
        if (tag == Tags.Item)
        {
            TakeHeader(ShortHeader);
            nesting.Enter(Scope.Item, sequence.Owner, ahead.UInt32At(LengthOffset), Position);
            nesting.LeaveEnded(Position);
            return true;
        }

        if (tag.Group == MarkerGroup)
        {
            return ReadDelimiter(tag, ahead);
        }

        if (tag.Group != SwappedMarkerGroup)
        {
            throw ParseFault.Malformed(Position, $"{sequence.Owner.Describe()} holds {tag} where an item should start");
        }

        // Some Philips scanners write their private sequences in the other byte order.
        defects.Note(Defect.SwappedItems, sequence.Owner);
        sequence.IsBigEndian = !sequence.IsBigEndian;
        return true;
    }

    private bool ReadMarkerInItem(Tag tag, in Lookahead ahead)
    {
        if (tag != Tags.Item)
        {
            return ReadDelimiter(tag, ahead);
        }

        if (MustAwait(ahead, Window))
        {
            return false;
        }

        nesting.LeaveBeforeItem(ahead.Take(Window));
        return true;
    }

    private bool ReadDelimiter(Tag tag, in Lookahead ahead)
    {
        Level level = ahead.Level;
        bool endsItem = tag == Tags.ItemDelimitationItem;
        if (!endsItem && tag != Tags.SequenceDelimitationItem)
        {
            throw ParseFault.Malformed(Position, $"{tag.Describe()} stands among the attributes");
        }

        bool isExpected = level is { Outer: not null, End: Level.Open } && endsItem == (level.Scope == Scope.Item);
        if (!isExpected && MustAwait(ahead, Window))
        {
            return false;
        }

        if (ahead.UInt32At(LengthOffset) != 0)
        {
            defects.Note(Defect.DelimiterLength, tag);
        }

        TakeHeader(ShortHeader);
        if (isExpected)
        {
            nesting.Leave();
        }
        else
        {
            nesting.TakeStrayDelimiter(tag, ahead.Take(Window).Skip(ShortHeader));
        }

        nesting.LeaveEnded(Position);
        return true;
    }

    private void TakeHeader(int size)
    {
        Position += size;
        elementCount++;
        if (elementCount > options.MaxElements)
        {
            throw ParseFault.OverLimit($"{options.MaxElements} elements");
        }
    }
}
