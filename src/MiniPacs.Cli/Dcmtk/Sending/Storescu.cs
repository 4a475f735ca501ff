using MiniPacs.Client;
using MiniPacs.CommandLine;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Cli.Dcmtk;

/// <summary>dcmtk's <c>storescu</c>: one association, the files in order, and a halt at the first failure.</summary>
internal sealed class Storescu(Arguments given, DcmtkLog log)
{
    private const int PeerEnded = 10;

    private readonly bool halt = !given.Has("--no-halt");
    private readonly bool rename = given.Has("--rename");
    private readonly bool abort = given.Has("--abort");
    private readonly bool prefersDeflated = given.Has("--propose-deflated");
    private readonly int repeat = given.Number("--repeat", 1) ?? 1;
    private readonly Inventor? inventor = Inventor.From(given, log);
    private readonly Recoding recoding = new(given);
    private int requests;

    public static async Task<int> RunAsync(Arguments given, DcmtkLog log)
    {
        given.Expect("peer", "port", "dcmfile-in...");
        var sender = new Storescu(given, log);
        AssociationOptions options = Connections.Options(given, log) with
        {
            MaxSendPduLength =
                (uint)(given.Number("--max-send-pdu", Connections.SmallestPdu, Connections.LargestPdu) ?? Connections.LargestPdu),
        };
        DicomEndpoint peer = Connections.Peer(given, options, log);
        List<InputFile> files = InputFile.Collect(given, log);
        AssociateRequest request = Proposal.For(files, given, log);
        log.WarnOfUnused(given);

        await using Association association = await Connections.OpenAsync(peer, request, options, log);
        return await sender.SendAsync(association, files);
    }

    private async Task<int> SendAsync(Association association, List<InputFile> files)
    {
        foreach (InputFile file in files)
        {
            DimseStatus? status;
            try
            {
                status = await TryStoreAsync(association, file);
            }
            catch (Exception e) when (e is DicomNetworkException or TlsFailureException)
            {
                log.Error($"Store Failed, file: {file.Path}:");
                log.Error(e.Message);
                log.Info(Connections.PeerAborted(e) ? "Peer Aborted Association" : "Aborting Association");
                Mark(file, ".bad");
                bool byPeer = Connections.PeerAborted(e) || e is DicomNetworkException { Outcome: ConnectionOutcome.Released };
                return byPeer && halt ? PeerEnded : DcmtkCommands.Failure;
            }

            Mark(file, IsStored(status) ? ".done" : ".bad");
            if (halt && !IsStored(status))
            {
                log.Error($"Store SCU Failed: halted at {file.Path}; -nh would go on");
                bool closed = await Connections.CloseAsync(association, abort || status is null, log);
                return closed && status is { Code: > 0xFF } refusal ? refusal.Code >> 8 : DcmtkCommands.Failure;
            }
        }

        return await Connections.CloseAsync(association, abort, log) ? ExitCode.Success : DcmtkCommands.Failure;
    }

    private static bool IsStored(DimseStatus? status) => status is { IsSuccess: true } or { IsWarning: true };

    /// <summary>A status in the words that scripts search for.</summary>
    private static string Words(DimseStatus status) => status.Code switch
    {
        0x0000 => "Success",
        0x0122 => "Refused: SOPClassNotSupported",
        0xB000 => "Warning: CoercionOfDataElements",
        0xB006 => "Warning: ElementsDiscarded",
        0xB007 => "Warning: DataSetDoesNotMatchSOPClass",
        >= 0xA700 and <= 0xA7FF => "Refused: OutOfResources",
        >= 0xA900 and <= 0xA9FF => "Error: DataSetDoesNotMatchSOPClass",
        >= 0xC000 and <= 0xCFFF => "Error: CannotUnderstand",
        var code => $"Unknown Status: 0x{code:x}",
    };

    private static bool NeedsNoCodec(OutgoingObject file, TransferSyntax target) =>
        target == file.Syntax || (target.IsUncompressed && file.Syntax.IsUncompressed);

    private static bool HasPixels(OutgoingObject file)
    {
        using DicomContent content = DicomFile.Open(file.Name).OpenContent();
        return content.DataSet.Contains(Tags.PixelData);
    }

    /// <returns>The worst status of the repeats, or null if the file could not be sent.</returns>
    private async Task<DimseStatus?> TryStoreAsync(Association association, InputFile input)
    {
        foreach (string warning in input.Source?.Warnings ?? [])
        {
            log.Warn($"{input.Path}: {warning}");
        }

        DimseStatus? worst = DimseStatus.Success;
        for (int i = 0; i < repeat && (IsStored(worst) || !halt); i++)
        {
            log.Info($"Sending file: {input.Path}");
            try
            {
                DimseStatus status = await StoreAsync(association, input.Require());
                worst = IsStored(worst) ? status : worst;
            }
            catch (Exception e) when (e is CommandException or DicomFormatException or UnauthorizedAccessException
                || (e is IOException and not TlsFailureException))
            {
                log.Error(e is CommandException ? e.Message : $"Bad DICOM file: {input.Path}: {e.Message}");
                return null;
            }
        }

        return worst;
    }

    private async Task<DimseStatus> StoreAsync(Association association, OutgoingObject file)
    {
        string prefix = ClassPrefixes.Of(file.SopClassUid) ?? "OT";
        AcceptedContext context = Choose(association, file, prefix);
        bool asItIs = inventor is null && context.Syntax == file.Syntax && !recoding.Changes(file.Syntax);
        if (!asItIs && !(file.Syntax.IsKnown && context.Syntax.IsKnown))
        {
            throw new CommandException(
                $"Store Failed, file: {file.Name}: unable to encode dataset anew from '{Syntaxes.Words(file.Syntax)}' " +
                $"to '{Syntaxes.Words(context.Syntax)}', as one of them is an unknown transfer syntax");
        }

        using DicomContent? content = asItIs ? null : DicomFile.Open(file.Name).OpenContent();
        var command = new DimseCommand(DimseField.CStoreRequest)
        {
            SopClassUid = file.SopClassUid,
            SopInstanceUid = inventor?.Apply(content!.DataSet) ?? file.SopInstanceUid,
        };
        DataSetSource data = (stream, token) => content is null
            ? file.WriteAsync(stream, context.Syntax, token)
            : new(recoding.WriteAsync(stream, content.DataSet, context.Syntax, token));

        log.Info($"Converting transfer syntax: {Syntaxes.Words(file.Syntax)} -> {Syntaxes.Words(context.Syntax)}");
        log.Info($"Sending Store Request (MsgID {(requests++ % ushort.MaxValue) + 1}, {prefix})");
        DimseResponse response = await association.RequestAsync(context, command, data);
        log.Info($"Received Store Response ({Words(response.Status)})");
        if (!IsStored(response.Status))
        {
            log.Error($"The peer did not store {file.Name}: status {response.Command.StatusText}");
        }

        return response.Status;
    }

    /// <summary>The file's own syntax, else an explicit one, else any other that needs no codec.</summary>
    private AcceptedContext Choose(Association association, OutgoingObject file, string prefix)
    {
        AcceptedContext[] accepted = [.. association.Contexts.Where(context => context.AbstractSyntax == file.SopClassUid)];
        TransferSyntax wanted = prefersDeflated && file.Syntax.IsUncompressed ? TransferSyntax.Deflated : file.Syntax;
        bool proposed = association.Request.Contexts.Any(context => context.TransferSyntaxes.Contains(wanted.Uid));
        string remedy = proposed ? "'minipacs send' can offer the peer more" : $"{Syntaxes.FlagFor(wanted)} would propose the file's own";
        AcceptedContext[] usable = Array.FindAll(accepted, context => NeedsNoCodec(file, context.Syntax));

        // An object without pixels, like a report, is the same in every compressed syntax.
        return (usable.Length > 0 || HasPixels(file) ? usable : accepted)
            .MinBy(context => context.Syntax == wanted ? 0 : context.Syntax is { IsExplicitVr: true, IsDeflated: false } ? 1 : 2)
            ?? throw new CommandException(accepted.Length == 0
                ? $"No presentation context for: ({prefix}) {file.SopClassUid}"
                : $"Store Failed, file: {file.Name}: unable to convert dataset from '{Syntaxes.Words(file.Syntax)}' " +
                    $"transfer syntax to '{Syntaxes.Words(accepted[0].Syntax)}'; {remedy}");
    }

    private void Mark(InputFile file, string ending)
    {
        try
        {
            if (rename)
            {
                File.Move(file.Path, file.Path + ending, overwrite: true);
            }
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            log.Warn($"cannot rename file '{file.Path}': {e.Message}");
        }
    }
}
