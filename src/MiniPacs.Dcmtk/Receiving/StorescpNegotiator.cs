using System.Net;
using System.Net.Sockets;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Dcmtk;

/// <summary>Decides storescp's answer to an association request.</summary>
internal sealed class StorescpNegotiator
{
    private readonly DcmtkLog log;
    private readonly AcceptPolicy policy;
    private readonly bool refusesAll;
    private readonly bool needsImplementationClass;
    private readonly bool needsIpv6;

    public StorescpNegotiator(DcmtkArguments given, DcmtkLog log)
    {
        this.log = log;
        refusesAll = given.Has("--refuse");
        needsImplementationClass = given.Has("--reject");
        needsIpv6 = given.Has("--ipv6");

        // Our title is only checked for its form: dcmtk answers to any called title.
        NetworkFlags.ReadTitle(given, "--aetitle", "STORESCP");

        AssociationProfile? profile = AssociationProfile.From(given, log);
        AcceptPolicy contexts = profile is null ? PolicyFromFlags(given) : PolicyFromProfile(profile);
        policy = contexts with { MaxOperations = 1 };
    }

    public AssociateResponse Decide(AssociateRequest request, IPEndPoint peer)
    {
        if (WhyRefused(request, peer) is { } refusal)
        {
            log.Info(refusal);
            return AssociateReject.NoReason;
        }

        return policy.Decide(request);
    }

    private static AcceptPolicy PolicyFromFlags(DcmtkArguments given)
    {
        bool acceptsUnknown = given.Has("--promiscuous");
        bool Supports(string uid) =>
            uid == Uids.Verification || UidRegistry.IsStorageClass(uid) || (acceptsUnknown && !UidRegistry.IsSopClass(uid));

        return new AcceptPolicy
        {
            Supports = Supports,
            ChooseSyntax = AcceptPolicy.Prefer(SyntaxFlags.Accepted(given.Choice("--prefer-uncompr"))),
        };
    }

    private static AcceptPolicy PolicyFromProfile(AssociationProfile profile)
    {
        ILookup<string, string> syntaxesByClass = profile.Contexts
            .SelectMany(context => context.TransferSyntaxes.Select(syntax => (context.AbstractSyntax, Syntax: syntax)))
            .ToLookup(pair => pair.AbstractSyntax, pair => pair.Syntax);
        return new AcceptPolicy
        {
            Supports = syntaxesByClass.Contains,
            ChooseSyntax = context => syntaxesByClass[context.AbstractSyntax].FirstOrDefault(context.TransferSyntaxes.Contains),
            AllowsPeerAsScp = uid => profile.Roles.Any(role => role.SopClassUid == uid && role.Scp),
            AnswerExtended = asked => profile.Extended.FirstOrDefault(item => item.SopClassUid == asked.SopClassUid)?.Information,
        };
    }

    /// <returns>The line for the log, or null if the flags do not refuse this request.</returns>
    private string? WhyRefused(AssociateRequest request, IPEndPoint peer)
    {
        if (refusesAll)
        {
            return "Refusing Association (forced via command line)";
        }

        if (needsImplementationClass && request.User.ImplementationClassUid.Length == 0)
        {
            return "Association Rejected: No Implementation Class UID provided";
        }

        bool isIpv4 = peer.AddressFamily == AddressFamily.InterNetwork || peer.Address.IsIPv4MappedToIPv6;
        return needsIpv6 && isIpv4 ? "Refusing Association (not IPv6)" : null;
    }
}
