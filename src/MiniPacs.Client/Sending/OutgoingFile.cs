using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>A file to send. It remembers where the data set lies, and opens the file again when its turn comes.</summary>
internal sealed class OutgoingFile : OutgoingObject
{
    private readonly long dataSetOffset;
    private readonly DateTime modified;
    private readonly bool needsRepair;
    private readonly ReadOptions reading;

    public OutgoingFile(DicomFile file)
        : base(file.Path, file.SopClassUid!, file.SopInstanceUid!, file.TransferSyntax)
    {
        dataSetOffset = file.DataSetOffset;
        modified = file.Modified;
        needsRepair = file.NeedsRepair;
        reading = file.Options;
        Length = file.DataSetLength;

        // Most files have no warning. They share one empty list, as there may be very many of them.
        if (file.Warnings.Count > 0)
        {
            Warnings = file.Warnings;
        }

        if (file.NeedsRepair && file.RepairWarning is not null)
        {
            Warnings = [.. Warnings, "It is repaired as it is sent, and the file stays as it is."];
        }
    }

    public override async ValueTask WriteAsync(Stream destination, TransferSyntax target, CancellationToken cancellationToken)
    {
        await using var stream =
            new FileStream(Name, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
        bool hasChanged = stream.Length != dataSetOffset + Length || File.GetLastWriteTimeUtc(stream.SafeFileHandle) != modified;
        if (hasChanged)
        {
            throw new IOException("The file changed while it waited its turn. Send it again when it is complete.");
        }

        bool goesAsItIs = target == Syntax && !needsRepair;
        if (goesAsItIs && destination is OutgoingDataSet pdus)
        {
            stream.Position = dataSetOffset;
            await pdus.CopyFromAsync(stream, Length, cancellationToken);
        }
        else
        {
            await Decompression.WriteDataSetAsync(DicomFile.Open(Name, reading), destination, target, cancellationToken);
        }
    }
}
