using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>The peer that a client calls: its address and TLS, the two AE titles, and the timers of each association.</summary>
public sealed record RemoteAe(DicomEndpoint Endpoint, string CallingAe, string CalledAe)
{
    public AssociationOptions Association { get; init; } = new();

    /// <summary>Gets what was tolerated while an association opened, and why one could not be released after its work was done.</summary>
    public Action<string>? OnWarning { get; init; }

    /// <summary>What is proposed for messages that carry no pixels.</summary>
    internal static IReadOnlyList<string> LittleEndianSyntaxes { get; } = [Uids.ExplicitVRLittleEndian, Uids.ImplicitVRLittleEndian];

    /// <summary>An association request for one SOP class.</summary>
    internal AssociateRequest Propose(string sopClassUid) =>
        new(CallingAe, CalledAe, ProposedContext.Number([(sopClassUid, LittleEndianSyntaxes)]));

    internal Task<Association> ConnectAsync(AssociateRequest request, CancellationToken cancellationToken) =>
        ConnectAsync(request, handler: null, cancellationToken);

    /// <summary>Opens an association on which <paramref name="handler"/> serves the requests of the peer.</summary>
    internal async Task<Association> ConnectAsync(AssociateRequest request, DimseHandler? handler, CancellationToken cancellationToken)
    {
        Association association = await DicomClient.ConnectAsync(Endpoint, request, Association, handler, cancellationToken);
        foreach (string warning in association.Record.Warnings)
        {
            OnWarning?.Invoke(warning);
        }

        return association;
    }

    /// <summary>Releases an association whose work is done. The result stands even if the peer then ends it badly.</summary>
    internal async Task ReleaseOrWarnAsync(Association association, CancellationToken cancellationToken)
    {
        try
        {
            await association.ReleaseAsync(cancellationToken);
        }
        catch (DicomNetworkException e)
        {
            OnWarning?.Invoke(e.Message);
        }
    }
}
