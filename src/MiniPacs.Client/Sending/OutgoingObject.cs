using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Network;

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
    public static OutgoingObject FromFile(DicomFile file) => file switch
    {
        { SopClassUid: null } => throw new DicomFormatException("The data set has no SOP Class UID (0008,0016), which sending needs."),
        { SopInstanceUid: null } =>
            throw new DicomFormatException("The data set has no SOP Instance UID (0008,0018), which sending needs."),

        // A peer would refuse the whole association over this one, and with it the other files.
        { SopClassUid: var uid } when uid.Length > Uid.MaxLength || !uid.All(c => c is '.' or (>= '0' and <= '9')) =>
            throw new DicomFormatException("The SOP Class UID (0008,0016) is not a UID."),
        _ => new FileObject(file),
    };

    /// <summary>A data set with native pixels, which is made each time that it is sent.</summary>
    public static OutgoingObject FromDataSet(string name, string sopClassUid, string sopInstanceUid, Func<DataSet> create) =>
        new MadeObject(name, sopClassUid, sopInstanceUid, create);

    /// <summary>True for its own syntax, and for the uncompressed ones if its pixels are native or can be decoded.</summary>
    public bool CanWriteAs(TransferSyntax target) => Decompression.CanConvert(Syntax, target);

    /// <summary>Streams the data set, converted or decompressed if need be.</summary>
    public abstract ValueTask WriteAsync(Stream destination, TransferSyntax target, CancellationToken cancellationToken);

    private sealed class MadeObject(string name, string sopClassUid, string sopInstanceUid, Func<DataSet> create)
        : OutgoingObject(name, sopClassUid, sopInstanceUid, TransferSyntax.ExplicitLittle)
    {
        public override ValueTask WriteAsync(Stream destination, TransferSyntax target, CancellationToken cancellationToken) =>
            new(DataSetWriter.WriteAsync(destination, create(), target, cancellationToken));
    }

    private sealed class FileObject : OutgoingObject
    {
        private readonly long offset;
        private readonly DateTime modified;
        private readonly bool needsRepair;
        private readonly ReadOptions options;

        public FileObject(DicomFile file)
            : base(file.Path, file.SopClassUid!, file.SopInstanceUid!, file.TransferSyntax)
        {
            (offset, Length, needsRepair) = (file.DataSetOffset, file.DataSetLength, file.NeedsRepair);
            Warnings = file.Warnings.Count > 0 ? file.Warnings : [];
            if (file is { RepairWarning: not null, NeedsRepair: true })
            {
                Warnings = [.. Warnings, "It is repaired as it is sent, and the file stays as it is."];
            }

            (modified, options) = (file.Modified, file.Options);
        }

        public override async ValueTask WriteAsync(Stream destination, TransferSyntax target, CancellationToken cancellationToken)
        {
            await using var stream =
                new FileStream(Name, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
            if (stream.Length != offset + Length || File.GetLastWriteTimeUtc(stream.SafeFileHandle) != modified)
            {
                throw new IOException("The file changed while it waited its turn. Send it again when it is complete.");
            }

            if (target == Syntax && !needsRepair && destination is OutgoingDataSet pdus)
            {
                stream.Position = offset;
                await pdus.CopyFromAsync(stream, Length, cancellationToken);
            }
            else
            {
                await Decompression.WriteDataSetAsync(DicomFile.Open(Name, options), destination, target, cancellationToken);
            }
        }
    }
}
