namespace MiniPacs.Dicom;

/// <summary>A value that was left in its file.</summary>
/// <param name="source">The data set that holds it.</param>
/// <param name="start">Its offset in the data set.</param>
/// <param name="length">Its length in bytes.</param>
/// <param name="swapSize">The size of the words to reverse so that they are little-endian; 1 if there are none.</param>
internal sealed class StoredValue(DataSetSource source, long start, long length, int swapSize) : BulkData
{
    public override long Length => length;

    protected override void ReadCore(long offset, Span<byte> destination)
    {
        int offsetInWord = (int)(offset % swapSize);
        if (offsetInWord == 0 && destination.Length % swapSize == 0)
        {
            source.Read(start + offset, destination);
            ByteOrder.Swap(destination, swapSize);
            return;
        }

        // The range cuts through big-endian words, which have to be read whole.
        long firstWord = offset - offsetInWord;
        long wordCount = (offsetInWord + (long)destination.Length + swapSize - 1) / swapSize;
        var words = new byte[Math.Min(wordCount * swapSize, length - firstWord)];
        source.Read(start + firstWord, words);
        ByteOrder.Swap(words, swapSize);
        words.AsSpan(offsetInWord, destination.Length).CopyTo(destination);
    }
}
