namespace MiniPacs.Dicom;

/// <summary>Makes a <see cref="DataSet"/> of what the parser finds: all of it, or chosen attributes.</summary>
internal sealed class DataSetBuilder(TransferSyntax syntax, Defects defects, ReadOptions options)
{
    // A longer value is left in its file, if there is one. Once the values that are held are over budget, the small limit applies.
    private const int LargeValue = 16 * 1024;
    private const int SmallValue = 64;
    private const int MemoryBudget = 32 << 20;

    // What an element or item costs to hold, apart from its value.
    private const int Overhead = 8;

    private const int BufferGrowthFactor = 4;
    private const int NoDeclaration = int.MaxValue;

    private readonly Stack<PartialLevel> outerLevels = new();
    private readonly bool hasBigEndianPixels = syntax.HasBigEndianPixels;
    private PartialLevel current = new(default, options.FallbackCharacterSet.Assumed(), signedPixels: false) { Item = [] };

    // How many unwanted items and sequences are open. While there are any, nothing is kept.
    private int ignoredDepth;

    // The depth, within what is ignored, of the outermost item that declares a character set of its own.
    private int ignoredDeclarationDepth = NoDeclaration;

    private long bytesHeld;
    private Tag capturedTag;
    private ValueHeader valueHeader;
    private ValueUse valueUse;
    private long valueStart;
    private byte[] buffer = [];
    private int filled;

    private enum ValueUse
    {
        Ignore,
        Hold,
        LeaveInFile,

        /// <summary>Unwanted text under no declared character set, which is only searched for what is not ASCII.</summary>
        CheckText,
    }

    /// <summary>The top-level tags to keep, each within <see cref="ReadOptions.MaxCapturedBytes"/>; null for all.</summary>
    public IReadOnlySet<Tag>? Wanted { get; init; }

    /// <summary>Where large values can be read later, instead of being held.</summary>
    public DataSetSource? Source { get; init; }

    /// <summary>Whether fragments were met at any level, wanted or not.</summary>
    public bool HasFragments { get; private set; }

    /// <summary>The top-level data set. Sequences that are still open are closed, as is needed after a fault.</summary>
    public DataSet Finish()
    {
        while (outerLevels.Count > 0)
        {
            End();
        }

        return current.Item!;
    }

    /// <summary>True if the value's bytes are wanted. <see cref="EndValue"/> follows in either case.</summary>
    public bool BeginValue(in ValueHeader header, long position)
    {
        if (TryAdmit(header.Tag, header.Length))
        {
            return Keep(header, position);
        }

        if (header.Tag == Tags.SpecificCharacterSet && header.Length > 0 && ignoredDepth > 0)
        {
            ignoredDeclarationDepth = Math.Min(ignoredDeclarationDepth, ignoredDepth);
        }

        if (IsUndeclaredText(header.Vr))
        {
            valueHeader = header;
            valueUse = ValueUse.CheckText;
            return true;
        }

        return false;
    }

    /// <summary>True if the fragment's bytes are wanted. <see cref="EndValue"/> follows in either case.</summary>
    public bool BeginFragment(uint length, long position)
    {
        if (ignoredDepth > 0 || !TryCountCaptured(length))
        {
            return false;
        }

        return Keep(new ValueHeader(current.Tag, Vr.OB, Vr.OB, length, BigEndian: false), position);
    }

    public void Append(ReadOnlySpan<byte> bytes)
    {
        if (valueUse == ValueUse.CheckText)
        {
            CheckText(bytes);
            return;
        }

        // The buffer grows with the bytes that come, not with the length that was claimed.
        int needed = filled + bytes.Length;
        if (needed > buffer.Length)
        {
            long grown = Math.Min(valueHeader.Length, (long)BufferGrowthFactor * buffer.Length);
            Array.Resize(ref buffer, (int)Math.Max(needed, grown));
        }

        bytes.CopyTo(buffer.AsSpan(filled));
        filled = needed;
    }

    public void EndValue(long position)
    {
        if (valueUse == ValueUse.LeaveInFile)
        {
            Add(new StoredValue(Source!, valueStart, position - valueStart, SwapSize()));
        }
        else if (valueUse == ValueUse.Hold)
        {
            Memory<byte> bytes = buffer.AsMemory(0, filled);
            ByteOrder.Swap(bytes.Span, SwapSize());
            Element? element = Add(BulkData.FromMemory(bytes));
            if (element is not null)
            {
                Inspect(element, bytes.Span);
            }
        }

        valueUse = ValueUse.Ignore;
    }

    /// <summary>Begins an item, a sequence or a run of fragments.</summary>
    public void Begin(Scope scope, Tag owner)
    {
        HasFragments |= scope == Scope.Fragments;
        if (!TryAdmit(scope, owner))
        {
            ignoredDepth++;
            return;
        }

        outerLevels.Push(current);
        current = new PartialLevel(owner, current.CharacterSet, current.SignedPixels)
        {
            Item = scope == Scope.Item ? [] : null,
            Items = scope == Scope.Sequence ? [] : null,
            Fragments = scope == Scope.Fragments ? [] : null,
        };
    }

    /// <summary>Empties the offset table of the fragments that are being read, as a false length makes it untrustworthy.</summary>
    public void DropOffsetTable()
    {
        if (ignoredDepth == 0 && current.Fragments is [_, ..] fragments)
        {
            fragments[0] = BulkData.FromMemory(default);
        }
    }

    /// <summary>Ends the innermost item, sequence or run of fragments.</summary>
    public void End()
    {
        if (ignoredDepth > 0)
        {
            if (ignoredDeclarationDepth == ignoredDepth)
            {
                ignoredDeclarationDepth = NoDeclaration;
            }

            ignoredDepth--;
            return;
        }

        PartialLevel done = current;
        current = outerLevels.Pop();
        if (done.Item is not null)
        {
            current.Items!.Add(done.Item);
        }
        else if (TryCountCaptured(length: 0))
        {
            current.Item!.Set(done.ToElement());
        }
    }

    private bool TryAdmit(Scope scope, Tag owner)
    {
        if (scope == Scope.Item)
        {
            return ignoredDepth == 0 && TryCountCaptured(length: 0);
        }

        return TryAdmit(owner, length: 0);
    }

    /// <summary>Whether the attribute is to be kept. If it is, it counts towards the limit on what is captured.</summary>
    private bool TryAdmit(Tag tag, uint length)
    {
        if (ignoredDepth > 0)
        {
            return false;
        }

        if (Wanted is not null && outerLevels.Count == 0)
        {
            bool tellsEncoding = tag == Tags.SpecificCharacterSet || (hasBigEndianPixels && tag == Tags.BitsAllocated);
            if (!tellsEncoding && !Wanted.Contains(tag))
            {
                return false;
            }

            capturedTag = tag;
            bytesHeld = 0;
        }

        // Of a repeated attribute, the first counts.
        return !current.Item!.Contains(tag) && TryCountCaptured(length);
    }

    /// <summary>Adds to the size of the top-level attribute that is being captured. False if that is then over the limit.</summary>
    private bool TryCountCaptured(uint length)
    {
        if (Wanted is null)
        {
            return true;
        }

        bytesHeld += (long)length + Overhead;
        if (bytesHeld <= options.MaxCapturedBytes)
        {
            return true;
        }

        defects.Note(Defect.TooLargeToCapture, capturedTag);
        return false;
    }

    /// <summary>True if the value is to be held in memory, and false if it is left in its file.</summary>
    private bool Keep(in ValueHeader header, long position)
    {
        valueHeader = header;
        valueStart = position;
        if (Source is not null)
        {
            int longestHeld = bytesHeld < MemoryBudget ? LargeValue : SmallValue;
            if (header.Length > longestHeld)
            {
                valueUse = ValueUse.LeaveInFile;
                return false;
            }

            bytesHeld += header.Length;
        }

        if (header.Length >= Array.MaxLength)
        {
            throw new DicomFormatException(DicomFault.LimitExceeded, $"{header.Tag.Describe()} is too large to hold in memory.");
        }

        valueUse = ValueUse.Hold;
        buffer = [];
        filled = 0;
        return true;
    }

    /// <summary>The size of the words that have to be reversed to make the value little-endian; 1 if there are none.</summary>
    private int SwapSize()
    {
        if (hasBigEndianPixels && valueHeader.Tag == Tags.PixelData && current.Item is { } item)
        {
            return TransferSyntax.SwapSizeOfGePixels(item);
        }

        // A value sent as UN is little-endian in any syntax.
        return valueHeader.BigEndian && valueHeader.EncodedVr != Vr.UN ? valueHeader.Vr.WordSize() : 1;
    }

    /// <summary>Adds a value and returns its element, or adds a fragment and returns null.</summary>
    private Element? Add(BulkData bytes)
    {
        if (current.Fragments is not null)
        {
            current.Fragments.Add(bytes);
            return null;
        }

        bool mayBeSigned = current.SignedPixels && valueHeader.Vr == Vr.US && valueHeader.EncodedVr != Vr.US;
        Vr vr = mayBeSigned ? TagRegistry.VrOf(valueHeader.Tag, signedPixels: true) : valueHeader.Vr;
        bool wasUnknown = valueHeader.EncodedVr == Vr.UN && vr != Vr.UN;
        var element = new Element(valueHeader.Tag, vr, bytes) { CharacterSet = current.CharacterSet, WasUnknown = wasUnknown };
        current.Item!.Set(element);
        return element;
    }

    /// <summary>Takes from a value what decides how later ones are read, and notes its defects.</summary>
    private void Inspect(Element element, ReadOnlySpan<byte> bytes)
    {
        if (element.Tag == Tags.SpecificCharacterSet)
        {
            Declare(element.GetString());
        }
        else if (element.Tag == Tags.PixelRepresentation)
        {
            current.SignedPixels = element.GetDouble() == 1;
        }
        else if (LeavesByteOrderUncertain(element))
        {
            defects.Note(Defect.UncertainByteOrder, element.Tag);
        }
        else if (IsUndeclaredText(element.Vr))
        {
            CheckText(bytes);
        }

        bool isPaddedText = element.Vr.IsText() && bytes is [.., 0 or (byte)' '];
        if (isPaddedText && bytes[^1] != element.Vr.Padding())
        {
            defects.Note(Defect.BadPadding, element.Tag);
        }
    }

    /// <summary>Toolkits agree on GE's private syntax only for pixels of 16 bits.</summary>
    private bool LeavesByteOrderUncertain(Element element) =>
        hasBigEndianPixels && element.Tag == Tags.BitsAllocated && outerLevels.Count == 0 && element.GetDouble() != 16;

    private void Declare(string terms)
    {
        CharacterSet set = CharacterSet.Declared(terms, options.FallbackCharacterSet);
        current.CharacterSet = set;
        bool isLegal = set.IsAssumed ? CharacterSet.Default.IsSpelt(terms) : set.IsDefined && set.IsSpelt(terms);
        if (!isLegal)
        {
            NoteText(Defect.UnknownCharacterSet, $"{Tags.SpecificCharacterSet.Describe()} is not spelt as the standard defines it.");
        }
    }

    /// <summary>Whether this is text under no declared character set. Once one such fault is noted, no more are looked for.</summary>
    private bool IsUndeclaredText(Vr vr)
    {
        bool isDeclared = !current.CharacterSet.IsAssumed || ignoredDeclarationDepth != NoDeclaration;
        return !isDeclared && vr.UsesCharacterSet() && !defects.Has(Defect.Declaration | Defect.GuessedText);
    }

    private void CheckText(ReadOnlySpan<byte> bytes)
    {
        if (!CharacterSet.IsPlainAscii(bytes))
        {
            NoteText(Defect.UndeclaredText, $"{valueHeader.Tag.Describe()} is not ASCII, but no Specific Character Set is declared.");
        }
    }

    private void NoteText(Defect defect, string fact)
    {
        if (current.CharacterSet.Name is { Length: > 0 } name)
        {
            defects.Note(defect, $"{fact} Text is read as {name}.");
        }
        else
        {
            defects.Note(
                Defect.GuessedText, $"{fact} As a guess, text is read as UTF-8 or else Latin-1; --fallback-charset names the right set.");
        }
    }

    /// <summary>An open item, sequence or run of fragments, with what it inherits from those around it.</summary>
    private sealed class PartialLevel(Tag tag, CharacterSet characterSet, bool signedPixels)
    {
        public Tag Tag => tag;

        public CharacterSet CharacterSet { get; set; } = characterSet;

        public bool SignedPixels { get; set; } = signedPixels;

        public DataSet? Item { get; init; }

        public List<DataSet>? Items { get; init; }

        public List<BulkData>? Fragments { get; init; }

        /// <summary>For a sequence or for fragments, the first of which is the offset table.</summary>
        public Element ToElement() =>
            Fragments is null ? new Element(Tag, Items!) : Element.Encapsulated(Tag, Fragments.Skip(1), Fragments.FirstOrDefault());
    }
}
