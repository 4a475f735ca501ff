using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Dcmtk;

/// <summary>dcmtk's <c>storescu</c>: one association, the files in order, and a halt at the first failure.</summary>
internal sealed class Storescu(DcmtkArguments given, DcmtkLog log)
{
    private readonly bool halts = !given.Has("--no-halt");
    private readonly bool renames = given.Has("--rename");
    private readonly bool aborts = given.Has("--abort");
    private readonly bool prefersDeflated = given.Has("--propose-deflated");
    private readonly int repeat = given.Number("--repeat", 1) ?? 1;
    private readonly InventedIdentifiers? identifiers = InventedIdentifiers.From(given, log);
    private readonly Recoding recoding = new(given);
    private int requestsSent;

    public static async Task<int> RunAsync(DcmtkArguments given, DcmtkLog log)
    {
        given.ExpectPeerAnd("dcmfile-in...");
        var sender = new Storescu(given, log);
        AssociationOptions options = NetworkFlags.ReadOptions(given, log);
        int maxSendPdu = given.Number("--max-send-pdu", NetworkFlags.SmallestPdu, NetworkFlags.LargestPdu) ?? NetworkFlags.LargestPdu;
        options = options with { MaxSendPduLength = (uint)maxSendPdu };
        DicomEndpoint peer = NetworkFlags.ReadPeer(given, options, log);
        List<StorescuFile> files = StorescuInput.Collect(given, log);
        AssociateRequest request = StorescuRequest.For(files, given, log);
        log.WarnOfUnused(given);

        await using Association association = await ClientAssociation.OpenAsync(peer, request, options, log);
        return await sender.SendAsync(association, files);
    }

    private static bool IsStored(DimseStatus? status) => status is { IsSuccess: true } or { IsWarning: true };

    private static bool IsFileFailure(Exception e) =>
        e is DicomFormatException or UnauthorizedAccessException or (IOException and not TlsFailureException);

    private async Task<int> SendAsync(Association association, List<StorescuFile> files)
    {
        foreach (StorescuFile file in files)
        {
            DimseStatus? status;
            try
            {
                status = await TryStoreAsync(association, file);
            }
            catch (Exception e) when (ConnectionFailure.Is(e))
            {
                return ReportLostAssociation(file, e);
            }

            MarkFile(file, IsStored(status) ? StorescuInput.DoneExtension : StorescuInput.BadExtension);
            if (halts && !IsStored(status))
            {
                return await HaltAsync(association, file, status);
            }
        }

        return await ClientAssociation.CloseAsync(association, aborts, log);
    }

    /// <returns>The exit code.</returns>
    private int ReportLostAssociation(StorescuFile file, Exception e)
    {
        log.Error($"Store Failed, file: {file.Path}:");
        log.Error(e.Message);
        ClientAssociation.LogAbort(e, log);
        MarkFile(file, StorescuInput.BadExtension);
        bool peerEnded = ClientAssociation.PeerAborted(e) || e is DicomNetworkException { Outcome: ConnectionOutcome.Released };
        return peerEnded && halts ? DcmtkExitCode.PeerEnded : DcmtkExitCode.Failure;
    }

    /// <summary>Ends the run at a file that the peer refused, or that could not be sent and so has no status.</summary>
    /// <returns>The exit code. As in dcmtk, it is the high byte of the status, unless that byte is zero.</returns>
    private async Task<int> HaltAsync(Association association, StorescuFile file, DimseStatus? status)
    {
        log.Error($"Store SCU Failed: halted at {file.Path}; -nh would go on");
        int closeCode = await ClientAssociation.CloseAsync(association, aborts || status is null, log);
        int highByte = (status?.Code ?? 0) >> 8;
        return closeCode == DcmtkExitCode.Success && highByte != 0 ? highByte : DcmtkExitCode.Failure;
    }

    /// <summary>Sends the file as often as <c>--repeat</c> says.</summary>
    /// <returns>The first refusal, or else the last status. Null if the file could not be sent.</returns>
    private async Task<DimseStatus?> TryStoreAsync(Association association, StorescuFile file)
    {
        foreach (string warning in file.Source?.Warnings ?? [])
        {
            log.Warn($"{file.Path}: {warning}");
        }

        try
        {
            DimseStatus result = DimseStatus.Success;
            for (int i = 0; i < repeat; i++)
            {
                log.Info($"Sending file: {file.Path}");
                DimseStatus status = await StoreAsync(association, file.RequireSource());
                if (IsStored(result))
                {
                    result = status;
                }

                if (halts && !IsStored(result))
                {
                    break;
                }
            }

            return result;
        }
        catch (DcmtkException e)
        {
            log.Error(e.Message);
            return null;
        }
        catch (Exception e) when (IsFileFailure(e))
        {
            log.Error($"Bad DICOM file: {file.Path}: {e.Message}");
            return null;
        }
    }

    private async Task<DimseStatus> StoreAsync(Association association, OutgoingObject file)
    {
        AcceptedContext context = StorescuContext.Choose(association, file, prefersDeflated);
        bool keepsItsBytes = identifiers is null && context.Syntax == file.Syntax && !recoding.Changes(file.Syntax);
        if (keepsItsBytes)
        {
            return await RequestAsync(
                association, context, file, file.SopInstanceUid,
                (stream, cancellationToken) => file.WriteAsync(stream, context.Syntax, cancellationToken));
        }

        if (!file.Syntax.IsKnown || !context.Syntax.IsKnown)
        {
            throw new DcmtkException(
                $"Store Failed, file: {file.Name}: unable to encode dataset anew from '{LogNames.Of(file.Syntax)}' " +
                $"to '{LogNames.Of(context.Syntax)}', as one of them is an unknown transfer syntax");
        }

        using DicomContent content = DicomFile.Open(file.Name).OpenContent();
        string instanceUid = file.SopInstanceUid;
        if (identifiers is not null)
        {
            instanceUid = identifiers.Apply(content.DataSet);
        }

        return await RequestAsync(
            association, context, file, instanceUid,
            async (stream, cancellationToken) => await recoding.WriteAsync(stream, content.DataSet, context.Syntax, cancellationToken));
    }

    private async Task<DimseStatus> RequestAsync(
        Association association, AcceptedContext context, OutgoingObject file, string instanceUid, DataSetSource data)
    {
        log.Info($"Converting transfer syntax: {LogNames.Of(file.Syntax)} -> {LogNames.Of(context.Syntax)}");
        log.Info($"Sending Store Request (MsgID {ClientAssociation.MessageId(requestsSent)}, {ClassPrefixes.InLog(file.SopClassUid)})");
        requestsSent++;
        var command = new DimseCommand(DimseField.CStoreRequest) { SopClassUid = file.SopClassUid, SopInstanceUid = instanceUid };
        DimseResponse response = await association.RequestAsync(context, command, data);
        log.Info($"Received Store Response ({LogNames.OfStoreStatus(response.Status)})");
        if (!IsStored(response.Status))
        {
            log.Error($"The peer did not store {file.Name}: status {response.Command.StatusText}");
        }

        return response.Status;
    }

    /// <summary>With <c>+rn</c>, appends the extension to the file's name.</summary>
    private void MarkFile(StorescuFile file, string extension)
    {
        if (!renames)
        {
            return;
        }

        try
        {
            File.Move(file.Path, file.Path + extension, overwrite: true);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            log.Warn($"cannot rename file '{file.Path}': {e.Message}");
        }
    }
}
