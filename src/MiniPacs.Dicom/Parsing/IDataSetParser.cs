namespace MiniPacs.Dicom;

/// <summary>Takes the bytes of a data set in pieces of any size, and tells a <see cref="DataSetBuilder"/> what they hold.</summary>
internal interface IDataSetParser
{
    /// <summary>Whether it has met the top-level tag before which it was told to stop.</summary>
    bool Stopped { get; }

    /// <summary>Bytes parsed. Once stopped, the offset of the element that was not.</summary>
    long Position { get; }

    /// <summary>Where the value that is being read says it ends.</summary>
    long ValueEnd { get; }

    /// <summary>Bytes ahead that nobody wants, which a source that can seek may <see cref="Skip"/>.</summary>
    long Skippable { get; }

    /// <summary>The declared syntax, or the uncompressed one that the first element showed the bytes to be in.</summary>
    TransferSyntax Encoding { get; }

    Tag? FirstTag { get; }

    /// <summary>The length of top-level Pixel Data that is not encapsulated although the syntax says so.</summary>
    uint? UnencapsulatedLength { get; }

    void Feed(ReadOnlySpan<byte> bytes);

    void Skip(long count);

    /// <summary>Throws unless the bytes ended where a data set may end.</summary>
    void Complete();
}
