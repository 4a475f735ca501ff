using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>Applies the storage policy to proposed presentation contexts, so that a peer learns of a refusal before it sends.</summary>
internal sealed class SyntaxChoice(StoragePolicy storage)
{
    /// <summary>The transfer syntax to accept, or null if there is none.</summary>
    public string? Choose(ProposedContext proposal) => Receivable(proposal).FirstOrDefault();

    /// <summary>The storage contexts in which the peer can receive, each with the syntaxes that may be accepted, best first.</summary>
    public List<ProposedContext> ContextsToSendIn(AssociateRequest request)
    {
        var contexts = new List<ProposedContext>();
        foreach (ProposedContext proposal in request.Contexts.Where(proposal => storage.AdmitsClass(proposal.AbstractSyntax)))
        {
            // A peer that proposes no role at all is sent objects too, as some forget it.
            RoleSelection? role = request.User.Roles.FirstOrDefault(role => role.SopClassUid == proposal.AbstractSyntax);
            if (role is { Scp: false })
            {
                continue;
            }

            // The list of accepted syntaxes is about what may be stored, so it does not bind a peer that only receives.
            bool onlyReceives = role is { Scu: false };
            IEnumerable<string> acceptable = onlyReceives ? Supported(proposal) : Receivable(proposal);
            contexts.Add(proposal with { TransferSyntaxes = [.. acceptable] });
        }

        return contexts;
    }

    /// <summary>The proposed syntaxes in which the peer may send, best first.</summary>
    private IEnumerable<string> Receivable(ProposedContext proposal)
    {
        if (storage.AcceptedSyntaxes.Count > 0 && storage.AdmitsClass(proposal.AbstractSyntax))
        {
            return storage.AcceptedSyntaxes.Select(syntax => syntax.Uid).Where(proposal.TransferSyntaxes.Contains);
        }

        return Supported(proposal);
    }

    // The peer's first choice is most likely its file's own syntax, which spares a conversion. Big-endian is retired, so it comes last.
    private IEnumerable<string> Supported(ProposedContext proposal)
    {
        bool isStorage = storage.AdmitsClass(proposal.AbstractSyntax);
        return proposal.TransferSyntaxes
            .Select(TransferSyntax.FromUid)
            .Where(syntax => isStorage ? storage.Supports(syntax) : syntax.IsUncompressed)
            .OrderBy(syntax => syntax.IsBigEndian || syntax.HasBigEndianPixels)
            .Select(syntax => syntax.Uid);
    }
}
