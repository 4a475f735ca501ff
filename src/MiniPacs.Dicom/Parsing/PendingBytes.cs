namespace MiniPacs.Dicom;

/// <summary>Bytes that were pushed to the parser, but that it cannot judge until it has seen those that follow.</summary>
internal sealed class PendingBytes
{
    private byte[] buffer = [];
    private int start;

    public int Length { get; private set; }

    public ReadOnlySpan<byte> Span => buffer.AsSpan(start, Length);

    public void Add(ReadOnlySpan<byte> bytes)
    {
        int total = Length + bytes.Length;
        if (start + total > buffer.Length)
        {
            // The bytes move to the front, of a larger buffer if they would fill more than half of this one. That keeps moves rare.
            byte[] target = 2 * total > buffer.Length ? new byte[4 * total] : buffer;
            Span.CopyTo(target);
            buffer = target;
            start = 0;
        }

        bytes.CopyTo(buffer.AsSpan(start + Length));
        Length = total;
    }

    public void Remove(int count)
    {
        start += count;
        Length -= count;
    }
}
