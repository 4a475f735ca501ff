using System.Buffers;
using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;
using System.Globalization;

namespace MiniPacs.Dicom;

/// <summary>Makes and checks unique identifiers (PS3.5 9).</summary>
public static class Uid
{
    public const int MaxLength = 64;

    private static readonly SearchValues<char> DigitsAndDot = SearchValues.Create("0123456789.");

    /// <summary>A new UID under the 2.25 root, which needs no registration (PS3.5 B.2).</summary>
    public static string New() => From(Guid.NewGuid());

    public static string From(Guid uuid)
    {
        Span<byte> bytes = stackalloc byte[16];
        uuid.TryWriteBytes(bytes, bigEndian: true, out _);
        return "2.25." + BinaryPrimitives.ReadUInt128BigEndian(bytes).ToString(CultureInfo.InvariantCulture);
    }

    /// <summary>Whether it follows the standard: numbers without leading zeros, joined by dots, in at most 64 characters.</summary>
    public static bool IsValid([NotNullWhen(true)] string? uid) => IsNumbersJoinedByDots(uid, allowLeadingZeros: false);

    /// <summary>Like <see cref="IsValid"/>, but allows the leading zeros that many devices write. Such a UID is a safe file name.</summary>
    public static bool IsValidIgnoringLeadingZeros([NotNullWhen(true)] string? uid) => IsNumbersJoinedByDots(uid, allowLeadingZeros: true);

    /// <summary>
    /// Whether it has the length and the characters that a PDU allows for a UID: at most 64 digits and dots, in any order.
    /// An empty text and ".." pass too, so this does not make a safe file name.
    /// </summary>
    public static bool HasValidLengthAndCharacters(string uid) => uid.Length <= MaxLength && !uid.AsSpan().ContainsAnyExcept(DigitsAndDot);

    private static bool IsNumbersJoinedByDots([NotNullWhen(true)] string? uid, bool allowLeadingZeros)
    {
        if (uid is null || !HasValidLengthAndCharacters(uid))
        {
            return false;
        }

        foreach (Range range in uid.AsSpan().Split('.'))
        {
            ReadOnlySpan<char> number = uid.AsSpan(range);
            bool hasLeadingZero = number.Length > 1 && number[0] == '0';
            if (number.IsEmpty || (hasLeadingZero && !allowLeadingZeros))
            {
                return false;
            }
        }

        return true;
    }
}
