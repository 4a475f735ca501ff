using System.IO.Compression;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>WADO-RS for a study, a series or an instance, as Part 10 files (PS3.18 10.4).</summary>
/// <param name="request">The request.</param>
/// <param name="accept">What the client takes.</param>
/// <param name="packing">How the files are sent: as parts, as the whole body or in a ZIP file. It names no transfer syntax.</param>
internal sealed class InstanceRetrieval(DicomWebRequest request, AcceptedMediaTypes accept, Representation packing)
{
    private static readonly Representation AsParts = new(MediaType.Dicom, IsMultipart: true);
    private static readonly Representation AsFile = new(MediaType.Dicom);
    private static readonly Representation AsZip = new(MediaType.Zip);

    /// <summary>For the UID of each stored transfer syntax, what the client takes of it, best first.</summary>
    private readonly Dictionary<string, List<Representation>> acceptableBySyntax = [];
    private bool hasReportedRepair;

    public static async Task AnswerAsync(DicomWebRequest request)
    {
        request.WarnOfParametersOtherThan("charset");
        Representation[] packings = request.Instance is null ? [AsParts, AsZip] : [AsParts, AsFile, AsZip];
        if (!request.Accept.TakesTypeOf(packings))
        {
            throw request.Accept.Refusal(packings, "For attributes, add /metadata to the path; for a picture, /rendered.");
        }

        // One answer has one packing, and the first instance decides which.
        IReadOnlyList<StoredInstance> instances = await request.ResolveAsync();
        Representation best = RankRepresentations(request.Accept, packings, instances[0])[0];
        var retrieval = new InstanceRetrieval(request, request.Accept, new Representation(best.Type, best.IsMultipart));
        await retrieval.WriteAllAsync(instances);
    }

    /// <summary>One file for WADO-URI, where a transfer syntax that cannot be had gives way to the default.</summary>
    /// <param name="request">The request.</param>
    /// <param name="instance">What it names.</param>
    /// <param name="wanted">The UIDs that the client takes, or * for the stored one.</param>
    public static async Task AnswerWithFileAsync(DicomWebRequest request, StoredInstance instance, string[] wanted)
    {
        const string DefaultAsSecondChoice = $"{MediaType.Dicom}; q=0.5";
        IEnumerable<string> ranges = wanted.Select(uid => $"{MediaType.Dicom}; transfer-syntax={uid}").Append(DefaultAsSecondChoice);
        var accept = new AcceptedMediaTypes(string.Join(',', ranges), "The parameter 'transferSyntax'");
        var retrieval = new InstanceRetrieval(request, accept, AsFile);
        retrieval.SetFileName(instance.SopInstanceUid, ".dcm");
        PartWriter parts = request.CreatePartWriter();
        await retrieval.WriteInstanceAsync(instance, chosen =>
        {
            bool isAsWanted = wanted.Length == 0 || wanted.Contains("*") || wanted.Contains(chosen.Syntax!.Uid);
            if (!isAsWanted)
            {
                request.Warn($"The instance cannot be given in that transferSyntax, and comes as {chosen.Syntax!.Name}.");
            }

            return parts.Begin(chosen);
        });
        await parts.CompleteAsync();
    }

    /// <summary>Why an instance cannot be given in a transfer syntax that the client names.</summary>
    public static HttpProblem NoAcceptableSyntax(StoredInstance instance, TransferSyntax stored, string? reason = null)
    {
        reason ??= Decompression.WhyNot(stored) ?? $"This server never compresses, but gives {Uids.ExplicitVRLittleEndian}.";
        return HttpProblem.NotAcceptable(
            $"The instance {Sanitizer.Quote(instance.SopInstanceUid)} is stored as {stored.Name} ({stored.Uid}), "
            + $"and cannot be given in a transfer-syntax that Accept names. {reason} Ask with transfer-syntax=* to get it as it is.");
    }

    /// <summary>The forms of an instance that the client takes, best first. There is at least one.</summary>
    private static List<Representation> RankRepresentations(AcceptedMediaTypes accept, Representation[] packings, StoredInstance instance)
    {
        var stored = TransferSyntax.FromUid(instance.TransferSyntaxUid);
        List<Representation> ranked = accept.Rank(packings.SelectMany(packing => InEachSyntax(packing, stored)));
        if (ranked.Count == 0)
        {
            throw NoAcceptableSyntax(instance, stored);
        }

        return ranked;
    }

    private static IEnumerable<Representation> InEachSyntax(Representation packing, TransferSyntax stored)
    {
        // The stored syntax is the first choice for a client that asks for it, or for any.
        yield return packing with { Syntax = stored, IsDefault = false };

        // A client that names no syntax gets Explicit VR Little Endian (PS3.18 8.7.3.4).
        foreach (TransferSyntax syntax in TransferSyntax.Uncompressed.Where(syntax => Decompression.CanConvert(stored, syntax)))
        {
            yield return packing with { Syntax = syntax, IsDefault = syntax == TransferSyntax.ExplicitLittle };
        }

        // If the instance cannot be converted to that, such a client gets it as it is stored.
        yield return packing with { Syntax = stored };
    }

    private List<Representation> AcceptableFor(StoredInstance instance)
    {
        if (!acceptableBySyntax.TryGetValue(instance.TransferSyntaxUid, out List<Representation>? acceptable))
        {
            acceptable = RankRepresentations(accept, [packing], instance);
            acceptableBySyntax[instance.TransferSyntaxUid] = acceptable;
        }

        return acceptable;
    }

    private async Task WriteAllAsync(IReadOnlyList<StoredInstance> instances)
    {
        // An instance that the client takes in no syntax is refused now, while there is still a status to send.
        foreach (StoredInstance instance in instances)
        {
            AcceptableFor(instance);
        }

        if (!packing.IsMultipart)
        {
            SetFileName(request.Instance ?? request.Series ?? request.Study!, packing == AsZip ? ".zip" : ".dcm");
        }

        if (packing == AsZip)
        {
            await WriteZipAsync(instances);
        }
        else
        {
            await WritePartsAsync(instances);
        }
    }

    private void SetFileName(string uid, string extension)
    {
        request.Http.Response.Headers.ContentDisposition = $"attachment; filename=\"{Sanitizer.FileNameFor(uid)}{extension}\"";
    }

    private async Task WritePartsAsync(IReadOnlyList<StoredInstance> instances)
    {
        PartWriter parts = request.CreatePartWriter();
        foreach (StoredInstance instance in instances)
        {
            await WriteInstanceAsync(instance, chosen => parts.Begin(chosen, request.UrlOf(instance)));
        }

        await parts.CompleteAsync();
    }

    private async Task WriteZipAsync(IReadOnlyList<StoredInstance> instances)
    {
        request.Http.Response.ContentType = MediaType.Zip;

        // The ZIP file is disposed only on success: the directory that this writes would make half a study look whole.
        var zip = new ZipArchive(request.Body, ZipArchiveMode.Create, leaveOpen: true);
        foreach (StoredInstance instance in instances)
        {
            string name = $"{Sanitizer.FileNameFor(instance.SeriesInstanceUid)}/{Sanitizer.FileNameFor(instance.SopInstanceUid)}.dcm";
            await using Stream entry = zip.CreateEntry(name, CompressionLevel.NoCompression).Open();
            await WriteInstanceAsync(instance, _ => entry);
        }

        await zip.DisposeAsync();
        await request.Body.CompleteAsync();
    }

    /// <param name="instance">What to write.</param>
    /// <param name="begin">Is told the representation once that is certain, and gives the stream for the file.</param>
    private async Task WriteInstanceAsync(StoredInstance instance, Func<Representation, Stream> begin)
    {
        DicomFile file = await request.OpenFileAsync(instance);
        ReportRepair(file);
        List<Representation> acceptable = AcceptableFor(instance);
        Representation chosen = acceptable[0];
        DicomContent? decoded = null;
        try
        {
            if (!file.CanWriteAs(chosen.Syntax!))
            {
                decoded = await DecoderPool.RunAsync(() => Decompression.Open(file), request.Aborted);
            }
        }
        catch (ImagingException e)
        {
            // The pixels cannot be decoded after all, so only a syntax that needs no decoding is left.
            Representation? withoutDecoding = acceptable.Find(other => file.CanWriteAs(other.Syntax!));
            chosen = withoutDecoding ?? throw NoAcceptableSyntax(instance, file.TransferSyntax, e.Message);
        }

        using (decoded)
        {
            Stream body = begin(chosen);
            TransferSyntax syntax = chosen.Syntax!;
            await body.WriteAsync(new FileMeta(instance.SopClassUid, instance.SopInstanceUid, syntax).ToBytes(), request.Aborted);
            if (decoded is not null)
            {
                await DataSetWriter.WriteAsync(body, decoded.DataSet, syntax, request.Aborted);
            }
            else if (syntax == file.TransferSyntax && !file.NeedsRepair)
            {
                await request.Stored.Files.CopyDataSetAsync(instance, body, request.Aborted);
            }
            else
            {
                await file.WriteDataSetAsync(body, syntax, request.Aborted);
            }
        }
    }

    /// <summary>Reports the first repair of a request. The log has it too, because the headers may have been sent by then.</summary>
    private void ReportRepair(DicomFile file)
    {
        if (hasReportedRepair || file.RepairWarning is not { } warning)
        {
            return;
        }

        hasReportedRepair = true;
        request.Context.HttpLogger.Repaired(request.Http.Peer(), warning);
        if (!request.Http.Response.HasStarted)
        {
            request.Warn(warning);
        }
    }
}
