using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Cli.Tests.Archive;

/// <summary>A sender that tells exactly what was acknowledged, and when.</summary>
internal sealed class ImageSender(Association association) : IAsyncDisposable
{
    public static async Task<ImageSender> ConnectAsync(int port)
    {
        var request = new AssociateRequest("CT", "MINIPACS", [new ProposedContext(1, Uids.CTImageStorage, [Uids.ExplicitVRLittleEndian])]);
        return new ImageSender(await DicomClient.ConnectAsync(new DicomEndpoint(Loopback.Host, port), request));
    }

    public async Task<DimseCommand> SendAsync(NumberedImage image)
    {
        var command = new DimseCommand(DimseField.CStoreRequest) { SopClassUid = Uids.CTImageStorage, SopInstanceUid = image.Uid };
        DimseResponse response = await association.RequestAsync(
            association.Contexts[0], command, (data, cancellationToken) => data.WriteAsync(image.Bytes(), cancellationToken));
        return response.Command;
    }

    public ValueTask DisposeAsync() => association.DisposeAsync();
}
