using System.Buffers.Binary;

namespace MiniPacs.Dicom;

/// <summary>
/// Lays out a data set: headers and small values in one buffer, with large values left where they are until they are written.
/// </summary>
internal sealed class DataSetEncoder
{
    // A longer value is deferred: it is not copied into the buffer. Once the buffer is over its budget, the small limit applies.
    private const int LargeValue = 16 * 1024;
    private const int SmallValue = 64;
    private const int BufferBudget = 32 << 20;

    private const int SwapBlockSize = 64 * 1024;

    private readonly TransferSyntax syntax;
    private readonly bool isExplicit;
    private readonly bool isBigEndian;
    private readonly bool keepsText;
    private readonly bool? explicitLengths;
    private readonly List<DeferredValue> deferredValues = [];
    private byte[] buffer = new byte[512];
    private int used;
    private long deferredLength;

    public DataSetEncoder(DataSet dataSet, TransferSyntax syntax, WriteOptions options)
    {
        this.syntax = syntax;
        isExplicit = syntax.IsExplicitVr;
        isBigEndian = syntax.IsBigEndian;
        explicitLengths = options.ExplicitLengths;
        keepsText = options.KeepsText || dataSet.KeepsText;
        WriteItem(keepsText ? dataSet : TextDeclaration.MakeLegal(dataSet), CharacterSet.Default);
    }

    /// <summary>The encoded length, before any deflation.</summary>
    public long Length => used + deferredLength;

    /// <summary>The encoded bytes, before any deflation. Each block is valid until the next is asked for.</summary>
    public IEnumerable<ReadOnlyMemory<byte>> Blocks()
    {
        int start = 0;
        foreach (DeferredValue deferred in deferredValues)
        {
            yield return buffer.AsMemory(start..deferred.Offset);
            start = deferred.Offset;
            IEnumerable<ReadOnlyMemory<byte>> blocks = deferred.Value.Blocks(0, deferred.Value.Length);
            if (deferred.SwapSize > 1)
            {
                blocks = Swapped(blocks, deferred.SwapSize);
            }

            foreach (ReadOnlyMemory<byte> block in blocks)
            {
                yield return block;
            }
        }

        if (start < used)
        {
            yield return buffer.AsMemory(start..used);
        }
    }

    private static IEnumerable<ReadOnlyMemory<byte>> Swapped(IEnumerable<ReadOnlyMemory<byte>> blocks, int wordSize)
    {
        // A block may end inside a word, so bytes are regrouped before they are swapped.
        var words = new byte[SwapBlockSize];
        int filled = 0;
        foreach (ReadOnlyMemory<byte> block in blocks)
        {
            ReadOnlyMemory<byte> rest = block;
            while (!rest.IsEmpty)
            {
                int count = Math.Min(rest.Length, words.Length - filled);
                rest[..count].CopyTo(words.AsMemory(filled));
                rest = rest[count..];
                filled += count;
                if (filled == words.Length)
                {
                    ByteOrder.Swap(words, wordSize);
                    yield return words;
                    filled = 0;
                }
            }
        }

        ByteOrder.Swap(words.AsSpan(0, filled), wordSize);
        yield return words.AsMemory(0, filled);
    }

    private static bool HasOddFragment(Element? pixels) =>
        pixels is { IsEncapsulated: true } && pixels.Fragments.Any(fragment => fragment.Length % 2 != 0);

    private static bool IsExtendedOffsetTable(Tag tag) => tag == Tags.ExtendedOffsetTable || tag == Tags.ExtendedOffsetTableLengths;

    /// <summary>A number in the form that a reader of Implicit VR expects, if it came with another VR than the dictionary's.</summary>
    private static Element WithImpliedVr(Element number)
    {
        Vr implied = TagRegistry.VrOf(number.Tag);
        bool readsAlike = (number.Vr, implied) is (Vr.IS or Vr.DS, Vr.IS or Vr.DS) or (Vr.US or Vr.SS, Vr.US or Vr.SS);
        if (implied == number.Vr || readsAlike || !implied.IsNumber())
        {
            return number;
        }

        string text = implied == Vr.DS ? string.Join('\\', number.GetDoubles().Select(BinaryValues.ToDecimalString)) : number.GetString();
        try
        {
            return Element.FromText(number.Tag, implied, text);
        }
        catch (DicomFormatException e)
        {
            throw new DicomFormatException(DicomFault.CannotConvert, $"{e.Message} The object can go only in Explicit VR.", e);
        }
    }

    private void WriteItem(DataSet item, CharacterSet inherited)
    {
        CharacterSet set = TextDeclaration.SetOf(item, inherited);

        // Padding a fragment moves those after it, which makes any table of their offsets false.
        bool offsetsMove = HasOddFragment(item[Tags.PixelData]);
        ushort groupWithLength = 0;
        LengthField? groupLength = null;
        foreach (Element element in item)
        {
            Tag tag = element.Tag;
            if (tag.IsGroupLength)
            {
                WriteValue(tag, Vr.UL, BulkData.FromMemory(new byte[sizeof(uint)]));
                groupWithLength = tag.Group;
                groupLength = LastLengthField();
            }
            else if (element.Vr == Vr.SQ)
            {
                WriteSequence(element, set);
            }
            else if (element.IsEncapsulated)
            {
                WriteFragments(element, offsetsMove);
            }
            else if (tag == Tags.PixelData && syntax.HasBigEndianPixels)
            {
                WriteValue(tag, element.Vr, element.Value, TransferSyntax.SwapSizeOfGePixels(item));
            }
            else if (!isExplicit && element.Vr.IsNumber())
            {
                Element implied = WithImpliedVr(element);
                WriteValue(tag, implied.Vr, implied.Value);
            }
            else if (!offsetsMove || !IsExtendedOffsetTable(tag))
            {
                WriteValue(tag, element.Vr, keepsText ? element.Value : TextDeclaration.ValueIn(set, element)!);
            }

            if (groupLength is { } field && groupWithLength == tag.Group)
            {
                FillIn(field, (uint)Math.Min(Length - field.ContentStart, uint.MaxValue));
            }
        }
    }

    private void WriteSequence(Element sequence, CharacterSet set)
    {
        LengthField sequenceLength = Open(sequence.Tag, Vr.SQ);
        foreach (DataSet item in sequence.Items)
        {
            LengthField itemLength = Open(Tags.Item, Vr.None);
            WriteItem(item, set);
            Close(itemLength, Tags.ItemDelimitationItem, stateLength: explicitLengths ?? false);
        }

        bool isEmpty = sequence.Items.Count == 0;
        Close(sequenceLength, Tags.SequenceDelimitationItem, stateLength: explicitLengths ?? isEmpty);
    }

    /// <summary>Begins a sequence or an item with an undefined length, which <see cref="Close"/> may replace.</summary>
    private LengthField Open(Tag tag, Vr vr)
    {
        WriteHeader(tag, vr, DataSetParser.UndefinedLength);
        return LastLengthField();
    }

    private void Close(LengthField field, Tag delimiter, bool stateLength)
    {
        long length = Length - field.ContentStart;
        if (stateLength && length < DataSetParser.UndefinedLength)
        {
            FillIn(field, (uint)length);
        }
        else
        {
            WriteHeader(delimiter, Vr.None, length: 0);
        }
    }

    private LengthField LastLengthField() => new(used - sizeof(uint), Length);

    private void FillIn(LengthField field, uint length) => WriteUInt32(buffer.AsSpan(field.Offset), length);

    private void WriteFragments(Element pixels, bool offsetsMove)
    {
        if (syntax.IsUncompressed)
        {
            throw new DicomFormatException(
                DicomFault.CannotConvert, $"Compressed pixels cannot be written as {syntax.Name} without decoding.");
        }

        WriteHeader(pixels.Tag, Vr.OB, DataSetParser.UndefinedLength);
        WriteValue(Tags.Item, Vr.None, offsetsMove ? BulkData.FromMemory(default) : pixels.OffsetTable!);
        foreach (BulkData fragment in pixels.Fragments)
        {
            WriteValue(Tags.Item, Vr.None, fragment);
        }

        WriteHeader(Tags.SequenceDelimitationItem, Vr.None, length: 0);
    }

    private void WriteValue(Tag tag, Vr vr, BulkData value, int swapSize = 1)
    {
        long length = value.Length + (value.Length % 2);
        if (length >= DataSetParser.UndefinedLength)
        {
            throw new DicomFormatException(
                DicomFault.CannotConvert, $"{tag.Describe()} would have {length} bytes; DICOM allows under 4 GiB.");
        }

        // PS3.5 6.2.2: a value too long for its VR's 16-bit length is written as UN.
        bool tooLong = isExplicit && vr != Vr.None && !vr.HasLongLength() && length > ushort.MaxValue;
        WriteHeader(tag, tooLong ? Vr.UN : vr, (uint)length);
        if (isBigEndian && !tooLong)
        {
            swapSize = vr.WordSize();
        }

        int longestInBuffer = used < BufferBudget ? LargeValue : SmallValue;
        if (length > longestInBuffer)
        {
            deferredValues.Add(new DeferredValue(used, value, swapSize));
            deferredLength += value.Length;
        }
        else
        {
            Span<byte> bytes = Reserve((int)value.Length);
            value.ToMemory().Span.CopyTo(bytes);
            ByteOrder.Swap(bytes, swapSize);
        }

        if (length > value.Length)
        {
            Reserve(1)[0] = vr.Padding();
        }
    }

    private void WriteHeader(Tag tag, Vr vr, uint length)
    {
        WriteUInt16(Reserve(sizeof(ushort)), tag.Group);
        WriteUInt16(Reserve(sizeof(ushort)), tag.Element);
        if (isExplicit && vr != Vr.None)
        {
            BinaryPrimitives.WriteUInt16BigEndian(Reserve(sizeof(ushort)), (ushort)vr);
            if (!vr.HasLongLength())
            {
                WriteUInt16(Reserve(sizeof(ushort)), (ushort)length);
                return;
            }

            // Two unused bytes come before a 32-bit length.
            WriteUInt16(Reserve(sizeof(ushort)), 0);
        }

        WriteUInt32(Reserve(sizeof(uint)), length);
    }

    private void WriteUInt16(Span<byte> bytes, ushort value) =>
        BinaryPrimitives.WriteUInt16LittleEndian(bytes, isBigEndian ? BinaryPrimitives.ReverseEndianness(value) : value);

    private void WriteUInt32(Span<byte> bytes, uint value) =>
        BinaryPrimitives.WriteUInt32LittleEndian(bytes, isBigEndian ? BinaryPrimitives.ReverseEndianness(value) : value);

    private Span<byte> Reserve(int count)
    {
        if (used + count > buffer.Length)
        {
            Array.Resize(ref buffer, Math.Max(used + count, 2 * buffer.Length));
        }

        used += count;
        return buffer.AsSpan(used - count, count);
    }

    /// <summary>A value that belongs at this offset of the buffer, and is read only when it is written out.</summary>
    private sealed record DeferredValue(int Offset, BulkData Value, int SwapSize);

    /// <summary>A 32-bit length that is filled in later: where it stands in the buffer, and where what it counts begins.</summary>
    private readonly record struct LengthField(int Offset, long ContentStart);
}
