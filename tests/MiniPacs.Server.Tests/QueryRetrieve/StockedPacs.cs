using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;
using MiniPacs.Tls;

namespace MiniPacs.Server.Tests.QueryRetrieve;

/// <summary>
/// A server with three studies, 2.25.1 to 2.25.3, of the patients P1, P2 and P2. The first has the series 2.25.1.1, with the images
/// 2.25.1.1.1 and 2.25.1.1.2, and the series 2.25.1.2, with one. The others have one image each.
/// </summary>
internal sealed class StockedPacs : IAsyncDisposable
{
    private StockedPacs()
    {
    }

    public static TlsSettings Tls => new()
    {
        IdentityFiles = [new(TestCertificates.Shared.ServerCert, TestCertificates.Shared.ServerKey)],
        Trust = new() { Paths = [TestCertificates.Shared.CaCert] },
    };

    public TempFolder Folder { get; } = new();

    public PacsServer Server { get; private set; }

    public string[] Address => [Loopback.Host, Server.Endpoint.Port.Text()];

    public DicomEndpoint Endpoint { get; private set; }

    public static Task<StockedPacs> StartAsync(bool tls = false, params KnownPeer[] peers) => StartAsync(options => options with
    {
        Tls = tls ? Tls : null,
        PeerTls = peers.Any(peer => peer.UsesTls) ? Tls : null,
        Peers = peers,
    });

    public static async Task<StockedPacs> StartAsync(Func<ServerOptions, ServerOptions> change)
    {
        var pacs = new StockedPacs();
        ServerOptions options = change(new(new(pacs.Folder["pacs"]) { Fsync = false }) { AcceptUnknown = true });
        pacs.Server = await PacsServer.StartAsync(options);
        pacs.Endpoint = new(Loopback.Host, pacs.Server.Endpoint.Port, options.Tls is null ? null : TlsConnector.Create(Tls));
        foreach (string number in new[] { "1.1.1", "1.1.2", "1.2.1", "2.1.1", "3.1.1" })
        {
            await pacs.StoreAsync(Image(number));
        }

        return pacs;
    }

    /// <param name="number">Study, series and image, joined by dots.</param>
    public static DataSet Image(string number)
    {
        string[] parts = number.Split('.');
        bool first = parts[0] == "1";
        string date = parts[0] switch
        {
            "1" => "20240101",
            "2" => "20240115",
            _ => "20240201",
        };
        return new DataSet()
            .Set(Tags.SpecificCharacterSet, first ? "ISO_IR 126" : "ISO_IR 100")
            .Set(Tags.PatientName, first ? "Δοκιμή^Ένα" : "Prüfung^Zwei")
            .Set(Tags.PatientID, first ? "P1" : "P2").Set(Tags.StudyDate, date)
            .Set(Tags.StudyInstanceUID, "2.25." + parts[0]).Set(Tags.SeriesInstanceUID, $"2.25.{parts[0]}.{parts[1]}")
            .Set(Tags.SOPInstanceUID, "2.25." + number).Set(Tags.SOPClassUID, Uids.CTImageStorage).Set(Tags.Modality, "CT")
            .Set(Tags.InstanceNumber, parts[2]).Set(Tags.AccessionNumber, "A" + parts[0])
            .Set(Tags.SamplesPerPixel, 1).Set(Tags.PhotometricInterpretation, "MONOCHROME2").Set(Tags.Rows, 2).Set(Tags.Columns, 2)
            .Set(Tags.BitsAllocated, 16).Set(Tags.BitsStored, 16).Set(Tags.HighBit, 15).Set(Tags.PixelRepresentation, 0)
            .SetBytes(Tags.PixelData, Vr.OW, new byte[] { 1, 2, 3, 4, 5, 6, 7, 8 });
    }

    public static DataSet Study(int number) =>
        new DataSet().Set(Tags.QueryRetrieveLevel, "STUDY").Set(Tags.StudyInstanceUID, $"2.25.{number}");

    public async Task<StoredInstance> StoreAsync(DataSet image, TransferSyntax syntax = null)
    {
        syntax ??= TransferSyntax.ExplicitLittle;
        using IncomingInstance incoming =
            Server.Archive.BeginIngest(new(image.GetString(Tags.SOPClassUID), image.GetString(Tags.SOPInstanceUID), syntax.Uid));
        incoming.Write(DataSetWriter.ToBytes(image, syntax));
        return (await incoming.CommitAsync()).Instance;
    }

    /// <summary>Proposes one Study Root class as the first context, and a storage class as the second.</summary>
    public Task<Association> ConnectAsync(
        string sopClass, UserInformation user = null, DimseHandler handler = null, string storage = Uids.CTImageStorage) =>
        DicomClient.ConnectAsync(
            Endpoint,
            new("VIEWER", "MINIPACS", ProposedContext.Number(
                [(sopClass, [Uids.ExplicitVRLittleEndian]), (storage, [Uids.ExplicitVRLittleEndian])]))
            {
                User = user ?? new(),
            },
            handler: handler);

    public async Task<IReadOnlyList<AssociationRecord>> JournalAsync(Func<AssociationRecord, bool> awaited)
    {
        IReadOnlyList<AssociationRecord> entries = [];
        await Eventually.TrueAsync(async () =>
        {
            entries = await Server.Archive.Journal.ReadAsync(new());
            return entries.Any(awaited);
        });
        return entries;
    }

    public async ValueTask DisposeAsync()
    {
        await Server.DisposeAsync();
        Folder.Dispose();
    }
}
