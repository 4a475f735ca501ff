using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.TestSupport;
using MiniPacs.Tls;

namespace MiniPacs.Bench;

/// <summary>A client in this process, for loading an archive and for timing single requests.</summary>
internal static class InProcessClient
{
    private const int Window = 32;

    private static readonly TlsConnector Tls = TlsConnector.Create(new TlsSettings
    {
        IdentityFiles = [new(BenchSetup.Tls.ClientCert, BenchSetup.Tls.ClientKey)],
        Trust = new() { Paths = [BenchSetup.Tls.CaCert] },
    });

    public static Task<Association> ConnectAsync(int port, string sopClass)
    {
        var request = new AssociateRequest("BENCH", "ORTHANC", [new(1, sopClass, [Uids.ExplicitVRLittleEndian])])
        {
            User = new() { Window = new(Window, 1) },
        };
        return DicomClient.ConnectAsync(new DicomEndpoint(Loopback.Host, port, Tls), request);
    }

    public static ValueTask<DimseOperation> StoreAsync(Association association, DataSet instance)
    {
        AcceptedContext context = association.Contexts[0];
        var command = new DimseCommand(DimseField.CStoreRequest)
        {
            SopClassUid = context.AbstractSyntax,
            SopInstanceUid = instance.GetString(Tags.SOPInstanceUID),
        };
        return association.StartAsync(context, command, context.Encode(instance));
    }
}
