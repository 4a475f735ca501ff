using MiniPacs.Client;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>A request for storage commitment that has been accepted, and awaits its report.</summary>
/// <param name="Uid">The Transaction UID, which the modality chose.</param>
/// <param name="Instances">What it asks about, each once.</param>
/// <param name="Association">The association on which it asked. It may have ended since.</param>
/// <param name="Context">The context in which it asked.</param>
internal sealed record CommitmentTransaction(string Uid, SopReference[] Instances, Association Association, AcceptedContext Context)
{
    public string CallingAe => Association.Request.CallingAe;

    /// <summary>A modality that is still waiting for its report may repeat the very same request, which is no conflict.</summary>
    public bool ConflictsWith(CommitmentTransaction other)
    {
        if (other.Uid != Uid)
        {
            return false;
        }

        bool isRepeat = other.CallingAe == CallingAe && other.Instances.SequenceEqual(Instances);
        return !isRepeat;
    }
}
