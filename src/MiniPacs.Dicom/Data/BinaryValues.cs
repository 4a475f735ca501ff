using System.Globalization;
using static System.Buffers.Binary.BinaryPrimitives;

namespace MiniPacs.Dicom;

/// <summary>Converts binary numbers and attribute tags to and from text.</summary>
internal static class BinaryValues
{
    public const int MaxDecimalStringLength = 16;

    private const int SignificantDigitsOfDouble = 15;

    /// <summary>The size of one value. That of an attribute tag is two words.</summary>
    public static int SizeOf(Vr vr) => vr == Vr.AT ? 2 * sizeof(ushort) : vr.WordSize();

    public static double ToDouble(Vr vr, ReadOnlySpan<byte> bytes) => vr switch
    {
        Vr.US or Vr.OW => ReadUInt16LittleEndian(bytes),
        Vr.SS => ReadInt16LittleEndian(bytes),
        Vr.UL or Vr.OL => ReadUInt32LittleEndian(bytes),
        Vr.SL => ReadInt32LittleEndian(bytes),
        Vr.UV or Vr.OV => ReadUInt64LittleEndian(bytes),
        Vr.SV => ReadInt64LittleEndian(bytes),
        Vr.FL or Vr.OF => ReadSingleLittleEndian(bytes),
        Vr.FD or Vr.OD => ReadDoubleLittleEndian(bytes),
        _ => bytes[0],
    };

    public static Tag ToTag(ReadOnlySpan<byte> bytes) => new(ReadUInt16LittleEndian(bytes), ReadUInt16LittleEndian(bytes[2..]));

    public static string ToText(Vr vr, ReadOnlySpan<byte> bytes) => vr switch
    {
        Vr.AT => ToTag(bytes).ToHex(),
        Vr.UV or Vr.OV => ReadUInt64LittleEndian(bytes).ToString(CultureInfo.InvariantCulture),
        Vr.SV => ReadInt64LittleEndian(bytes).ToString(CultureInfo.InvariantCulture),
        Vr.FL or Vr.OF => ReadSingleLittleEndian(bytes).ToString(CultureInfo.InvariantCulture),
        _ => ToDouble(vr, bytes).ToString(CultureInfo.InvariantCulture),
    };

    public static byte[] Parse(Tag tag, Vr vr, string text)
    {
        string[] values = text.Length == 0 ? [] : text.Split('\\');
        int size = SizeOf(vr);
        var bytes = new byte[values.Length * size];
        for (int i = 0; i < values.Length; i++)
        {
            if (!TryParse(vr, values[i], bytes.AsSpan(i * size, size)))
            {
                throw new DicomFormatException($"'{values[i]}' is not a value for {tag.Describe()}, whose VR is {vr}.");
            }
        }

        return bytes;
    }

    /// <summary>The most exact form that fits the 16 characters of a Decimal String.</summary>
    public static string ToDecimalString(double value)
    {
        string text = value.ToString(CultureInfo.InvariantCulture);
        for (int digits = SignificantDigitsOfDouble; text.Length > MaxDecimalStringLength; digits--)
        {
            text = value.ToString("G" + digits, CultureInfo.InvariantCulture);
        }

        return text;
    }

    private static bool TryParse(Vr vr, string text, Span<byte> bytes)
    {
        CultureInfo culture = CultureInfo.InvariantCulture;
        const NumberStyles Style = NumberStyles.Float;
        return vr switch
        {
            // The group is written first, so the two halves of the number change places.
            Vr.AT => Tag.TryParse(text, out Tag tag) && TryWriteUInt32LittleEndian(bytes, uint.RotateLeft(tag.Value, 16)),
            Vr.US or Vr.OW => ushort.TryParse(text, Style, culture, out ushort value) && TryWriteUInt16LittleEndian(bytes, value),
            Vr.SS => short.TryParse(text, Style, culture, out short value) && TryWriteInt16LittleEndian(bytes, value),
            Vr.UL or Vr.OL => uint.TryParse(text, Style, culture, out uint value) && TryWriteUInt32LittleEndian(bytes, value),
            Vr.SL => int.TryParse(text, Style, culture, out int value) && TryWriteInt32LittleEndian(bytes, value),
            Vr.UV or Vr.OV => ulong.TryParse(text, Style, culture, out ulong value) && TryWriteUInt64LittleEndian(bytes, value),
            Vr.SV => long.TryParse(text, Style, culture, out long value) && TryWriteInt64LittleEndian(bytes, value),
            Vr.FL or Vr.OF => float.TryParse(text, Style, culture, out float value) && TryWriteSingleLittleEndian(bytes, value),
            Vr.FD or Vr.OD => double.TryParse(text, Style, culture, out double value) && TryWriteDoubleLittleEndian(bytes, value),
            Vr.OB => byte.TryParse(text, Style, culture, out bytes[0]),
            _ => false,
        };
    }
}
