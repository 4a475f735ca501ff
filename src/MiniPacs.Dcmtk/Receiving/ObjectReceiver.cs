using System.Buffers;
using MiniPacs.Dicom;
using MiniPacs.IO;
using MiniPacs.Network;

namespace MiniPacs.Dcmtk;

/// <summary>
/// Receives the object of a C-STORE request, checks it, and encodes it anew if the flags ask for that.
/// Its file appears whole or not at all, and is on disk before success is answered.
/// </summary>
internal sealed class ObjectReceiver
{
    private const int BufferSize = 256 * 1024;

    private static readonly HashSet<Tag> ScannedTags = [Tags.SOPClassUID, Tags.SOPInstanceUID, Tags.StudyInstanceUID, Tags.PatientName];

    private readonly DcmtkLog log;
    private readonly OutputFolder output;
    private readonly Recoding recoding;
    private readonly TransferSyntax? convertTo;
    private readonly bool preservesBits;
    private readonly bool writesMetaHeader;

    public ObjectReceiver(DcmtkArguments given, DcmtkLog log)
    {
        this.log = log;
        preservesBits = given.Has("--bit-preserving");
        writesMetaHeader = !given.Has("--write-dataset");
        recoding = new Recoding(given);
        convertTo = given.Choice("--write-xfer-same") switch
        {
            "--write-xfer-little" => TransferSyntax.ExplicitLittle,
            "--write-xfer-big" => TransferSyntax.ExplicitBig,
            "--write-xfer-implicit" => TransferSyntax.ImplicitLittle,
            "--write-xfer-deflated" => TransferSyntax.Deflated,
            _ => null,
        };
        if (preservesBits)
        {
            CheckBitPreservingFlags(given);
        }

        output = new OutputFolder(given, log);
    }

    /// <param name="request">A C-STORE request.</param>
    /// <param name="studies">Chooses the subfolder.</param>
    /// <param name="onProgress">Called as data arrives.</param>
    /// <returns>The answer to the request, and the file if one was stored.</returns>
    public async Task<(DimseResponse Response, ReceivedFile? File)> StoreAsync(
        DimseRequest request, StudyFolders studies, Action onProgress)
    {
        DimseCommand command = request.Command;
        if (string.IsNullOrEmpty(command.SopClassUid) || string.IsNullOrEmpty(command.SopInstanceUid) || !command.HasDataSet)
        {
            return Refuse(request, new Refusal(DimseStatus.CannotUnderstand, "The request lacks its UIDs or its data set"));
        }

        var meta = new FileMeta(command.SopClassUid, command.SopInstanceUid, request.Context.Syntax)
        {
            SourceAeTitle = request.Association.Request.CallingAe,
        };
        bool rewrites = NeedsRewriting(meta.TransferSyntax);
        string receivedPath = output.NewTemporaryPath();
        string rewrittenPath = output.NewTemporaryPath();
        try
        {
            // A file that is to be rewritten needs its header in any case, to be read again.
            byte[] header = writesMetaHeader || rewrites ? meta.ToBytes() : [];
            DataSet? attributes = await ReceiveAsync(request, receivedPath, header, onProgress);
            Refusal? refusal = attributes is null ? null : Check(attributes, meta, studies);
            if (refusal is not null)
            {
                return Refuse(request, refusal);
            }

            if (rewrites)
            {
                await RewriteAsync(receivedPath, rewrittenPath, meta);
            }

            string folder = attributes is null ? output.Root : studies.FolderFor(attributes, output.Root, log);
            ReceivedFile file = output.Publish(rewrites ? rewrittenPath : receivedPath, folder, meta);
            return (request.Reply(DimseStatus.Success), file);
        }
        catch (DicomFormatException e)
        {
            return Refuse(request, new Refusal(DimseStatus.CannotUnderstand, e.Message));
        }
        catch (Exception e) when (FileFailure.Is(e) && request.Association.IsOpen)
        {
            log.Error($"cannot write DICOM file: {e.Message}");
            return (request.Reply(DimseStatus.OutOfResources, "The file cannot be written"), File: null);
        }
        finally
        {
            TemporaryFile.TryDelete(receivedPath);
            TemporaryFile.TryDelete(rewrittenPath);
        }
    }

    private static Refusal? Check(DataSet attributes, FileMeta meta, StudyFolders studies)
    {
        string? classUid = attributes.GetString(Tags.SOPClassUID);
        string? instanceUid = attributes.GetString(Tags.SOPInstanceUID);
        if (string.IsNullOrEmpty(classUid) || string.IsNullOrEmpty(instanceUid))
        {
            return new Refusal(DimseStatus.CannotUnderstand, "The data set lacks its SOP Class or Instance UID");
        }

        if (classUid != meta.SopClassUid || instanceUid != meta.SopInstanceUid)
        {
            return new Refusal(DimseStatus.DoesNotMatchSopClass, "The UIDs of command and data set differ");
        }

        if (studies.IsSorting && string.IsNullOrEmpty(attributes.GetString(Tags.StudyInstanceUID)))
        {
            return new Refusal(DimseStatus.CannotUnderstand, "No Study Instance UID to sort by");
        }

        return null;
    }

    private static FileStream CreateUnbuffered(string path) =>
        new(path, FileMode.CreateNew, FileAccess.Write, FileShare.Read, bufferSize: 0);

    /// <summary>With <c>+B</c> the data set is never parsed, so it can be neither converted nor sorted.</summary>
    private void CheckBitPreservingFlags(DcmtkArguments given)
    {
        const string Why = "not allowed with --bit-preserving";
        given.Forbid(Why, "--write-xfer-little", "--write-xfer-big", "--write-xfer-implicit", "--write-xfer-deflated");
        given.Forbid(Why, Recoding.NotBitPreserving);
        given.Forbid(Why, "--sort-conc-studies", "--sort-on-study-uid", "--sort-on-patientname");

        // Each of the remaining encoding flags would change a deflated data set, so this finds any of them.
        if (recoding.Changes(TransferSyntax.Deflated))
        {
            log.Warn("--padding-off, --convert-un and --compression-level have no effect with --bit-preserving");
        }
    }

    private TransferSyntax StoredSyntax(TransferSyntax received) => convertTo is not null && received.IsUncompressed ? convertTo : received;

    private bool NeedsRewriting(TransferSyntax received) =>
        !preservesBits && (recoding.Changes(received) || StoredSyntax(received) != received);

    private (DimseResponse Response, ReceivedFile? File) Refuse(DimseRequest request, Refusal refusal)
    {
        log.Error($"Refused an object with status {refusal.Status}: {refusal.Reason}");
        return (request.Reply(refusal.Status, refusal.Reason), File: null);
    }

    /// <summary>Writes the header and then the data set as it arrives, and flushes the file.</summary>
    /// <returns>The attributes that are needed to check and sort the object, or null with <c>+B</c>.</returns>
    private async Task<DataSet?> ReceiveAsync(DimseRequest request, string path, byte[] header, Action onProgress)
    {
        using DataSetScanner? scanner = preservesBits ? null : new DataSetScanner(request.Context.Syntax, ScannedTags);
        await using FileStream file = CreateUnbuffered(path);
        file.Write(header);
        byte[] buffer = ArrayPool<byte>.Shared.Rent(BufferSize);
        try
        {
            int count = await request.Data.ReadAsync(buffer);
            while (count > 0)
            {
                scanner?.Feed(buffer.AsSpan(0, count));
                file.Write(buffer, 0, count);
                onProgress();
                count = await request.Data.ReadAsync(buffer);
            }
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(buffer);
        }

        DataSet? attributes = scanner?.Complete();
        DiskFlush.File(file.SafeFileHandle, path);
        return attributes;
    }

    private async Task RewriteAsync(string sourcePath, string targetPath, FileMeta received)
    {
        FileMeta meta = received with { TransferSyntax = StoredSyntax(received.TransferSyntax) };
        using DicomContent content = DicomFile.Open(sourcePath).OpenContent();
        await using FileStream file = CreateUnbuffered(targetPath);
        if (writesMetaHeader)
        {
            await file.WriteAsync(meta.ToBytes());
        }

        await recoding.WriteAsync(file, content.DataSet, meta.TransferSyntax);
        DiskFlush.File(file.SafeFileHandle, targetPath);
    }

    private sealed record Refusal(DimseStatus Status, string Reason);
}
