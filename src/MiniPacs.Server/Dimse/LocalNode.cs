using MiniPacs.Client;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>How this server presents itself to its peers, in responses and on the associations that it opens.</summary>
/// <param name="AeTitle">Its own title.</param>
/// <param name="CalledTitles">The titles that a peer may call. Empty means any.</param>
/// <param name="UsesTls">Whether its DICOM port speaks TLS.</param>
/// <param name="Association">The timers and limits of the associations that it opens.</param>
internal sealed record LocalNode(string AeTitle, IReadOnlyList<string> CalledTitles, bool UsesTls, AssociationOptions Association)
{
    /// <summary>The Retrieve AE Title to name to a peer: the server's own if that may be called, or else the one it called.</summary>
    public string RetrieveTitleFor(Association association)
    {
        bool ownTitleMayBeCalled = CalledTitles.Count == 0 || CalledTitles.Contains(AeTitle);
        return ownTitleMayBeCalled ? AeTitle : association.Request.CalledAe;
    }

    /// <summary>For sending objects to a peer, with each association in the journal.</summary>
    public SendOptions SendOptionsFor(DicomEndpoint peer, string calledAe, ConnectionJournal journal) => new()
    {
        CallingAe = AeTitle,
        CalledAe = calledAe,
        Association = Association,
        OnAssociationEnded = journal.Outgoing,
        OnConnectionFailed = error => journal.OutgoingFailed(peer, AeTitle, calledAe, error),
    };
}
