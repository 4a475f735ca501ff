using static MiniPacs.Dicom.Lookahead;

namespace MiniPacs.Dicom;

/// <summary>One reading of an attribute's header.</summary>
/// <param name="Size">Of the header itself.</param>
/// <param name="Vr">None in implicit encoding.</param>
/// <param name="Length">Of the value.</param>
/// <param name="Defect">What is wrong with the header, if it is read in this way.</param>
internal readonly record struct ElementHeader(int Size, Vr Vr, uint Length, Defect Defect = Defect.None)
{
    /// <summary>The bit of each of a VR's two letters that makes it a small one.</summary>
    private const int LowerCaseBits = 0x2020;

    public bool Has32BitLength => Vr == Vr.None || Size == LongHeader;

    private bool IsUndefined => Length == DataSetParser.UndefinedLength;

    private long End => Size + (long)Length;

    /// <summary>
    /// Reads a header in an explicit data set whose VR is not a known one, or whose reserved bytes are not zero. Of the possible
    /// readings, the first is taken that leads to another header; failing that, the first that cannot be put to this test.
    /// </summary>
    public static ElementHeader Guess(Lookahead ahead)
    {
        ElementHeader[] readings = ReadingsOf(ahead, ahead.TagAt(0));
        ElementHeader? untested = null;
        foreach (ElementHeader reading in readings)
        {
            if (reading.LeadsToHeader(ahead))
            {
                return reading;
            }

            bool endsBeyondBytesAtHand = !reading.IsUndefined && !ahead.IsLast && reading.End + ShortHeader > ahead.Length;
            if (endsBeyondBytesAtHand)
            {
                untested ??= reading;
            }
        }

        return untested ?? readings[0];
    }

    /// <summary>Whether what would be the 32-bit length of UN is the next header, because an empty value has a 16-bit length.</summary>
    public static bool IsEmptyShortUnknown(Lookahead ahead)
    {
        if (!ahead.HasHeaderAt(ShortHeader, ahead.TagAt(0)))
        {
            return false;
        }

        // A private tag would be an odd length, which no sound data set has.
        Tag next = ahead.TagAt(ShortHeader);
        Vr vr = ahead.VrAt(ShortHeader);
        if (next.IsPrivate)
        {
            return vr.IsKnown();
        }

        return vr != Vr.UN && vr == TagRegistry.VrOf(next);
    }

    /// <summary>Whether another header, or the end of the data set, stands where this reading expects one.</summary>
    public bool LeadsToHeader(Lookahead ahead)
    {
        if (IsUndefined)
        {
            return ahead.HasItemOrEndAt(Size);
        }

        return ahead.EndsAt(End) || ahead.HasHeaderAt(End, ahead.TagAt(0));
    }

    /// <summary>
    /// The VR of a header that has a 16-bit length. If the written VR takes 32 bits and the dictionary's takes 16, it is the written
    /// VR that is wrong.
    /// </summary>
    private static Vr VrForShortLength(Vr written, Tag tag)
    {
        if (!written.HasLongLength() || written == Vr.UN)
        {
            return written;
        }

        Vr dictionaryVr = TagRegistry.VrOf(tag);
        return dictionaryVr.HasLongLength() ? written : dictionaryVr;
    }

    /// <summary>The ways in which the header can be read, the likeliest first.</summary>
    private static ElementHeader[] ReadingsOf(Lookahead ahead, Tag tag)
    {
        Vr written = ahead.VrAt(0);
        var capitals = (Vr)((int)written & ~LowerCaseBits);
        bool isVr = capitals.IsKnown();
        Vr vr = isVr ? capitals : TagRegistry.VrOf(tag);
        var asImplicit = new ElementHeader(ShortHeader, Vr.None, ahead.UInt32At(LengthOffset), Defect.MixedEncoding);
        Defect defectIfShort = written.IsKnown() ? Defect.ShortLength : Defect.UnknownVr;
        var asShort = new ElementHeader(ShortHeader, VrForShortLength(vr, tag), ahead.UInt16At(ShortLengthOffset), defectIfShort);
        if (ahead.Length < LongHeader)
        {
            return [asShort, asImplicit];
        }

        Defect defectIfLong = written.IsKnown() ? Defect.ReservedBytes : Defect.UnknownVr;
        var asLong = new ElementHeader(LongHeader, vr, ahead.UInt32At(LongLengthOffset), defectIfLong);
        if (AreCapitals(written))
        {
            // PS3.5 7.1.2 gives any new VR a 32-bit length.
            return [asLong, asShort, asImplicit];
        }

        bool looksLikeText = ahead.Bytes[VrOffset] >= ' ' && ahead.Bytes[VrOffset + 1] >= ' ';
        if (!looksLikeText)
        {
            return [asImplicit, asShort];
        }

        // The shortest reading is the least likely to meet a header by chance.
        bool mayBeLong = asShort.Length == 0 && ahead.HasHeaderAt(LongHeader + (long)asLong.Length, tag);
        bool isLong = isVr ? vr.HasLongLength() : mayBeLong;
        return isLong ? [asLong, asImplicit] : [asShort, asImplicit];
    }
}
