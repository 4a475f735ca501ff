namespace MiniPacs.Harness.Checks;

/// <summary>An attempt that the peer has taken before. Repeating it shows whether the peer is willing now.</summary>
/// <param name="Repeat">Makes it again.</param>
/// <param name="Expected">How far the peer went.</param>
/// <param name="ReachesDicom">False for a hello, which shows nothing of what follows the handshake.</param>
internal sealed record Control(Probe Repeat, Outcome Expected, bool ReachesDicom)
{
    public bool IsMatchedBy(Attempt attempt) => attempt.Outcome <= Expected;

    /// <summary>Whether a peer that takes this one is willing at least as far as the other goes.</summary>
    public bool VouchesFor(Control other) => ReachesDicom || !other.ReachesDicom;
}
