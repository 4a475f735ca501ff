using MiniPacs.Dicom;
using MiniPacs.Imaging;

namespace MiniPacs.Client;

/// <summary>Something to send. It holds no content and no open file, so a sender can keep very many.</summary>
/// <param name="name">What to call it in results: its path, if it is a file.</param>
/// <param name="sopClassUid">Its SOP class.</param>
/// <param name="sopInstanceUid">Its SOP instance.</param>
/// <param name="syntax">The transfer syntax that it is in.</param>
public abstract class OutgoingObject(string name, string sopClassUid, string sopInstanceUid, TransferSyntax syntax)
{
    public string Name => name;

    public string SopClassUid => sopClassUid;

    public string SopInstanceUid => sopInstanceUid;

    public TransferSyntax Syntax => syntax;

    /// <summary>The length of its data set, or 0 if that is not known in advance.</summary>
    public long Length { get; protected init; }

    /// <summary>What is wrong with it but was tolerated.</summary>
    public IReadOnlyList<string> Warnings { get; internal set; } = [];

    /// <exception cref="DicomFormatException">The file lacks a SOP UID that a C-STORE needs.</exception>
    public static OutgoingObject FromFile(DicomFile file)
    {
        if (file.SopClassUid is null)
        {
            throw new DicomFormatException("The data set has no SOP Class UID (0008,0016), which sending needs.");
        }

        if (file.SopInstanceUid is null)
        {
            throw new DicomFormatException("The data set has no SOP Instance UID (0008,0018), which sending needs.");
        }

        // A peer would refuse the whole association over this one, and with it the other files.
        if (!Uid.HasValidLengthAndCharacters(file.SopClassUid))
        {
            throw new DicomFormatException("The SOP Class UID (0008,0016) is not a UID.");
        }

        return new OutgoingFile(file);
    }

    /// <summary>A data set with native pixels, which is made each time that it is sent.</summary>
    public static OutgoingObject FromDataSet(string name, string sopClassUid, string sopInstanceUid, Func<DataSet> create) =>
        new GeneratedObject(name, sopClassUid, sopInstanceUid, create);

    /// <summary>True for its own syntax, and for the uncompressed ones if its pixels are native or can be decoded.</summary>
    public bool CanWriteAs(TransferSyntax target) => Decompression.CanConvert(Syntax, target);

    /// <summary>Streams the data set, converted or decompressed if need be.</summary>
    public abstract ValueTask WriteAsync(Stream destination, TransferSyntax target, CancellationToken cancellationToken);

    private sealed class GeneratedObject(string name, string sopClassUid, string sopInstanceUid, Func<DataSet> create)
        : OutgoingObject(name, sopClassUid, sopInstanceUid, TransferSyntax.ExplicitLittle)
    {
        public override ValueTask WriteAsync(Stream destination, TransferSyntax target, CancellationToken cancellationToken) =>
            new(DataSetWriter.WriteAsync(destination, create(), target, cancellationToken));
    }
}
