using System.Buffers.Binary;
using System.Numerics;
using MiniPacs.Dicom;

namespace MiniPacs.Imaging;

/// <summary>A modality, VOI or palette table (PS3.3 C.11.1.1, C.7.6.3.1.5).</summary>
internal sealed class LookupTable
{
    private const int MaxDataBytes = 1 << 20;
    private const int DescriptorLength = 3 * sizeof(ushort);

    // A descriptor gives this number of entries as 0.
    private const int MaxEntries = 1 << 16;

    private readonly ushort[] entries;
    private readonly int firstInput;

    /// <param name="item">The data set that holds the table.</param>
    /// <param name="descriptorTag">Its number of entries, first input and bits.</param>
    /// <param name="dataTag">Its entries.</param>
    /// <param name="signedInput">Whether inputs can be negative, which Implicit VR does not record for the descriptor.</param>
    /// <param name="isSegmented">Whether the entries are in the segmented form of a palette.</param>
    public LookupTable(DataSet item, Tag descriptorTag, Tag dataTag, bool signedInput, bool isSegmented = false)
    {
        Element? descriptor = item[descriptorTag];
        Element? data = item[dataTag];
        if (descriptor is not { Length: DescriptorLength } || data is not { Length: > 0 and <= MaxDataBytes })
        {
            throw Damaged(dataTag);
        }

        ushort[] fields = ToUInt16s(descriptor.Bytes.Span);
        int count = fields[0] == 0 ? MaxEntries : fields[0];
        firstInput = signedInput || descriptor.Vr == Vr.SS ? (short)fields[1] : fields[1];
        int declaredBits = fields[2];

        // Entries of 8 bits should take a byte each, but often take a word.
        bool inBytes = declaredBits <= 8 && (isSegmented || data.Length < sizeof(ushort) * count);
        ushort[]? values = inBytes ? Array.ConvertAll(data.Bytes.ToArray(), value => (ushort)value) : ToUInt16s(data.Bytes.Span);
        if (isSegmented)
        {
            values = SegmentedPalette.Expand(values, inBytes, count);
        }

        if (values is null || values.Length < count)
        {
            throw Damaged(dataTag);
        }

        entries = values[..count];

        // Some tables use more bits than they declare.
        int usedBits = BitOperations.Log2(entries.Max()) + 1;
        int bits = Math.Max(Math.Clamp(declaredBits, 8, 16), usedBits);
        Max = (1 << bits) - 1;
    }

    /// <summary>The output that stands for full brightness.</summary>
    public int Max { get; }

    /// <summary>An input outside the table takes the nearest entry.</summary>
    public ushort this[double input] => entries[(int)Math.Clamp(input - firstInput, 0, entries.Length - 1)];

    private static ushort[] ToUInt16s(ReadOnlySpan<byte> bytes)
    {
        ushort[] words = new ushort[bytes.Length / 2];
        for (int i = 0; i < words.Length; i++)
        {
            words[i] = BinaryPrimitives.ReadUInt16LittleEndian(bytes[(2 * i)..]);
        }

        return words;
    }

    private static ImagingException Damaged(Tag tag) =>
        new($"{tag.Describe()} is missing or does not fit its descriptor. Export the image again from its source.");
}
