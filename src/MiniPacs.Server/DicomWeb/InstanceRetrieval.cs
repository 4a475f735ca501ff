using System.IO.Compression;
using System.Security.Cryptography;
using System.Text;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Imaging;

namespace MiniPacs.Server;

/// <summary>WADO-RS for a study, a series or an instance, as Part 10 files (PS3.18 10.4).</summary>
internal sealed class InstanceRetrieval(Exchange exchange, Acceptance accept)
{
    private const string Zip = "application/zip";

    private readonly Dictionary<string, List<Offer>> bySyntax = [];
    private bool hasReportedRepair;
    private Offer[] packings = exchange.Instance is null
        ? [new(MediaType.Dicom, InParts: true), new(Zip)]
        : [new(MediaType.Dicom, InParts: true), new(MediaType.Dicom), new(Zip)];

    public static Task AnswerAsync(Exchange exchange) => new InstanceRetrieval(exchange, exchange.Accept).AnswerAsync();

    /// <summary>One file for WADO-URI, where a transfer syntax that cannot be had gives way to the default.</summary>
    /// <param name="exchange">The request.</param>
    /// <param name="instance">What it names.</param>
    /// <param name="wanted">The UIDs that the client takes, or * for the stored one.</param>
    public static async Task AnswerAloneAsync(Exchange exchange, StoredInstance instance, string[] wanted)
    {
        IEnumerable<string> ranges = wanted.Select(uid => $"{MediaType.Dicom}; transfer-syntax={uid}").Append($"{MediaType.Dicom}; q=0.5");
        var retrieval = new InstanceRetrieval(exchange, new Acceptance(string.Join(',', ranges), "The parameter 'transferSyntax'"));
        retrieval.SetFileName(instance.SopInstanceUid, ".dcm");
        PartWriter parts = exchange.Parts();
        await retrieval.WriteAsync(instance, offer =>
        {
            if (wanted.Length > 0 && !wanted.Contains("*") && !wanted.Contains(offer.Syntax!.Uid))
            {
                exchange.Warn($"The instance cannot be given in that transferSyntax, and comes as {offer.Syntax.Name}.");
            }

            return parts.Begin(offer);
        });
        await parts.CompleteAsync();
    }

    /// <summary>A UID is a peer's text, and here it becomes a name on the client's disk.</summary>
    public static string FileName(string uid) =>
        Uid.IsValid(uid) ? uid : Convert.ToHexString(SHA256.HashData(Encoding.UTF8.GetBytes(uid)), 0, 16);

    /// <summary>Why an instance cannot be given in a transfer syntax that the client names.</summary>
    public static HttpProblem NoSyntax(StoredInstance instance, TransferSyntax stored, string? reason = null) => HttpProblem.NotAcceptable(
        $"The instance {HttpProblem.Quote(instance.SopInstanceUid)} is stored as {stored.Name} ({stored.Uid}), "
        + "and cannot be given in a transfer-syntax that Accept names. "
        + $"{reason ?? Decompression.WhyNot(stored) ?? $"This server never compresses, but gives {Uids.ExplicitVRLittleEndian}."} "
        + "Ask with transfer-syntax=* to get it as it is.");

    // Explicit VR Little Endian is the default (PS3.18 8.7.3.4). What cannot be decoded to that is the default as it is.
    private static IEnumerable<Offer> SyntaxesOf(Offer packing, TransferSyntax stored) =>
    [
        packing with { Syntax = stored, IsDefault = false },
        .. TransferSyntax.Uncompressed.Where(syntax => Decompression.CanConvert(stored, syntax))
            .Select(syntax => packing with { Syntax = syntax, IsDefault = syntax == TransferSyntax.ExplicitLittle }),
        packing with { Syntax = stored },
    ];

    private async Task AnswerAsync()
    {
        exchange.Supports("charset");
        if (!accept.TakesTypeOf(packings))
        {
            throw accept.Refusal(packings, "For attributes, add /metadata to the path; for a picture, /rendered.");
        }

        // Whatever the index can foretell is refused now, while there is still a status to send.
        IReadOnlyList<StoredInstance> instances = await exchange.ResolveAsync();
        Offer packing = OffersFor(instances[0])[0] with { Syntax = null, IsDefault = true };
        packings = [packing];
        bySyntax.Clear();
        foreach (StoredInstance instance in instances)
        {
            _ = OffersFor(instance);
        }

        if (!packing.InParts)
        {
            SetFileName(exchange.Instance ?? exchange.Series ?? exchange.Study!, packing.Type == Zip ? ".zip" : ".dcm");
        }

        await (packing.Type == Zip ? WriteZipAsync(instances) : WritePartsAsync(instances));
    }

    private void SetFileName(string uid, string extension) =>
        exchange.Http.Response.Headers.ContentDisposition = $"attachment; filename=\"{FileName(uid)}{extension}\"";

    private List<Offer> OffersFor(StoredInstance instance)
    {
        var stored = TransferSyntax.FromUid(instance.TransferSyntaxUid);
        if (!bySyntax.TryGetValue(stored.Uid, out List<Offer>? offers))
        {
            bySyntax[stored.Uid] = offers = accept.Rank(packings.SelectMany(packing => SyntaxesOf(packing, stored)));
        }

        return offers.Count > 0 ? offers : throw NoSyntax(instance, stored);
    }

    private async Task WritePartsAsync(IReadOnlyList<StoredInstance> instances)
    {
        PartWriter parts = exchange.Parts();
        foreach (StoredInstance instance in instances)
        {
            await WriteAsync(instance, offer => parts.Begin(offer, exchange.UrlOf(instance)));
        }

        await parts.CompleteAsync();
    }

    private async Task WriteZipAsync(IReadOnlyList<StoredInstance> instances)
    {
        // The archive is closed only on success: its directory would make half a study look whole.
        exchange.Http.Response.ContentType = Zip;
        var zip = new ZipArchive(exchange.Body, ZipArchiveMode.Create, leaveOpen: true);
        foreach (StoredInstance instance in instances)
        {
            await using Stream entry = zip.CreateEntry(
                $"{FileName(instance.SeriesInstanceUid)}/{FileName(instance.SopInstanceUid)}.dcm", CompressionLevel.NoCompression).Open();
            await WriteAsync(instance, _ => entry);
        }

        await zip.DisposeAsync();
        await exchange.Body.CompleteAsync();
    }

    /// <summary>Once for a request. The log has it too, because the headers may be gone by the time of the repair.</summary>
    private void ReportRepair(DicomFile file)
    {
        if (hasReportedRepair || file.RepairWarning is not { } warning)
        {
            return;
        }

        hasReportedRepair = true;
        exchange.Context.Logger.Repaired(exchange.Http.Peer(), warning);
        if (!exchange.Http.Response.HasStarted)
        {
            exchange.Warn(warning);
        }
    }

    private async Task WriteAsync(StoredInstance instance, Func<Offer, Stream> begin)
    {
        DicomFile file = await exchange.OpenFileAsync(instance);
        ReportRepair(file);
        List<Offer> offers = OffersFor(instance);
        (Offer offer, DicomContent? decoded) = (offers[0], null);
        try
        {
            decoded = file.CanWriteAs(offer.Syntax!) ? null : await Decoding.RunAsync(() => Decompression.Open(file), exchange.Aborted);
        }
        catch (ImagingException e)
        {
            offer = offers.Find(other => file.CanWriteAs(other.Syntax!)) ?? throw NoSyntax(instance, file.TransferSyntax, e.Message);
        }

        using (decoded)
        {
            (Stream body, TransferSyntax syntax) = (begin(offer), offer.Syntax!);
            await body.WriteAsync(new FileMeta(instance.SopClassUid, instance.SopInstanceUid, syntax).ToBytes(), exchange.Aborted);
            if (decoded is not null)
            {
                await DataSetWriter.WriteAsync(body, decoded.DataSet, syntax, exchange.Aborted);
            }
            else if (syntax == file.TransferSyntax && !file.NeedsRepair)
            {
                await exchange.Stored.Files.CopyDataSetAsync(instance, body, exchange.Aborted);
            }
            else
            {
                await file.WriteDataSetAsync(body, syntax, exchange.Aborted);
            }
        }
    }
}
