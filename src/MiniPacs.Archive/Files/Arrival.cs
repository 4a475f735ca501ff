using System.Globalization;
using System.IO.Hashing;
using System.Text;

namespace MiniPacs.Archive;

/// <summary>The row of a patient, study or series. Queries are ordered by its id, and return its time.</summary>
internal readonly record struct ParentPlace(long Id, long ReceivedAt);

/// <summary>
/// The place that the index gave a file when it took it in. A file is written and flushed before that, so its header cannot hold it.
/// </summary>
/// <param name="Path">Relative to the archive's folder.</param>
internal sealed record Arrival(string Path, long Cursor, ParentPlace Patient, ParentPlace Study, ParentPlace Series)
{
    private const int ChecksumLength = 8;

    // A line is its checksum, seven numbers and the path, separated by spaces. The path comes last, as it may hold spaces itself.
    private const int FieldCount = 9;

    public long HighestId => Math.Max(Math.Max(Cursor, Patient.Id), Math.Max(Study.Id, Series.Id));

    private long SumOfParentIds => Patient.Id + Study.Id + Series.Id;

    /// <summary>Null for a line that is torn or damaged.</summary>
    public static Arrival? Parse(string line)
    {
        string[] fields = line.Split(' ', FieldCount);
        if (fields.Length != FieldCount || fields[0].Length != ChecksumLength)
        {
            return null;
        }

        string afterChecksum = line[(ChecksumLength + 1)..];
        if (fields[0] != Checksum(afterChecksum))
        {
            return null;
        }

        long[] numbers = Array.ConvertAll(fields[1..^1], field => long.Parse(field, CultureInfo.InvariantCulture));
        return new Arrival(
            Path: fields[^1],
            Cursor: numbers[0],
            Patient: new ParentPlace(numbers[1], numbers[2]),
            Study: new ParentPlace(numbers[3], numbers[4]),
            Series: new ParentPlace(numbers[5], numbers[6]));
    }

    /// <summary>Whether this is the later of two lines for one file.</summary>
    public bool Supersedes(Arrival other)
    {
        if (Cursor != other.Cursor)
        {
            return Cursor > other.Cursor;
        }

        // A backup has brought back a deleted study, and the file's study has joined it. The later line thus has the older rows.
        return SumOfParentIds < other.SumOfParentIds;
    }

    public string ToLine()
    {
        string text = string.Create(CultureInfo.InvariantCulture,
            $"{Cursor} {Patient.Id} {Patient.ReceivedAt} {Study.Id} {Study.ReceivedAt} {Series.Id} {Series.ReceivedAt} {Path}");
        return $"{Checksum(text)} {text}\n";
    }

    private static string Checksum(string text) =>
        XxHash32.HashToUInt32(Encoding.UTF8.GetBytes(text)).ToString("x8", CultureInfo.InvariantCulture);
}
