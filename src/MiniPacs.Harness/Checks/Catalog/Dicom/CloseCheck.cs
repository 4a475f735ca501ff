namespace MiniPacs.Harness.Checks;

/// <summary>After a release no data can be lost to a missing close_notify, so that is only a warning.</summary>
internal sealed class CloseCheck()
    : AssociationCheck("dicom.close", "Closes TLS and the connection after a release", "RFC 8446 6.1, PS3.8 9.1.4")
{
    protected override async Task<Finding> TryAsync(ServerPeer server, AssociationAccess access) =>
        await ReleaseObservation.OfAsync(server, access) switch
        {
            { Closing: ServerClosing.WithCloseNotify } => Finding.Pass("Closed with close_notify."),
            { Closing: ServerClosing.WithoutCloseNotify } =>
                Finding.Warn("Closed without close_notify.", "Have the server shut TLS down before it closes the socket."),
            { Closing: ServerClosing.LeftOpen } => Finding.Fail(
                $"Still held the connection {server.Options.Timeout.Seconds()} after we had closed our side.",
                "Have the server close its socket after a release."),
            { Release.Outcome: Outcome.Refused } => Finding.Skip("The server confirms no release, so there was none to close after."),
            var observed => Finding.Inconclusive(observed.Release.Detail.Sentence()),
        };
}
