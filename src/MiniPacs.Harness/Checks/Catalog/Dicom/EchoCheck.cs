using MiniPacs.Network;

namespace MiniPacs.Harness.Checks;

/// <summary>Sends one C-ECHO, which may be repeated if it gets no response.</summary>
internal sealed class EchoCheck() : AssociationCheck("dicom.echo", "Answers C-ECHO", "PS3.7 9.1.5")
{
    protected override Task<Finding> TryAsync(ServerPeer server, AssociationAccess access) =>
        RequestAsync(server, access, server.EchoRequest, "C-ECHO", EchoAsync, mayRepeat: true);

    private static Task<DimseResponse> EchoAsync(Association association, CancellationToken cancellationToken) =>
        association.EchoAsync(cancellationToken);
}
