using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Server.Tests.Core;

/// <summary>A server in this process, with certificates from our own CA.</summary>
internal sealed class CoreServer : IAsyncDisposable
{
    private static readonly Lazy<DefaultCertificates> SharedCertificates = new(() =>
    {
        var folder = new TempFolder();
        AppDomain.CurrentDomain.ProcessExit += (_, _) => folder.Dispose();
        DefaultCertificates certificates = DefaultCertificates.In(folder["certs"]);
        certificates.Ensure();
        return certificates;
    });

    public static DefaultCertificates Certificates => SharedCertificates.Value;

    public static TlsSettings Tls => Settings(Certificates.ServerCertificate, Certificates.ServerKey);

    public static string[] DcmtkTls => ["+tls", Certificates.ClientKey, Certificates.ClientCertificate, "+cf", Certificates.CaCertificate];

    public TempFolder Folder { get; } = new();

    public PacsServer Server { get; private set; }

    public string[] Address => [Loopback.Host, Server.Endpoint.Port.Text()];

    public static TlsSettings Settings(string certificate, string key) =>
        new() { IdentityFiles = [new(certificate, key)], Trust = new() { Paths = [Certificates.CaCertificate] } };

    public static async Task<CoreServer> StartAsync(Func<ServerOptions, ServerOptions> change = null)
    {
        var rig = new CoreServer();
        var options = new ServerOptions(new ArchiveOptions(rig.Folder["pacs"]));
        rig.Server = await PacsServer.StartAsync(change?.Invoke(options) ?? options);
        return rig;
    }

    public static DataSet Object(string sopClass, string sopInstance) => new DataSet()
        .Set(Tags.SOPClassUID, sopClass).Set(Tags.SOPInstanceUID, sopInstance)
        .Set(Tags.PatientID, "P1").Set(Tags.StudyInstanceUID, "2.25.10").Set(Tags.SeriesInstanceUID, "2.25.11");

    public static DimseCommand Command(string sopClass, string sopInstance) =>
        new(DimseField.CStoreRequest) { SopClassUid = sopClass, SopInstanceUid = sopInstance };

    public static Task<DimseResponse> StoreAsync(Association association, DataSet dataSet)
    {
        AcceptedContext context = association.RequireContext(dataSet.GetString(Tags.SOPClassUID));
        return association.RequestAsync(
            context, Command(context.AbstractSyntax, dataSet.GetString(Tags.SOPInstanceUID)), context.Encode(dataSet));
    }

    public Task<Association> ConnectAsync(params string[] classes) =>
        ConnectAsync(new AssociateRequest("TEST", "MINIPACS",
            ProposedContext.Number(classes.Select(uid => (uid, (IReadOnlyList<string>)[Uids.ExplicitVRLittleEndian])))));

    public Task<Association> ConnectAsync(AssociateRequest request, TlsSettings tls = null) =>
        DicomClient.ConnectAsync(
            new DicomEndpoint(Loopback.Host, Server.Endpoint.Port, tls is null ? null : TlsConnector.Create(tls)), request);

    public async Task<List<StoredInstance>> InstancesAsync() => await Server.Archive.Instances.ReadAsync().ToListAsync();

    /// <summary>The journal, oldest first, once this many connections have ended.</summary>
    public async Task<List<AssociationRecord>> EndedAsync(int count = 1)
    {
        List<AssociationRecord> records = [];
        await Eventually.TrueAsync(async () =>
        {
            records = await Server.Archive.Journal.ReadAllAsync().Where(record => record.EndedAt is not null).ToListAsync();
            return records.Count >= count;
        });
        return records;
    }

    public async ValueTask DisposeAsync()
    {
        await Server.DisposeAsync();
        Folder.Dispose();
    }
}
